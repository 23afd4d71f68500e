"""What a user is told of a country: its figures, those that are missing, and what was not used."""

from collections.abc import Sequence
from typing import Any

from cepac.scenario.changes import Change
from cepac.scenario.citations import sources_of
from cepac.scenario.countries.figures import (
    GDP_SHARE,
    KEYS_GIVEN,
    LIFE_TABLE,
    MOTHERS_WITH_HIV,
    PROPHYLAXIS,
    THRESHOLD,
    Country,
    Figure,
    country_in,
    country_of,
    read_coverage_source,
)
from cepac.scenario.inputs import Inputs, currency_of, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.listing import status_of
from cepac.scenario.sections import Key

CREDIT = (
    "Adapted from the UN's World Population Prospects 2024 (WPP; CC BY 3.0 IGO), and the World "
    "Bank's World Development Indicators (CC BY 4.0). UNAIDS's estimates were model-transcribed "
    "from the latter. The thresholds of Ochalek and Woods are second-hand, with no price year."
)
_MISSING = "missing"
_EXPOSED, _GROUPS = ("cohort", "exposed"), ("cohort", "groups")
_COST_OF_CARE = ("costs", "routine_care")


def figures_as_text(country: Country) -> str:
    """A line for each figure, with its year and source."""

    def dated(figure: Figure | None, form: str, source: str) -> str:
        return f"{figure.value:{form}} in {figure.year} ({source})" if figure else _MISSING

    def span(ends: list[int] | None) -> str:
        return f"{ends[0]} to {ends[1]} (second-hand, no price year)" if ends else _MISSING

    years = sorted(country.births_by_year)
    births = (f"{country.births(year):,} in {year}" for year in (years[0], years[-1]))
    rule = (
        "the middle of Ochalek's; its year is assumed"
        if country.ochalek_threshold_usd
        else f"assumed: {GDP_SHARE:.0%} of GDP per head"
    )
    lines = {
        "Births": f"{', '.join(births)} (WPP)",
        "Life expectancy, years": dated(country.life_expectancy_years, ".1f", "WPP"),
        "GDP per head, US$": dated(country.gdp_per_head_usd, ",.0f", "World Bank"),
        "Local currency for one US$": dated(country.local_currency_per_usd, ",g", "World Bank"),
        "Ochalek's threshold, US$ a DALY": span(country.ochalek_threshold_usd),
        "Woods's threshold, US$ a QALY": span(country.woods_threshold_usd),
        "Threshold by default, US$": dated(country.threshold_usd, ",g", rule),
        "HIV prevalence at 15 to 49": dated(country.adult_hiv_prevalence, ".1%", "World Bank"),
        "Mothers with HIV on ART": dated(country.pmtct_coverage, ".0%", "UNAIDS"),
        "New infections at 0 to 14": dated(country.child_infections, ",.0f", "UNAIDS"),
    }
    heading = f"{country.key}: {country.name} ({country.iso3})"
    return "\n".join([heading, *(f"  {label:<33}{text}" for label, text in lines.items())])


def country_notes(inputs: Inputs[Any], keys: Sequence[Key] = KEYS_GIVEN) -> list[str]:
    """Notes on each value that a country gives, or would give but for the user's own."""
    country, notes = country_of(inputs), []
    for key in keys:
        entry = draft_of(inputs).entries.get(key)
        if entry is None or (key == MOTHERS_WITH_HIV and entry.value == 1):  # not all births
            continue
        sources = sources_of(Change(key, entry))
        owners = [country_in(source, inputs.edition) for source in sources]
        if other := next((one for one in owners if one and one is not country), None):
            notes.append(
                f"{dotted(key)} still has figures of {other.name}, which is not this scenario's "
                "country. Give values of your own, or name the country, or write country = false."
            )
        if country and country in owners:
            notes += _of_countrys_value(inputs, country, key, sources[0])
        if country and key == PROPHYLAXIS and not country.pmtct_coverage:
            notes.append(
                f"Mothers' coverage is missing for {country.name}, so {dotted(key)} is not the "
                f"country's figure. Its source: {sources[0] or 'your own'}."
            )
        elif country and (own := sum(owner is not country for owner in owners)):
            rows = f", in {own} of its {len(owners)} rows" if own < len(owners) else ""
            notes.append(f"Your own {dotted(key)} wins over that of {country.name}{rows}.")
    if country and _is_assumed(inputs, _COST_OF_CARE):
        notes.append(
            f"The cost of care is missing for {country.name}: costs.routine_care is assumed, and "
            "is the same in every country. It weighs on every verdict, so give your own."
        )
    if country and _is_assumed(inputs, _GROUPS):
        can_import = all(row.hiv_share == 1 for row in inputs.values.cohort.rows)
        advice = ", or use `cepac import` on its Spectrum file" if can_import else ""
        notes.append(
            f"The numbers of children with HIV are missing for {country.name}: those of "
            f"cohort.groups are assumed. Give your own{advice}."
        )
    return notes


def _is_assumed(inputs: Inputs[Any], key: Key) -> bool:
    entry = draft_of(inputs).entries.get(key)
    sources = sources_of(Change(key, entry)) if entry else []
    return bool(sources) and all(status_of(source)[0] == "assumed" for source in sources)


def keys_used(inputs: Inputs[Any], kind: str) -> list[Key]:
    """The keys of a country that this kind of result depends on."""
    changes = (change for own in draft_of(inputs).changes.values() for change in own)
    has_mothers = any(change.key == _EXPOSED and change.entry.value for change in changes)
    is_used = {LIFE_TABLE: True, THRESHOLD: kind in ("comparison", "sensitivity", "psa")}
    return [key for key in KEYS_GIVEN if is_used.get(key, has_mothers)]


def _of_countrys_value(inputs: Inputs[Any], country: Country, key: Key, source: str) -> list[str]:
    values, name = inputs.values, country.name
    if key == LIFE_TABLE:
        return [
            f"Deaths from other causes are those of {name} in the UN's World Population Prospects "
            "2024 (CC BY 3.0 IGO). HIV deaths were taken out under age 5. From 5 the table still "
            "includes them, so lives are somewhat too short. The risks of HIV were not fitted "
            "again with this table. On routine-care it lowers the deaths of infants on ART by up "
            "to 15%, and may raise those of older children: see docs/countries.md."
        ]
    if key == MOTHERS_WITH_HIV:
        return [
            f"HIV prevalence in mothers is missing for {name}. That in adults of both sexes, "
            f"{values.mother.hiv_share:.1%}, stands in for it as {dotted(key)}. Mothers' new "
            "infections are not the country's."
        ]
    if key == THRESHOLD:
        rule = status_of(source)[1].partition(f"{name}, ")[2]
        (money,) = draft_of(inputs).entries[key].money or (None,)
        if money and money != country.threshold_money:
            rule += f". You have given it as {money} instead"
        return [
            f"The threshold for {name} is {rule}. That makes it "
            f"{values.economics.threshold:,.0f} in {currency_of(inputs)}."
        ]
    coverage, made_from = country.pmtct_coverage, read_coverage_source(source, inputs.edition)
    if not (coverage and made_from):
        return []
    known = values.mother.known_share * (1 - values.mother.infected_in_pregnancy_share)
    note = (
        f"In {name}, {coverage.value:.0%} of mothers with HIV had ART in {coverage.year} (UNAIDS)."
    )
    if round(reached := known * made_from[0], 2) < coverage.value:
        note += (
            f" Here only {reached:.0%} have it by delivery, since mother.known_share and "
            "mother.infected_in_pregnancy_share leave the HIV of the rest unknown."
        )
    return [note]
