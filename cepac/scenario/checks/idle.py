"""Cautions on changes that do nothing: they reach no child, or set what holds already."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cepac.messages import Caution, InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import DESCRIPTION, USER, Change, Source
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.checks.unpriced import unpriced_cautions
from cepac.scenario.citations import sources_of
from cepac.scenario.countries.figures import COUNTRY_KEYS
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.differences import Difference, Value, differences
from cepac.scenario.edits import Edits, against_base
from cepac.scenario.inputs import Inputs, draft_of, entries_of, place_of, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key
from cepac.tables.selection import select
from cepac.tables.table import has_values

# These sections say how results are worked out or told, and are no part of a child's life.
_SETTINGS = (*DESCRIPTION, "brief", "country", "economics", "budget", "report", "uncertainty")
_MOST_BANDS = 3  # With more edits than this, a table was revised as a whole.
_MOST_NAMED = 5
_OVERRIDDEN, _ONLY_IN_BUDGET = Message("idle.each-has-its-own"), Message("idle.only-in-budget")


def change_cautions(edits: Edits, *, strategies: bool = True) -> list[Caution]:
    """The cautions on idle changes and unpriced quantities, in the strategies or else the base."""
    if not isinstance(scenario := edits.inputs, Scenario):
        return []
    cases = edits.strategies if strategies else {}
    own = {name: against_base(edits.base, name, case) for name, case in cases.items()}
    not_given = dict(_idle_interventions([*cases.values()] or [scenario]))
    cautions = []
    for key, why in not_given.items():
        code = "idle.given-in-budget" if why == _ONLY_IN_BUDGET else "idle.not-given"
        place = Place.of(key=keys.dotted(key))
        cautions.append(_caution(code, place, "", {"name": key[1], "reason": why}))
    idle = list[_Idle]()
    if edits.before:
        shared = [edit for edit in edits.shared if _is_by_hand(scenario, edit)]
        stated = draft_of(scenario).strategies
        reached = [(case, stated[name]) for name, case in cases.items()] or [(scenario, [])]
        idle += _idle_changes(shared, edits.before, scenario, reached)
        cautions += _care_kept(edits.before, scenario, "")
    for name, changes in own.items():
        found = _idle_changes(changes, edits.base, cases[name], [(cases[name], [])])
        idle += [replace(change, strategy=name) for change in found]
        cautions += _care_kept(scenario, cases[name], name)
    cautions += _grouped([change for change in idle if change.key[:2] not in not_given])
    if len(cases) > 1:
        comparator = comparator_of(scenario)
        comparator = comparator if comparator in cases else next(iter(cases))
        cautions += _repeated_values(edits.base, cases, own, comparator)
        cautions += unpriced_cautions(cases, comparator)
    return cautions


@dataclass(frozen=True)
class _Idle:
    """A change that reaches no child, and why."""

    key: Key
    subject: Message | str
    reason: Message
    place: Place
    strategy: str = ""


def _is_by_hand(scenario: Scenario, edit: Difference) -> bool:
    """Whether an edit is the user's own. A fit or an import sets its inputs, used or not."""
    if (entry := entries_of(scenario).get(edit.key)) is None:
        return scenario.values.is_on(edit.key)  # To remove what is not used is no slip.
    statuses = {Source.parse(source).status for source in sources_of(Change(edit.key, entry))}
    is_generated = USER not in statuses and ("fitted" in statuses or edit.key in COUNTRY_KEYS)
    amounts = edit.message.values  # A new name for the currency changes every price's money.
    return not is_generated and amounts.get("before", 0) != amounts.get("after")


def _care_kept(before: Inputs[Any], after: Inputs[Any], strategy: str) -> Iterator[Caution]:
    """A caution if care was switched off, while treatment or tests keep it on."""
    had_keys, has_keys = (any(k[0] == "care" for k in draft_of(i).entries) for i in (before, after))
    if had_keys and after.values.care and not has_keys:
        yield _caution("idle.care-kept", Place.of(key="care"), strategy, {})


def _idle_interventions(cases: Sequence[Inputs[Any]]) -> Iterator[tuple[Key, Message]]:
    """The interventions that reach no child wherever they are offered."""
    for name in dict.fromkeys(name for case in cases for name in case.values.interventions):
        key = ("interventions", name)
        reasons = [_why_idle(case.values, key) for case in cases if case.values.is_on(key)]
        if reason := _common(reasons):
            yield key, reason


def _idle_changes(
    changes: Sequence[Difference],
    before: Inputs[Any],
    after: Inputs[Any],
    cases: Sequence[tuple[Inputs[Any], Sequence[Change]]],
) -> Iterator[_Idle]:
    """The changes that reach no child in any case. Each case has the changes that it adds."""
    by_key = defaultdict(list)
    for change in changes:
        if change.key[0] not in _SETTINGS:
            by_key[change.key].append(change)
    for key, of_key in by_key.items():
        label = InputDescription(Values, key).full_label
        if reason := _common([_why_unreached(key, before, *case) for case in cases]):
            yield _Idle(key, label, reason, of_key[0].place)
            continue
        bands = [
            _Idle(key, change.subject, reason, change.place)
            for change in of_key
            if (reason := _common([_why_no_band(change, before, after, c) for c, _ in cases]))
        ]
        if len(of_key) <= _MOST_BANDS or len(bands) == len(of_key):
            yield from bands


