"""What a result says of its inputs: cautions, what was changed in the given rates, and limits."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from cepac.adult.schedule import Schedule
from cepac.adult.zimbabwe.hazards import (
    given_death,
    has_rates_before_aids,
    other_death,
    sudden_fall,
)
from cepac.adult.zimbabwe.schema import Values
from cepac.messages import InputError
from cepac.messages.words import in_words, listed
from cepac.results.display import ANSWER
from cepac.scenario.changes import DEFAULT
from cepac.scenario.citations import are_users
from cepac.scenario.inputs import Inputs, entries_of
from cepac.scenario.keys import dotted

_LIMITS = (
    "Replicated: the design of Smit 2018, and with the bundled inputs, its mean ages and shares "
    "with a non-communicable disease (NCD), to within 2.5 years and 3 points.",
    "Fitted, in the bundled inputs: a multiplier of children's incidence, to the paper's mean age "
    "and NCDs with HIV in 2015. HIV's share of deaths is not in that fit, but counts as fitted: "
    "it was in view when that input and the cap on other deaths were chosen.",
    "Assumed: quarterly steps, no migration, who starts ART first, its rise after 2015, and that "
    "ratios of risk multiply. Curves stand in for the authors' tables unless you give them.",
    "Does not match, with the bundled inputs: the population and those with HIV are too many, and "
    "the scenarios that change incidence or HIV's effect on NCDs differ from those published.",
)
_AGES_OF_AIDS = slice(25, 50)
_RISE_OF_AIDS = 1.5  # in Zimbabwe, these ages' deaths rose eightfold


def cautions(inputs: Inputs[Values]) -> list[str]:
    found = list(_of_overruled_inputs(inputs))
    with suppress(InputError):  # a table with gaps is refused when it is run
        found += _of_double_count(inputs.values)
        found += _of_sudden_fall(inputs.values)
    return found


def notes_on(values: Values) -> list[str]:
    return [_on_other_deaths(values), *_on_incidence(values), *_on_art(values), *_LIMITS]


def answer_notes(summary: pd.DataFrame, diseases: pd.DataFrame) -> Iterator[str]:
    """The diseases that lead among people with HIV at the end of the first run, if any has it."""
    end = summary.iloc[0]
    if end["people_with_hiv"]:
        own = diseases[diseases["strategy"] == end["strategy"]].nlargest(4, "share_with_hiv")
        shares = zip(own["condition"], own["share_with_hiv"], strict=True)
        yield (
            f"{ANSWER}In {end['year']}, people with HIV are {end['mean_age_with_hiv']:.0f} years "
            f"old on average, and {end['any_ncd_with_hiv']:.0%} have a chronic disease, against "
            f"{end['any_ncd_without_hiv']:.0%} of the others, whose mean age is "
            f"{end['mean_age_without_hiv']:.0f}. The commonest are "
            f"{listed([f'{in_words(name)} ({share:.0%})' for name, share in shares])}."
        )


def noise_notes(agents_with_hiv: int) -> Iterator[str]:
    if agents_with_hiv:
        yield (
            f"{agents_with_hiv:,} agents have HIV at the end, so a share of them has a Monte Carlo "
            f"error of roughly {50 / agents_with_hiv**0.5:.1g} points."
        )


def _of_overruled_inputs(inputs: Inputs[Values]) -> Iterator[str]:
    users = {
        dotted(key)
        for key, entry in entries_of(inputs).items()
        if entry.origin != DEFAULT and any(are_users(key, entry))
    }
    own = sorted(users & {"incidence.table", "incidence.curve.children.values"})
    multiplier = inputs.values.incidence.children_multiplier
    if own and multiplier != 1 and "incidence.children_multiplier" not in users:
        yield (
            f"The children's rates in {own[0]} are multiplied by {multiplier:g}, which was fitted "
            "with the authors' rates. To use yours as they stand, set "
            "incidence.children_multiplier = 1."
        )
    mortality = inputs.values.mortality
    is_capped = mortality.includes_aids and "mortality.includes_aids" not in users
    if is_capped and mortality.multiplier < 1 and "mortality.multiplier" in users:
        yield (
            "AIDS is already taken out of other deaths, so your mortality.multiplier lowers other "
            "deaths further. If it was meant to take AIDS out, set it to 1."
        )
    hump = sorted(key for key in users if key.startswith("mortality.curve.hump_"))
    if hump and is_capped:
        yield (
            f"{hump[0]} has little effect, since the AIDS hump is taken out of other deaths. To "
            "keep it in them, set mortality.includes_aids = false."
        )


def _of_double_count(values: Values) -> Iterator[str]:
    mortality = values.mortality
    if mortality.includes_aids and not has_rates_before_aids(mortality):
        yield (
            f"mortality.table has no rows before {mortality.aids_from_year}, so AIDS cannot be "
            "taken out of it, and its deaths are counted twice. Add earlier rows, or give rates "
            "without AIDS and set mortality.includes_aids = false."
        )
        return
    adults = other_death(mortality, values.years)[..., _AGES_OF_AIDS].mean(axis=(1, 2))
    if (adults > _RISE_OF_AIDS * np.minimum.accumulate(adults)).any():
        remedy = "lower mortality.aids_from_year"
        if not mortality.includes_aids:
            remedy = "set mortality.includes_aids = true"
        yield (
            f"mortality: the rates at ages 25 to 49 rise by over half, to a peak in "
            f"{values.years[adults.argmax()]}. If that is AIDS, its deaths are counted twice, "
            f"since the model adds its own: {remedy}."
        )


def _of_sudden_fall(values: Values) -> Iterator[str]:
    if values.incidence.fall_spread_years == 1 and (year := _year_of_sudden_fall(values)):
        yield (
            f"incidence: rates fall by over half in the one year to {year}. Unless that is meant, "
            "spread the fall with incidence.fall_spread_years = 5."
        )


def _year_of_sudden_fall(values: Values) -> int | None:
    year = values.incidence.sudden_fall_year
    return year if year in values.years and sudden_fall(values.incidence).any() else None


def _on_other_deaths(values: Values) -> str:
    mortality, years = values.mortality, values.years
    if (other_death(mortality, years) < given_death(mortality, years)).any():
        return (
            f"So that AIDS is counted once, no rate of other deaths passes its level of "
            f"{mortality.aids_from_year - 1}. If your rates leave AIDS out already, set "
            "mortality.includes_aids = false."
        )
    return "Deaths from HIV are added to the given mortality, so any AIDS in that is counted twice."


def _on_incidence(values: Values) -> Iterator[str]:
    incidence = values.incidence
    if incidence.fall_spread_years > 1 and (year := _year_of_sudden_fall(values)):
        yield (
            f"The given incidence falls by over half in the one year to {year}. That fall is "
            f"spread over {incidence.fall_spread_years} years. To keep it, set "
            "incidence.fall_spread_years = 1."
        )
    curve, table = incidence.curve, incidence.table
    years = Schedule(table).years() if table else curve.women.years + curve.children.years
    if max(years) > incidence.held_from_year:
        yield (
            f"The incidence given for after {incidence.held_from_year} is not used. To use it, "
            "raise incidence.held_from_year."
        )
    if 0 < min(years) < values.start_year:
        yield f"Nobody has HIV in {values.start_year}: earlier infections are missed."


def _on_art(values: Values) -> Iterator[str]:
    if values.art and values.art.table and values.art.adult_divisor != 1:
        yield (
            f"The adults in art.table are divided by {values.art.adult_divisor:g}, as the authors' "
            "are. To use yours as they stand, set art.adult_divisor = 1."
        )
