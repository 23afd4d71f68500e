"""The checked, immutable inputs of any model, with the source of each value."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any, ClassVar, Generic, Self, TypeVar

import pandas as pd

from cepac._kinds import PEDIATRIC
from cepac.messages import Faults, InputError, Message, Place, placed, suggest
from cepac.scenario import keys, sections
from cepac.scenario.changes import DEFAULT, DEFAULT_SOURCE, Change, Entries, Entry, apply_changes
from cepac.scenario.countries.localising import needs_localising
from cepac.scenario.drafts import SHARED, Draft
from cepac.scenario.keys import dotted
from cepac.scenario.listing import list_inputs
from cepac.scenario.prices.conversion import converted_prices
from cepac.scenario.prices.money import NO_CURRENCY
from cepac.scenario.sections import Field, Key, Section
from cepac.tables.cells import shown
from cepac.tables.selection import can_select, select
from cepac.tables.table import Table

Schema = TypeVar("Schema", bound=Section)
AnyInputs = TypeVar("AnyInputs", bound="Inputs[Any]")
NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a notebook takes two dollar signs for a formula


class Inputs(Generic[Schema]):
    """A model's inputs, which never change. Read them by dotted key, and vary them with `replace`.

    Examples
    --------
    >>> inputs = cepac.adult.load("hsv2-therapy")
    >>> inputs.model, inputs["horizon_years"]
    ('hsv2-therapy', 10)
    """

    model: ClassVar[str] = PEDIATRIC
    _schema: type[Schema]
    _analysis_sections: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # the analyses that read each
    _implied_sections: ClassVar[Mapping[str, Callable[[Key], bool]]] = {}  # by which keys

    def __init__(
        self,
        name: str,
        entries: Entries,
        strategies: Mapping[str, list[Change]],
        edition: str,
        _strategy: str = SHARED,
    ) -> None:
        self._name, self._strategy = name, _strategy
        self._draft = Draft(self.model, self._schema, edition, entries, strategies)
        with Faults() as faults:
            prices: Mapping[Key, Any] = {}
            with faults.gathering():
                prices = converted_prices(entries)
            self._values = self._nested(entries, prices)
            self._check()

    def _nested(self, entries: Entries, prices: Mapping[Key, Any]) -> Schema:
        """Nest the entries in the schema's sections, with their converted prices."""
        implied = self._implied_sections.items()
        nested: dict[str, Any] = {name: {} for name, by in implied if any(map(by, entries))}
        for key, entry in entries.items():
            section = nested
            for part in key[:-1]:
                section = section.setdefault(part, {})
            section[key[-1]] = prices.get(key, entry.value)
        missing: list[Key] = []
        values: Schema = sections.build(Field(self._schema), nested, (), missing)
        if missing:
            place = keys.implying(place_of_scenario(self), Place.of(key=dotted(missing[0])))
            raise InputError.coded("scenario.missing-values", place, keys=map(dotted, missing))
        return values

    def _check(self) -> None:
        """Refuse values that are wrong together."""

    def _cautions(self) -> Sequence[Message]:
        """Values that are allowed together, but that may not do what their author meant."""
        return []

    @property
    def name(self) -> str:
        """The name or path that was loaded, with the strategy if one is applied."""
        return self._name

    @property
    def edition(self) -> str:
        """The edition of the bundled scenarios, countries and studies in use, such as `1.1`."""
        return self._draft.edition

    @property
    def values(self) -> Schema:
        """Every value in force, defaults included, with each key as a read-only attribute.

        A section that is off is None. For a table as a DataFrame, use brackets instead.
        Prices are in the currency and year of the results here, and as given in brackets.

        Examples
        --------
        >>> scenario = cepac.load("lifetime")
        >>> scenario.values.care.monthly_loss_risk, scenario.values.cotrimoxazole
        (0.002, None)
        """
        return self._values

    @property
    def strategies(self) -> tuple[str, ...]:
        """The names of the strategies, in the file's order."""
        return tuple(self._draft.strategies)

    @property
    def inputs(self) -> pd.DataFrame:
        """Every value and table cell: its strategy, key, value, status and source.

        If prices have years, `given_in` has the money of each, and `converted` what it becomes.
        """
        return list_inputs(changes_in_force(self), self._draft.entries)

    def strategy(self, name: str) -> Self:
        """Apply one strategy's changes.

        Parameters
        ----------
        name : str
            One of `strategies`.

        Returns
        -------
        Scenario
            The inputs under that strategy. They have no strategies of their own.

        Examples
        --------
        >>> cepac.load("first-line").strategy("nevirapine-first")["art.lines"]
        ('nevirapine', 'second-lopinavir')
        """
        if name not in self._draft.strategies:
            place, remedy = place_of_scenario(self), suggest(str(name), self.strategies)
            raise InputError.coded(
                "scenario.unknown-strategy", place, name=str(name), remedy=remedy
            )
        entries = apply_changes(self._draft.entries, self._draft.strategies[name])
        return type(self)(f"{self.name}, strategy {name}", entries, {}, self.edition, name)

    def replace(self, overrides: Mapping[str, Any]) -> Self:
        """Make a copy with new values.

        Parameters
        ----------
        overrides : dict
            Values by dotted key. A table is a path, a list of rows or a DataFrame, and
            `events.risk[event=tb]` names cells. None removes a key, a section or a strategy.

        Returns
        -------
        Scenario
            The copy, in which each new value has the status `user`.

        Examples
        --------
        >>> cepac.load("unaids").replace({"cd4.mean_pct": 45})["cd4.mean_pct"]
        45.0
        """
        if not isinstance(overrides, Mapping):
            raise InputError.coded("scenario.not-overrides", text=shown(overrides))
        draft = self._draft.overridden(overrides)
        if draft.faults:
            raise InputError(*dict.fromkeys(draft.faults))
        if needs_localising(self._draft.entries, draft.entries):
            draft = draft.with_country_values()
        return with_entries(self, draft.entries, draft.strategies)

    def __getitem__(self, text: str) -> Any:
        """Read the value of a key, or of one cell of a table.

        Parameters
        ----------
        text : str
            A dotted key, or a cell as in `mortality.acute[event=tb, age_from_months=0]`.

        Returns
        -------
        object
            A number, a text, a tuple or, for a table, a DataFrame.

        Examples
        --------
        >>> cepac.load("iedea")["mortality.acute[event=tb, age_from_months=0]"]
        0.028
        """
        place = place_of_scenario(self)
        key, selector = keys.cell_selector(keys.split(text, place))
        keys.find(self._schema, key, place)
        entry = self._entries.get(keys.with_lower_case_names(self._schema, key, place))
        if entry is None:
            raise InputError.coded("scenario.not-set", place, key=text)
        if selector is None:
            return entry.value.rows.frame() if isinstance(entry.value, Table) else entry.value
        with placed(place.at(key=text)):
            if not can_select(entry.value):
                raise InputError.coded("scenario.has-no-cells")
            number, *others = select(entry.value, selector).numbers(entry.value).values()
            if others:
                raise InputError.coded("scenario.several-cells", cells=len(others) + 1)
            if math.isnan(number):
                raise InputError.coded("scenario.empty-cell")
        return number

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def _repr_html_(self) -> str:
        inputs = self.inputs if self.strategies else self.inputs.drop(columns="strategy")
        return (
            f'<div class="{NO_MATH}"><p><strong>{escape(self.name)}</strong></p>'
            "<style>.cepac-inputs td { text-align: left !important }</style>"
            '<div style="max-height: 30em; overflow: auto">'
            f"{inputs.to_html(index=False, justify='left', classes='cepac-inputs')}</div></div>"
        )

    @cached_property
    def _entries(self) -> dict[Key, Entry]:
        return {
            key: self._draft.entries.get(key) or Entry(value, DEFAULT, DEFAULT_SOURCE)
            for key, value in sections.walk(self._values)
        }


