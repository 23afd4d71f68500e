"""What a user has changed, against the bundled scenario that their inputs came from."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

from cepac.messages import InputError, Message, Place
from cepac.scenario import keys
from cepac.scenario.changes import DESCRIPTION, Change, apply_changes, description_in
from cepac.scenario.citations import cited_values, sources_of
from cepac.scenario.countries.figures import COUNTRY, COUNTRY_KEYS, PROPHYLAXIS
from cepac.scenario.countries.localising import provenance
from cepac.scenario.differences import Difference, differences
from cepac.scenario.drafts import SHARED, Draft
from cepac.scenario.history import WITH_LINES, History
from cepac.scenario.inputs import Inputs, applied_strategy, draft_of, with_entries
from cepac.scenario.preparing import valid_strategies
from cepac.scenario.sections import Key


@dataclass(frozen=True)
class Edits:
    """The differences of some inputs from their bundled original, which they need not have."""

    inputs: Inputs[Any]

    @cached_property
    def original(self) -> Inputs[Any] | None:
        """The bundled scenario as it ships, under any strategy that these inputs are under."""
        return self._original_in(None)

    @cached_property
    def before(self) -> Inputs[Any] | None:
        """The original in the user's country, since the figures that it brings are no edits."""
        country = draft_of(self.inputs).entries.get(COUNTRY)
        return self._original_in(country.value if country else "")

    def _original_in(self, country: str | None) -> Inputs[Any] | None:
        if not self.original_name:
            return None
        cls: Any = type(self.inputs)
        original = _bundled(cls, self.inputs.edition, self.original_name, country)
        name = applied_strategy(self.inputs)
        return original.strategy(name) if name in original.strategies else original

    @cached_property
    def original_name(self) -> str:
        return _name_of_original(draft_of(self.inputs))

    @cached_property
    def strategies(self) -> dict[str, Inputs[Any]]:
        return dict(valid_strategies(self.base))

    @cached_property
    def base(self) -> Inputs[Any]:
        """What the strategies change: in a projection, the inputs of its first future year."""
        if projection := getattr(self.inputs.values, "projection", None):
            draft = draft_of(self.inputs)
            with suppress(InputError):  # which the projection reports, with its year
                changes = History(self.inputs.values).changes_in(projection.future_years[0])
                changes = [change for change in changes if change.key[:2] not in WITH_LINES]
                entries = apply_changes(draft.entries, changes)
                return with_entries(self.inputs, entries, draft.strategies)
        return self.inputs

    @cached_property
    def shared(self) -> list[Difference]:
        """The edits to the inputs that all strategies start from."""
        if not (self.original and self.before):
            return []
        entries, edition = draft_of(self.inputs).entries, self.inputs.edition
        no_edits = set[Key]([DESCRIPTION]) - entries.keys()  # `extends` does not pass it on
        entry = entries.get(PROPHYLAXIS)
        sources = sources_of(Change(PROPHYLAXIS, entry)) if entry else [""]
        if all(provenance(source, edition).country for source in sources):
            no_edits.add(PROPHYLAXIS)  # it is scaled anew with the share of mothers who are known
        found = [d for d in differences(self.before, self.inputs) if d.key not in no_edits]
        return [*differences(self.original, self.inputs, [COUNTRY]), *found]

    @cached_property
    def old_names(self) -> dict[str, str]:
        """The original's name for each strategy that it has.

        A renamed strategy is known by its description, or else by making the same changes.
        """
        old = draft_of(self.before).strategies if self.before else {}
        new = draft_of(self.inputs).strategies
        names = {name: name for name in new if name in old}
        for likeness in (description_in, _settings):
            for name in (name for name in new if name not in names):
                gone = (other for other in old if other not in names.values())
                mark = likeness(new[name])
                if match := next((o for o in gone if mark and likeness(old[o]) == mark), None):
                    names[name] = match
        return names

    def of_strategy(self, name: str) -> list[Difference]:
        """A strategy's own edits: against what it had, or against the base if it is new."""
        if name not in self.old_names:
            return against_base(self.base, name, self.strategies[name])
        assert self.before
        old = draft_of(self.before).strategies[self.old_names[name]]
        if old == draft_of(self.inputs).strategies[name]:
            return []
        return [edit for edit in self._in_keys_of(name) if edit not in self.shared]

    def _in_keys_of(self, name: str) -> list[Difference]:
        """How a strategy differs from what it was, in the inputs that it sets now or set before."""
        before, changes = self.before, draft_of(self.inputs).strategies[name]
        assert before
        if old_name := self.old_names.get(name):
            changes = [*changes, *draft_of(before).strategies[old_name]]
            before = before.strategy(old_name)
        return differences(before, self.strategies[name], {change.key for change in changes})

    @cached_property
    def exceptions(self) -> dict[Difference, list[str]]:
        """For each shared edit, the strategies in which a value of their own stands instead."""
        exceptions: dict[Difference, list[str]] = {edit: [] for edit in self.shared}
        for name in self.strategies:
            own = {change.key for change in draft_of(self.inputs).strategies[name]} - {DESCRIPTION}
            overlapping = [e for e in exceptions if any(keys.overlap(e.key, key) for key in own)]
            in_force = self._in_keys_of(name) if overlapping else []
            for edit in (edit for edit in overlapping if edit not in in_force):
                exceptions[edit].append(name)
        return exceptions

    def messages(self) -> Iterator[Message]:
        """A sentence on each edit, the shared ones first. Its place has its key and strategy."""
        for edit, names in self.exceptions.items():
            values = {**edit.message.values, "edit": edit.message, "strategies": names}
            message = Message("edits.except-under", count=len(names), **values)
            yield _placed(message if names else edit.message, edit.place, SHARED)
        for name in self.strategies:
            if name not in self.old_names:
                yield _placed(Message("edits.strategy-added"), Place(), name)
            elif (old_name := self.old_names[name]) != name:
                renamed = Message("edits.strategy-renamed", before=old_name, after=name)
                yield _placed(renamed, Place(), name)
            yield from (_placed(edit.message, edit.place, name) for edit in self.of_strategy(name))
        for name in self.before.strategies if self.before else ():
            if name not in self.old_names.values() and not applied_strategy(self.inputs):
                yield _placed(Message("edits.strategy-removed"), Place(), name)


