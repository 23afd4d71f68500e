"""Spectrum's estimates as a scenario's inputs, with what must be assumed about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cepac.messages import Message
from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.values import Values
from cepac.spectrum.estimates import CHILD_AGES, Estimates, Unread

Row = dict[str, Any]

_INFECTED_BY_BIRTH_SHARE = 2 / 3  # of infections in the first year of life
_HALF_YEAR_MONTHS = 6
_MOST_COVERAGE = 2  # of mothers. Counts often pass the estimate of need, but not by this much


@dataclass(frozen=True)
class Imported:
    """A key's new value, what the file gave for it, and a sentence for each assumption."""

    value: Any  # None keeps the base scenario's value
    findings: Sequence[Message] = ()
    assumed: Sequence[Message] = ()
    status: str = "derived"
    citation: str = ""  # if it is not from the year that is imported


def source_of(status: str, citation: str, assumed: Sequence[Message]) -> str:
    """A value's source: its status, the file and year, and what had to be assumed."""
    notes = f". Assumed: {' '.join(map(str, assumed))}" if assumed else ""
    return f"{status}: {citation}{notes}"


def entrants(estimates: Estimates, base: Values) -> Imported:
    """The year's new infections, each entering as it is infected."""
    under_5 = sum(estimates.with_hiv[:5])
    in_care = sum(estimates.on_art[:5]) / under_5 if under_5 else 0
    care = Message("spectrum.entrants-in-care", share=in_care)
    if base.testing:  # which would find them a second time
        in_care, care = 0, Message("spectrum.entrants-undiagnosed")
    rows = [
        {
            "group": "newly infected",
            "children": round(children * share, 2),
            "youngest_months": youngest,
            "oldest_months": oldest,
            "status": status,
            "cd4_pct": base.cd4.mean_pct_at_infection((youngest + oldest) // 2),
            "cd4_pct_sd": base.cd4.sd_pct,
        }
        for youngest, oldest, children in _infections_by_months(estimates.infections)
        for status, share in (("in_care", in_care), ("not_in_care", 1 - in_care))
    ]
    return Imported(
        [row for row in rows if row["children"]] or None,
        [Message("spectrum.found-infections", infections=sum(estimates.infections))],
        [Message("spectrum.same-infections"), Message("spectrum.enter-at-infection"), care],
    )


def _infections_by_months(by_age: Sequence[float]) -> Iterator[tuple[int, int, float]]:
    yield 0, 0, by_age[0] * _INFECTED_BY_BIRTH_SHARE
    yield 1, 11, by_age[0] * (1 - _INFECTED_BY_BIRTH_SHARE)
    for age in CHILD_AGES[1:]:
        yield 12 * age, 12 * age + 11, by_age[age]


def rounded(number: float, digits: int = 4) -> float:
    return float(f"{number:.{digits}g}")


def without_repeats(rows_by_year: Mapping[int, list[Row]]) -> list[Row]:
    """A series by `year_from`, which leaves out each year that is like the one before."""
    changed = (year for year, rows in rows_by_year.items() if rows != rows_by_year.get(year - 1))
    return [{YEAR_FROM: year, **row} for year in changed for row in rows_by_year[year]]


def first_month_of_ratio(age: int) -> int:
    """The age in months from which one of Spectrum's survival ratios holds.

    The ratio for an age carries last year's children into it. They were on average half a year
    short of that birthday, and end half a year past it. The first carries births to 6 months.
    """
    return max(12 * age - _HALF_YEAR_MONTHS, 0)


def monthly_death_risk(ratio: float, age: int) -> float:
    return 1 - ratio ** (1 / (12 if age else _HALF_YEAR_MONTHS))


def background_mortality(estimates: Estimates) -> Imported:
    """Convert Spectrum's survival ratios to monthly risks of death from other causes."""
    ratios = estimates.survival_ratios
    if isinstance(ratios, Unread):
        return Imported(None, assumed=[Message("spectrum.mortality-unread", reason=ratios.reason)])
    rows = [
        {
            "sex": sex,
            "age_from_months": first_month_of_ratio(age),
            "monthly_risk": rounded(monthly_death_risk(ratio, age), 5),
        }
        for sex, by_age in ratios.items()
        for age, ratio in enumerate(by_age)
    ]
    assumed = [Message("spectrum.survival-without-hiv"), Message("spectrum.constant-risk")]
    if deathless := sum(ratio == 1 for by_age in ratios.values() for ratio in by_age):
        assumed.append(Message("spectrum.ratios-of-one", count=deathless))
    return Imported(rows, [Message("spectrum.found-survival")], assumed)


def prophylaxis(estimates: Estimates, base: Values) -> Imported:
    """The share of mothers with HIV who get each kind of prophylaxis."""
    mothers = estimates.mothers
    if isinstance(mothers, Unread):
        return _base_prophylaxis(mothers.reason)
    if not base.mother:
        return Imported(None, assumed=[Message("spectrum.base-without-mothers")])
    coverage = min(mothers.on_prophylaxis / mothers.with_hiv, 1)
    assumed = [Message("spectrum.drop-out-unread")]
    counts = {"treated": mothers.on_prophylaxis, "with_hiv": mothers.with_hiv}
    if estimates.details.region and mothers.on_prophylaxis > _MOST_COVERAGE * mothers.with_hiv:
        return _base_prophylaxis(Message("spectrum.mothers-of-wider-area", **counts))
    if mothers.on_prophylaxis > mothers.with_hiv + 0.5:
        assumed.append(Message("spectrum.full-coverage", **counts))
    mix = mothers.by_prophylaxis
    if isinstance(mix, Unread):
        if coverage:
            assumed.append(Message("spectrum.regimens-unread", reason=mix.reason))
        mix = {row["prophylaxis"]: row["share"] for row in items(base.mother.prophylaxis)}
    elif mix["zidovudine"]:
        assumed.append(Message("spectrum.as-zidovudine"))
    mix = {name: part for name, part in mix.items() if name != NO_PROPHYLAXIS}
    if not (total := sum(mix.values())):
        return _base_prophylaxis(Message("spectrum.no-regimens"))
    # The base's kinds stay, even with no mother, since its other keys may name them.
    shares = dict.fromkeys(base.mother.prophylaxis_names, 0.0)
    shares |= {name: round(coverage * part / total, 6) for name, part in mix.items() if part}
    if unknown := [name for name in shares if not _has_risks(base, name)]:
        return _base_prophylaxis(Message("spectrum.no-risks", name=unknown[0]))
    shares[NO_PROPHYLAXIS] = round(1 - coverage, 6)
    largest = max(shares, key=shares.__getitem__)
    shares[largest] = round(shares[largest] + 1 - sum(shares.values()), 6)
    rows = [{"prophylaxis": name, "share": share} for name, share in shares.items()]
    summary = Message("spectrum.found-mothers", coverage=coverage, mothers=mothers.with_hiv)
    return Imported(rows, [summary], assumed)


def _has_risks(base: Values, name: str) -> bool:
    tables = [base.mother.mortality] if base.mother else []
    if base.transmission:
        tables += [base.transmission.by_delivery, base.transmission.breastfeeding]
    return all(name in table.rows.cells.get("prophylaxis", [name]) for table in tables)


def _base_prophylaxis(reason: Message) -> Imported:
    return Imported(None, assumed=[Message("spectrum.prophylaxis-unread", reason=reason)])
