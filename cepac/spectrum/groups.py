"""Spectrum's children as `cohort.groups`: on ART or not, suppressed or not, diagnosed or not."""

from collections import defaultdict
from typing import NamedTuple

from cepac.messages import Message
from cepac.scenario.schema.cohort import Group
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values
from cepac.spectrum.estimates import CHILD_AGES, Estimates, Unread
from cepac.spectrum.inputs import Imported, Row, source_of
from cepac.tables.rows import SOURCE

_SUPPRESSED_SHARE = 0.89  # on dolutegravir in Tanzania (IAS 2021)
_RESISTANT_SHARE = 0.155  # of confirmed failures in Malawi (a CROI abstract)
# Assumed means: CD4% under age 5, and the count from then on.
_MEAN_CD4_SUPPRESSED, _MEAN_CD4_OTHERWISE = (32, 800), (23, 500)
_CD4_PCT_SD, _CD4_COUNT_SD = 9, 250
# Of those known to those with HIV. A count and an estimate may differ by this much; beyond it,
# the count is of other children, such as the whole nation's.
_MOST_KNOWN_RATIO = 1.1
_ROUNDING = 0.5  # of a child


class _Split(NamedTuple):
    """The share by which a group is divided, what the file gave for it, and what is assumed."""

    share: float
    note: Message
    finding: Message | None = None
    is_fallback: bool = True  # it is neither the file's figure for that year nor the user's


def groups(estimates: Estimates, base: Values, suppressed_share: float | None) -> Imported:
    """Rows for each year of age: children suppressed, failing, known but off ART, undiagnosed."""
    on_art = [row for row in base.cohort.rows if row.status in ON_ART and row.children]
    suppressed, known = _suppressed(estimates, on_art, suppressed_share), _known(estimates)
    splits = {"on ART": suppressed, "not on ART": known}
    if not any(estimates.on_art):
        del splits["on ART"]
    rows = [row for age in CHILD_AGES for row in _rows(estimates, on_art, age, suppressed, known)]
    is_assumed = all(split.is_fallback for split in splits.values())
    for row in rows if not is_assumed else ():
        if (split := splits[row["group"]]).is_fallback:
            row[SOURCE] = source_of("assumed", estimates.source, [split.note])
    has_failing = any(row.status == "failing" for row in on_art)
    resistance = "spectrum.resistant-as-base" if has_failing else "spectrum.resistant-as-published"
    has_regimens = any(row.regimen for row in on_art)
    regimens = "spectrum.on-base-regimens" if has_regimens else "spectrum.on-first-line"
    cd4 = dict(zip(("pct", "count"), _MEAN_CD4_SUPPRESSED, strict=True))
    cd4 |= dict(zip(("other_pct", "other_count"), _MEAN_CD4_OTHERWISE, strict=True))
    totals = {"with_hiv": sum(estimates.with_hiv), "on_art": sum(estimates.on_art)}
    return Imported(
        rows,
        [
            Message("spectrum.found-children", **totals),
            *(split.finding for split in splits.values() if split.finding),
        ],
        [
            *(split.note for split in splits.values()),
            Message("spectrum.found-by-tests" if base.testing else "spectrum.found-when-ill"),
            Message(resistance, share=_RESISTANT_SHARE),
            Message(regimens, regimen=base.lines[0]),
            Message("spectrum.mean-cd4", **cd4),
        ],
        status="assumed" if is_assumed else "derived",
    )


def _rows(
    estimates: Estimates, on_art: list[Group], age: int, suppressed: _Split, known: _Split
) -> list[Row]:
    """The rows of one year of age that have any children."""
    treated, untreated = estimates.on_art[age], estimates.with_hiv[age] - estimates.on_art[age]
    rows = []
    for regimen, part in _regimen_shares(on_art, age).items():
        named = {"regimen": regimen} if regimen else {}
        resistant = {"resistant_share": _resistant_share(on_art, regimen)}
        rows += [
            _row(treated * part * suppressed.share, age, "suppressed") | named,
            _row(treated * part * (1 - suppressed.share), age, "failing") | named | resistant,
            _row(untreated * part * known.share, age, "lost") | named,
        ]
    rows.append(_row(untreated * (1 - known.share), age, "not_in_care"))
    return [row for row in rows if row["children"]]


def _row(children: float, age: int, status: str) -> Row:
    pct, count = _MEAN_CD4_SUPPRESSED if status == "suppressed" else _MEAN_CD4_OTHERWISE
    cd4 = {"cd4_pct": pct, "cd4_pct_sd": _CD4_PCT_SD}
    if age >= 5:
        cd4 = {"cd4_count": count, "cd4_count_sd": _CD4_COUNT_SD}
    group = "on ART" if status in ON_ART else "not on ART"
    ages = {"youngest_months": 12 * age, "oldest_months": 12 * age + 11}
    return {"group": group, "children": round(children, 2), **ages, "status": status, **cd4}


def _suppressed(estimates: Estimates, on_art: list[Group], stated: float | None) -> _Split:
    """The share of children on ART who are suppressed: the user's, the file's, or the base's."""
    if isinstance(loads := estimates.viral_loads, Unread):
        finding, share, code = None, _SUPPRESSED_SHARE, "spectrum.suppressed-as-published"
        if {row.status for row in on_art} == set(ON_ART):
            suppressed = sum(row.children for row in on_art if row.status == "suppressed")
            share, code = (
                suppressed / sum(r.children for r in on_art),
                "spectrum.suppressed-as-base",
            )
        reasons = [loads.reason]
    else:
        share, code = loads.suppressed / loads.tested, "spectrum.suppressed-as-nearest"
        counts = {"suppressed": loads.suppressed, "tested": loads.tested}
        finding = Message("spectrum.found-suppressed", share=share, year=loads.year, **counts)
        reasons = []
        if loads.year != estimates.year:
            reasons.append(Message("spectrum.earlier-year", year=estimates.year, used=loads.year))
        if loads.are_of_wider_area:
            reasons.append(Message("spectrum.wider-area"))
    if stated is not None:
        note = Message("spectrum.suppressed-as-given", percent=100 * stated)
        return _Split(stated, note, finding, is_fallback=False)
    note = Message(
        code if reasons else "spectrum.suppressed-as-tested", percent=100 * share, reasons=reasons
    )
    return _Split(share, note, finding, is_fallback=bool(reasons))


def _known(estimates: Estimates) -> _Split:
    """The share of the children not on ART whose HIV is known."""
    known, with_hiv, on_art = estimates.known_status, sum(estimates.with_hiv), sum(estimates.on_art)
    if isinstance(known, Unread):
        return _Split(0, Message("spectrum.none-known", reason=known.reason))
    counts = {"known": known, "with_hiv": with_hiv, "on_art": on_art}
    if known < on_art - _ROUNDING:
        return _Split(
            0, Message("spectrum.none-known", reason=Message("spectrum.few-known", **counts))
        )
    if known > with_hiv + _ROUNDING:
        reason = Message("spectrum.many-known", **counts)
        if known > _MOST_KNOWN_RATIO * with_hiv:
            return _Split(0, Message("spectrum.none-known", reason=reason))
        return _Split(1, Message("spectrum.all-known", reason=reason))
    known = min(max(known, on_art), with_hiv)
    # Of rounded totals, so that the account adds up.
    parts = {"off_art": round(known) - round(on_art), "undiagnosed": round(with_hiv) - round(known)}
    finding = Message("spectrum.found-known", known=known, **parts)
    share = (known - on_art) / (with_hiv - on_art) if known > on_art else 0
    return _Split(share, Message("spectrum.known-as-lost"), finding, is_fallback=False)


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