def against_base(base: Inputs[Any], name: str, strategy: Inputs[Any]) -> list[Difference]:
    """What the strategy of this name changes in the shared inputs, other than their description."""
    changed = {change.key for change in draft_of(base).strategies[name]} - {DESCRIPTION}
    return differences(base, strategy, changed)


def _placed(message: Message, place: Place, strategy: str) -> Message:
    """A message whose place is data, and is not printed before its sentence."""
    return message.changed(
        place=Place().named_by(place.at(strategy=strategy) if strategy else place)
    )


def _settings(changes: Sequence[Change]) -> object:
    """What a strategy sets, in a form that can be compared and is never empty."""
    return [{c.name: cited_values(c.entry.value) for c in changes if c.key != DESCRIPTION}]


@lru_cache(32)
def _bundled(cls: Any, edition: str, name: str, country: str | None) -> Inputs[Any]:
    """A bundled scenario, in its own country or in another. The empty text is no country."""
    draft = next(Draft(cls.model, cls._schema, edition).bundled(name))
    if country is not None and (country or COUNTRY in draft.entries):
        draft = draft.overridden({"country": country or None})
    draft = draft.with_country_values()
    return cls(name, draft.entries, draft.strategies, edition)


def _name_of_original(draft: Draft) -> str:
    """The bundled scenario that inputs extend or were copied from. It is empty if there is none.

    A copy has no link to its original. Its description tells, or else most of its values do.
    """
    if names := _bundled_names(draft):
        extended = {name: _bundled_names(next(draft.bundled(name))) for name in sorted(names)}
        return max(extended, key=lambda name: len(extended[name]))
    description = draft.entries.get(DESCRIPTION)
    if description and (named := draft.bundled_by_description(description)):
        return named.entries[DESCRIPTION].bundled_name
    stated = _stated(draft)
    # A copy states the defaults too, so a bundled scenario is judged by its own values.
    others = {other.entries[DESCRIPTION].bundled_name: _stated(other) for other in draft.bundled()}
    leads = {name: len(own & stated) - len(own - stated) / 4 for name, own in others.items()}
    name = max(leads, key=leads.__getitem__)
    return name if 2 * len(others[name] & stated) > len(others[name]) else ""


def _bundled_names(draft: Draft) -> set[str]:
    """The bundled scenarios that set any of these inputs. Those of a country come from any."""
    shared = (entry for key, entry in draft.entries.items() if key not in COUNTRY_KEYS)
    own = (change.entry for change in chain(*draft.strategies.values()))
    return {entry.bundled_name for entry in (*shared, *own)} - {""}


def _stated(draft: Draft) -> set[tuple[str, Key, str]]:
    return {
        (strategy, change.key, repr(cited_values(change.entry.value)).lower())
        for strategy, changes in draft.changes.items()
        for change in changes
    }
