"""Spectrum's estimates as a scenario's inputs, with what must be assumed about them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cepac.messages import Message
from cepac.scenario.schema.cohort import Group
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values
from cepac.spectrum.estimates import CHILD_AGES, Estimates, Unread

Row = dict[str, Any]

_SUPPRESSED_SHARE = 0.89  # on dolutegravir in Tanzania (IAS 2021)
_RESISTANT_SHARE = 0.155  # of confirmed failures in Malawi (a CROI abstract)
_INFECTED_BY_BIRTH_SHARE = 2 / 3  # of infections in the first year of life
# Assumed means: CD4% under age 5, and the count from then on.
_MEAN_CD4 = {"suppressed": (32, 800), "failing": (23, 500), "not_in_care": (23, 500)}
_CD4_PCT_SD, _CD4_COUNT_SD = 9, 250
_HALF_YEAR_MONTHS = 6


@dataclass(frozen=True)
class Imported:
    """A key's new value, what the file gave for it, and a sentence for each assumption."""

    value: Any  # None keeps the base scenario's value
    finding: Message | None = None
    assumed: Sequence[Message] = ()


def groups(estimates: Estimates, base: Values, suppressed_share: float | None) -> Imported:
    """Rows of groups for each year of age: children suppressed, failing, and not on ART."""
    on_art = [row for row in base.cohort.rows if row.status in ON_ART and row.children]
    share, suppression = _suppressed_share(on_art, suppressed_share)
    rows = []
    for age in CHILD_AGES:
        treated = estimates.on_art[age]
        for regimen, part in _regimen_shares(on_art, age).items():
            named = {"regimen": regimen} if regimen else {}
            resistant = {"resistant_share": _resistant_share(on_art, regimen)}
            rows += [
                _row("on ART", treated * part * share, age, "suppressed") | named,
                _row("on ART", treated * part * (1 - share), age, "failing") | named | resistant,
            ]
        rows.append(_row("not on ART", estimates.with_hiv[age] - treated, age, "not_in_care"))
    has_failing = any(row.status == "failing" for row in on_art)
    resistance = "spectrum.resistant-as-base" if has_failing else "spectrum.resistant-as-published"
    has_regimens = any(row.regimen for row in on_art)
    regimens = "spectrum.on-base-regimens" if has_regimens else "spectrum.on-first-line"
    cd4 = {f"{status}_pct": pct for status, (pct, _) in _MEAN_CD4.items()}
    cd4 |= {f"{status}_count": count for status, (_, count) in _MEAN_CD4.items()}
    totals = {"with_hiv": sum(estimates.with_hiv), "on_art": sum(estimates.on_art)}
    return Imported(
        [row for row in rows if row["children"]],
        Message("spectrum.found-children", **totals),
        [
            Message(suppression, percent=100 * share),
            Message(resistance, share=_RESISTANT_SHARE),
            Message(regimens, regimen=base.lines[0]),
            Message("spectrum.found-by-tests" if base.testing else "spectrum.found-when-ill"),
            Message("spectrum.mean-cd4", **cd4),
        ],
    )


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
            "cd4_pct": base.cd4.mean_pct,
            "cd4_pct_sd": base.cd4.sd_pct,
        }
        for youngest, oldest, children in _infections_by_months(estimates.infections)
        for status, share in (("in_care", in_care), ("not_in_care", 1 - in_care))
    ]
    return Imported(
        [row for row in rows if row["children"]] or None,
        Message("spectrum.found-infections", infections=sum(estimates.infections)),
        [Message("spectrum.same-infections"), Message("spectrum.enter-at-infection"), care],
    )


def _infections_by_months(by_age: Sequence[float]) -> Iterator[tuple[int, int, float]]:
    yield 0, 0, by_age[0] * _INFECTED_BY_BIRTH_SHARE
    yield 1, 11, by_age[0] * (1 - _INFECTED_BY_BIRTH_SHARE)
    for age in CHILD_AGES[1:]:
        yield 12 * age, 12 * age + 11, by_age[age]


