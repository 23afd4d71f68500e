"""Renaming and deleting what a file inherits from the scenario that it extends."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher

from cepac.messages import Caution, Faults, InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import Change, Entries, Entry, description_in
from cepac.scenario.files import ListedStrategy, ScenarioFile
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.sections import Key

RENAMES = "renames"  # the key of a strategy that gives its name in the scenario that is extended
SPARE_STRATEGY_ROWS = 3  # with which a workbook's list of strategies ends
RANGE_ROWS = ("lowest", "highest", "distribution", "sd")  # a workbook has these for every range
NewNames = Mapping[str, str | None]  # by a strategy's old name; None deletes it
_NAMING_A_STRATEGY = (("economics", "comparator"), ("reference_strategy",))


def with_new_names(entries: Entries, new_names: NewNames) -> dict[Key, Entry]:
    """The entries, in which the comparator and the ranges follow renamed strategies.

    A range loses its inputs of a deleted strategy. A deleted comparator stays, and is refused.
    """
    by_lower_case = {old.lower(): new for old, new in new_names.items()}

    def followed(text: str) -> str | None:
        with suppress(InputError):  # an analysis that varies it says what is wrong
            first, name, *rest = (*keys.split(text), "")
            if first == STRATEGIES and name.lower() in by_lower_case:
                new = by_lower_case[name.lower()]
                *sections, last = rest[:-1] or [""]
                return new and f"{dotted((first, new, *sections))}.{last}"
        return text

    renamed = dict(entries)
    for key in entries.keys() & _NAMING_A_STRATEGY:
        if new := by_lower_case.get(entries[key].value.strip().lower()):
            renamed[key] = replace(entries[key], value=new)
    for section, entry in _ranges(entries).items():
        stated = entries.get((*section, "keys"))
        old = stated.value if stated else section[1:]
        if not (varied := tuple(filter(None, map(followed, old)))):
            renamed = {key: entry for key, entry in renamed.items() if key[:2] != section}
        elif varied != old:
            renamed[*section, "keys"] = replace(stated or entry, value=varied, typed_key=())
    return renamed


def _ranges(entries: Entries) -> dict[Key, Entry]:
    """The section of each range, with one of its entries."""
    return {key[:2]: entry for key, entry in entries.items() if key[0] == "uncertainty"}


def names_in_list(
    inherited: Mapping[str, list[Change]],
    listed: Sequence[ListedStrategy],
    faults: Faults,
    messages: list[Message],
) -> NewNames:
    """What became of each inherited strategy that a workbook's list no longer names.

    A new name is that of the strategy whose description stands beside it, or else whose row it has.
    """
    names = [row.name for row in listed]
    described = {name: description_in(changes) for name, changes in inherited.items()}
    for row in (row for row in listed if row.name in inherited):
        owners = [name for name, text in described.items() if text and text == row.description]
        if owners and row.name not in owners:
            terms = {"name": row.name, "other": owners[0]}
            messages.append(Caution("scenario.name-of-another", row.place, **terms))
    gone = [name for name in inherited if name not in names]
    added = [row for row in listed if row.name and row.name not in inherited]
    renamed: dict[str, ListedStrategy] = {}
    for old in gone:
        if alike := [row for row in added if row.description == described[old] != ""]:
            renamed[old] = row = added.pop(added.index(alike[0]))
            messages.append(Message("scenario.strategy-renamed", row.place, old=old, new=row.name))
    old_names = [renamed[name].name if name in renamed else name for name in inherited]
    gaps = SequenceMatcher(None, old_names, names[:-SPARE_STRATEGY_ROWS], False).get_opcodes()
    for _, start, end, first_row, end_row in gaps:
        olds, rows = old_names[start:end], listed[first_row:end_row]
        if len(olds) == len(rows):
            for old, row in zip(olds, rows, strict=True):
                if old in gone and row in added:
                    renamed[old] = row
                    terms = {"old": old, "new": row.name}
                    messages.append(Caution("scenario.taken-as-renamed", row.place, **terms))
        elif (lost := [o for o in olds if o in gone]) and (new := [r for r in rows if r in added]):
            with faults.gathering():
                place, name = new[0].place, new[0].name
                raise InputError.coded("scenario.renamed-or-deleted", place, old=lost, new=name)
    if deleted := [old for old in gone if old not in renamed]:
        # A new name that no gone strategy was matched with may yet be meant for one.
        kind = Caution if any(row not in renamed.values() for row in added) else Message
        place = Place(listed[0].place.steps[:2], listed[0].place.form)
        messages.append(kind("scenario.strategies-deleted", place, names=deleted))
    return {old: renamed[old].name if old in renamed else None for old in gone}


def without_deleted_ranges(
    entries: Entries, file: ScenarioFile, messages: list[Message]
) -> dict[Key, Entry]:
    """The inherited entries, less each range whose rows are all gone from a workbook."""
    deleted = [
        section
        for section in _ranges(entries)
        if not any(key.startswith(f"{dotted(section)}.") for key in file.cells)
    ]
    if deleted:
        names = [name for _, name in deleted]
        messages.append(Message("scenario.ranges-deleted", file.origin, names=names))
    return {key: entry for key, entry in entries.items() if key[:2] not in deleted}


def deleted_row_cautions(entries: Entries, file: ScenarioFile) -> Iterator[Caution]:
    """Caution about inherited inputs whose rows are gone from a workbook, since they still hold."""
    with_row = (key for key in entries if key[0] != "uncertainty" or key[-1] in RANGE_ROWS)
    if gone := [name for name in map(dotted, with_row) if name not in file.cells]:
        yield Caution("scenario.inherited-row-deleted", file.origin, keys=gone, base=file.extends)
