"""Spectrum's numbers of children as rows of groups, with what must be assumed about them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cepac.scenario.schema.cohort import Group
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values
from cepac.spectrum.estimates import CHILD_AGES, Estimates

Row = dict[str, Any]

_SUPPRESSED_SHARE = 0.89  # on dolutegravir in Tanzania (IAS 2021)
_RESISTANT_SHARE = 0.155  # of confirmed failures in Malawi (a CROI abstract)
_INFECTED_BY_BIRTH_SHARE = 2 / 3  # of infections in the first year of life
# Assumed means: CD4% under age 5, and the count from then on.
_MEAN_CD4 = {"suppressed": (32, 800), "failing": (23, 500), "not_in_care": (23, 500)}
_CD4_PCT_SD, _CD4_COUNT_SD = 9, 250


@dataclass(frozen=True)
class Imported:
    """A key's new value, what the file gave for it, and a sentence for each assumption."""

    value: Any  # None, if the base's stays
    found: str
    assumed: Sequence[str] = ()


def groups(estimates: Estimates, base: Values, suppressed_share: float | None) -> Imported:
    """For each year of age: those suppressed, those failing, and those not on ART."""
    on_art = [row for row in base.cohort.rows if row.status in ON_ART and row.children]
    share, whose = _suppressed_share(on_art, suppressed_share)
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
    regimens = "the regimens that the base's groups have at their age"
    if not any(row.regimen for row in on_art):
        regimens = f"the first line, {base.lines[0]}"
    resistant_text = f"{_RESISTANT_SHARE:.1%} of those failing are resistant, as in Malawi (CROI)."
    if any(row.status == "failing" for row in on_art):
        resistant_text = "Those failing are resistant as often as in the base's groups."
    cd4 = ", ".join(
        f"{pct}% or {count} if {status.replace('_', ' ')}"
        for status, (pct, count) in _MEAN_CD4.items()
    )
    return Imported(
        [row for row in rows if row["children"]],
        f"{sum(estimates.with_hiv):,.0f} children of 0 to 14 with HIV, "
        f"{sum(estimates.on_art):,.0f} of them on ART",
        [
            f"{100 * share:.3g}% of those on ART are suppressed, {whose}.",
            resistant_text,
            f"They have had ART for 24 months, or since birth if younger, and take {regimens}.",
            "Those not on ART are all undiagnosed, and none was lost from care. They are found "
            + ("by the base's tests, or when ill." if base.testing else "only when they fall ill."),
            f"Mean CD4 (% under age 5, or else the count) is {cd4}. None has had a clinical event.",
        ],
    )


def entrants(estimates: Estimates, base: Values) -> Imported:
    """The year's new infections, each entering as it is infected."""
    under_5 = sum(estimates.with_hiv[:5])
    in_care = sum(estimates.on_art[:5]) / under_5 if under_5 else 0
    care = (
        f"{in_care:.0%} are in care at once, which is the file's share on ART under age 5. The "
        "rest are undiagnosed."
    )
    if base.testing:  # which would find them a second time
        in_care, care = 0, "All are undiagnosed, until the base's tests or illness find them."
    rows = [
        {
            "group": "newly infected",
            "children": _rounded(children * share),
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
        f"{sum(estimates.infections):,.0f} new infections at 0 to 14",
        [
            "As many are infected in every year of the budget.",
            "They enter at infection, with a newborn's CD4. Two thirds of those infected under "
            "age 1 enter at birth, and the rest at 1 to 11 months.",
            care,
        ],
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
    return {"group": group, "children": _rounded(children), **ages, "status": status, **cd4}


def _rounded(children: float) -> float:
    return round(children, 2)


def _suppressed_share(on_art: list[Group], given: float | None) -> tuple[float, str]:
    if given is not None:
        return given, "as --suppressed gave"
    advice = "The file's own figure is not read: give it with --suppressed"
    if {row.status for row in on_art} != set(ON_ART):
        return _SUPPRESSED_SHARE, f"as on dolutegravir in Tanzania (IAS 2021). {advice}"
    suppressed = sum(row.children for row in on_art if row.status == "suppressed")
    return suppressed / sum(row.children for row in on_art), f"as in the base's groups. {advice}"


def _regimen_shares(on_art: list[Group], age: int) -> dict[str, float]:
    """Each regimen's share in the base, at that age or the nearest. No name is the first line."""
    middle_months = 12 * age + 6

    def months_away(row: Group) -> int:
        return max(row.youngest_months - middle_months, middle_months - row.oldest, 0)

    nearest = min(map(months_away, on_art), default=0)
    children: dict[str, float] = defaultdict(float)
    for row in on_art:
        if months_away(row) == nearest:
            children[row.regimen] += row.children / (row.oldest - row.youngest_months + 1)
    return {name: own / sum(children.values()) for name, own in children.items()} or {"": 1}


def _resistant_share(on_art: list[Group], regimen: str) -> float:
    failing = [row for row in on_art if row.status == "failing"]
    if not failing:
        return _RESISTANT_SHARE
    rows = [row for row in failing if row.regimen == regimen] or failing
    resistant = sum(row.children * row.resistant_share for row in rows)
    return round(resistant / sum(row.children for row in rows), 4)