def _row(group: str, children: float, age: int, status: str) -> Row:
    pct, count = _MEAN_CD4[status]
    cd4 = {"cd4_pct": pct, "cd4_pct_sd": _CD4_PCT_SD}
    if age >= 5:
        cd4 = {"cd4_count": count, "cd4_count_sd": _CD4_COUNT_SD}
    ages = {"youngest_months": 12 * age, "oldest_months": 12 * age + 11}
    return {"group": group, "children": round(children, 2), **ages, "status": status, **cd4}


def _suppressed_share(on_art: list[Group], stated: float | None) -> tuple[float, str]:
    """The share of children on ART who are suppressed, and the code of the note on its source."""
    if stated is not None:
        return stated, "spectrum.suppressed-as-given"
    if {row.status for row in on_art} != set(ON_ART):
        return _SUPPRESSED_SHARE, "spectrum.suppressed-as-published"
    suppressed = sum(row.children for row in on_art if row.status == "suppressed")
    return suppressed / sum(row.children for row in on_art), "spectrum.suppressed-as-base"


def _regimen_shares(on_art: list[Group], age: int) -> dict[str, float]:
    """Each regimen's share of the base's children on ART, at this age or else the nearest."""
    middle_months = 12 * age + 6

    def months_away(row: Group) -> int:
        return max(row.youngest_months - middle_months, middle_months - row.oldest, 0)

    nearest = min(map(months_away, on_art), default=0)
    children: dict[str, float] = defaultdict(float)
    for row in on_art:
        if months_away(row) == nearest:
            children[row.regimen] += row.children / (row.oldest - row.youngest_months + 1)
    return {name: count / sum(children.values()) for name, count in children.items()} or {"": 1}


def _resistant_share(on_art: list[Group], regimen: str) -> float:
    failing = [row for row in on_art if row.status == "failing"]
    if not failing:
        return _RESISTANT_SHARE
    rows = [row for row in failing if row.regimen == regimen] or failing
    resistant = sum(row.children * row.resistant_share for row in rows)
    return round(resistant / sum(row.children for row in rows), 4)


def background_mortality(estimates: Estimates) -> Imported:
    """Convert Spectrum's survival ratios to monthly risks of death from other causes.

    The ratio for an age carries last year's children into it. They were on average half a year
    short of that birthday, and end half a year past it. The first carries births to 6 months.
    """
    ratios = estimates.survival_ratios
    if isinstance(ratios, Unread):
        return Imported(None, assumed=[Message("spectrum.mortality-unread", reason=ratios.reason)])
    rows = [
        {
            "sex": sex,
            "age_from_months": max(12 * age - _HALF_YEAR_MONTHS, 0),
            "monthly_risk": float(f"{1 - ratio ** (1 / (12 if age else _HALF_YEAR_MONTHS)):.5g}"),
        }
        for sex, by_age in ratios.items()
        for age, ratio in enumerate(by_age)
    ]
    assumed = [Message("spectrum.survival-without-hiv"), Message("spectrum.constant-risk")]
    if deathless := sum(ratio == 1 for by_age in ratios.values() for ratio in by_age):
        assumed.append(Message("spectrum.ratios-of-one", count=deathless))
    return Imported(rows, Message("spectrum.found-survival"), assumed)


def prophylaxis(estimates: Estimates, base: Values) -> Imported:
    """The share of mothers with HIV who get each kind of prophylaxis."""
    mothers = estimates.mothers
    if isinstance(mothers, Unread):
        return _base_prophylaxis(mothers.reason)
    if not base.mother:
        return Imported(None, assumed=[Message("spectrum.base-without-mothers")])
    coverage = min(mothers.on_prophylaxis / mothers.with_hiv, 1)
    assumed = [Message("spectrum.drop-out-unread")]
    if mothers.on_prophylaxis > mothers.with_hiv + 0.5:
        counts = {"treated": mothers.on_prophylaxis, "with_hiv": mothers.with_hiv}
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
    return Imported(rows, summary, assumed)


def _has_risks(base: Values, name: str) -> bool:
    tables = [base.mother.mortality] if base.mother else []
    if base.transmission:
        tables += [base.transmission.by_delivery, base.transmission.breastfeeding]
    return all(name in table.rows.cells.get("prophylaxis", [name]) for table in tables)


def _base_prophylaxis(reason: Message) -> Imported:
    return Imported(None, assumed=[Message("spectrum.prophylaxis-unread", reason=reason)])