def _common(reasons: Sequence[Message | None]) -> Message | None:
    """The reason to give if every case has one. That only a budget is reached says the most."""
    if not all(reasons):
        return None
    return min(filter(None, reasons), key=lambda r: (r != _ONLY_IN_BUDGET, r == _OVERRIDDEN))


def _why_idle(values: Values, key: Key) -> Message | None:
    """Why an input reaches none of the children whom a comparison follows, if it does not."""
    if not values.uses(key):
        return values.usage.why_unused(key)
    return None if values.without_budget.uses(key) else _ONLY_IN_BUDGET


def _why_unreached(
    key: Key, before: Inputs[Any], case: Inputs[Any], added: Sequence[Change]
) -> Message | None:
    """Why an input's change reaches no child: it is unused, and would be with its old value too."""
    is_overridden = any(c.selector is None and key[: len(c.key)] == c.key for c in added)
    if is_overridden and key[0] != "cohort":  # A budget counts the shared cohort.
        return _OVERRIDDEN
    if not (reason := _why_idle(case.values, key)):
        return None
    entries = {k: entry for k, entry in draft_of(case).entries.items() if k[: len(key)] != key}
    entries |= {k: entry for k, entry in draft_of(before).entries.items() if k[: len(key)] == key}
    try:
        undone = with_entries(case, entries, {}).values
    except InputError:
        return None
    if bool(undone.care) != bool(case.values.care):  # The change brought care with it.
        return None
    # A section that is removed is idle for the reason that it was so while it was there.
    reasons = [reason, _why_idle(undone, key)]
    return _common(reasons if case.values.is_on(key) else reasons[::-1])


def _why_no_band(
    change: Difference, before: Inputs[Any], after: Inputs[Any], case: Inputs[Any]
) -> Message | None:
    """Why no child passes through the band of ages or weights that was changed, if none does."""
    row, inputs = (change.old_row, before) if change.new_row is None else (change.new_row, after)
    if row is None or not (table := Value(inputs, change.key)).is_grid:
        return None
    if row not in case.values.usage.rows_reached(table.value):
        return Message("idle.no-such-band")
    is_reached = row in case.values.without_budget.usage.rows_reached(table.value)
    return None if is_reached else _ONLY_IN_BUDGET


def _grouped(idle: Sequence[_Idle]) -> Iterator[Caution]:
    """A caution for each strategy and reason. An idle section stands for the inputs in it."""
    groups: dict[tuple[str, Message], list[_Idle]] = defaultdict(list)
    for position, change in enumerate(idle):
        if not any(
            change.key[: len(other.key)] == other.key and other.strategy in ("", change.strategy)
            for other in idle[:position]
            if keys.find(Values, other.key).is_section
        ):
            groups[change.strategy, change.reason].append(change)
    for (strategy, reason), changes in groups.items():
        named = [Message("edits.at", edit=c.subject, place=c.place) for c in changes[:_MOST_NAMED]]
        more = len(changes[_MOST_NAMED:])
        named += [Message("idle.more", count=more)] if more else []
        code = "idle.budget-alone" if reason == _ONLY_IN_BUDGET else "idle.reaches-no-child"
        values = {"inputs": named, "count": len(changes), "reason": reason}
        yield _caution(code, changes[0].place, strategy, values)


def _caution(code: str, place: Place, strategy: str, values: Mapping[str, Any]) -> Caution:
    """A caution whose sentence names its inputs, so that its place is only data."""
    if not strategy:
        return Caution(code, Place().named_by(place), **values)
    place = Place().named_by(place.at(strategy=strategy))
    return Caution(code, place, **values, only_for=[strategy])


def _repeated_values(
    scenario: Inputs[Any],
    cases: Mapping[str, Inputs[Any]],
    own: Mapping[str, Sequence[Difference]],
    comparator: str,
) -> Iterator[Caution]:
    """Cautions on strategies that set what the comparator has anyway, or that repeat another."""
    stated = draft_of(scenario).strategies
    earlier = defaultdict(list, {tuple(d.key for d in own[comparator]): [comparator]})
    for name in (name for name in cases if name != comparator):
        repeated = {
            change.name: Message("edits.at", edit=label, place=Place.of(key=change.name))
            for change in stated[name]
            if change.key[0] not in _SETTINGS and not _has_effect(change, own[name], cases[name])
            if not any(keys.overlap(change.key, other.key) for other in stated[comparator])
            if (label := InputDescription(Values, change.key).full_label)
        }
        alike = earlier[tuple(d.key for d in own[name])]
        scope = {d.key for d in own[name]}
        if repeated:
            values = {"inputs": repeated.values(), "count": len(repeated), "other": comparator}
            place = place_of(cases[name], next(iter(repeated)).partition("[")[0])
            yield _caution("idle.as-in-base", place, name, values)
        elif twin := next((o for o in alike if not differences(cases[o], cases[name], scope)), ""):
            yield _caution("idle.same-strategy", Place(), name, {"other": twin})
        alike.append(name)


def _has_effect(change: Change, found: Sequence[Difference], case: Inputs[Any]) -> bool:
    """Whether a strategy's change is behind any of its differences from the base."""
    of_key = [difference for difference in found if keys.overlap(difference.key, change.key)]
    table: Any = entries_of(case)[change.key].value if change.key in entries_of(case) else None
    if change.selector is None or not has_values(table) or any(d.new_row is None for d in of_key):
        return bool(of_key)
    return any(d.new_row in select(table, change.selector).rows for d in of_key)