def with_entries(
    inputs: AnyInputs, entries: Entries, strategies: Mapping[str, list[Change]] | None = None
) -> AnyInputs:
    """Validated inputs of the same model and name, with other entries and perhaps strategies."""
    strategies = inputs._draft.strategies if strategies is None else strategies
    return type(inputs)(inputs.name, entries, strategies, inputs.edition, inputs._strategy)


def applied_strategy(inputs: Inputs[Any]) -> str:
    """The name of the strategy that `Inputs.strategy` applied. It is empty if none was."""
    return inputs._strategy


def entries_of(inputs: Inputs[Any]) -> Entries:
    """Every value in force by key, defaults included, with its place and its source."""
    return inputs._entries


def draft_of(inputs: Inputs[Any]) -> Draft:
    """The values that files and overrides stated, from which other inputs can be built."""
    return inputs._draft


def place_of_scenario(inputs: Inputs[Any]) -> Place:
    """The place of a message about these inputs as a whole."""
    return Place.of(scenario=inputs.name).in_form(inputs._draft.loaded_file.form)


def place_of(inputs: Inputs[Any], text: str) -> Place:
    """Where a key was set. A bundled value is changed in the user's file, so it has that form."""
    whole = place_of_scenario(inputs)
    entry = inputs._draft.entries.get(keys.split(text, whole))
    place = (entry.origin if entry else whole).at(key=text)
    return place.in_form(whole.form) if entry and entry.bundled_name else place


def currency_of(inputs: Inputs[Any]) -> str:
    """The money of the results, such as `2025 US$`."""
    costs = getattr(inputs.values, "costs", None)
    if costs and (year := getattr(costs, "price_year", None)):
        return f"{year} {costs.currency}"
    return costs.currency if costs else NO_CURRENCY


def typed_names(inputs: Inputs[Any], names: tuple[str, ...]) -> tuple[str, ...]:
    """Names, such as those of regimens, in the letter case in which the user typed them."""
    return tuple(inputs._draft.spellings.get(name, name) for name in names)


def changes_in_force(inputs: Inputs[Any]) -> dict[str, list[Change]]:
    """Every shared value in force and each strategy's changes, with names as they were typed."""

    def respelled(change: Change) -> Change:
        key, value = list(change.key), change.entry.value
        for depth, spelling in enumerate(typed_names(inputs, change.key)):
            if keys.find(inputs._schema, change.key[:depth]).has_named_sections:
                key[depth] = spelling
        value = typed_names(inputs, value) if isinstance(value, tuple) else value
        return Change(tuple(key), replace(change.entry, value=value), change.selector)

    stated = {
        None,
        *(".".join(k) for k, entry in inputs._entries.items() if entry.origin != DEFAULT),
    }
    shared = [
        Change(key, entry)
        for key, entry in inputs._entries.items()
        if entry.origin != DEFAULT or keys.find(inputs._schema, key).listed_with in stated
    ]
    by_strategy = {SHARED: shared, **inputs._draft.strategies}
    if not inputs._draft.spellings:
        return by_strategy
    return {name: list(map(respelled, changes)) for name, changes in by_strategy.items()}
