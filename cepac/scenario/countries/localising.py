"""A country's values put in place of bundled ones, and of those of another country.

A value is replaced only if both it and its source are as cepac gave them. That holds in a copy
too, which extends nothing. Any other value is the user's, whatever status its source claims.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from cepac.messages import Place
from cepac.scenario import keys
from cepac.scenario.changes import USER, Change, Entries, Entry
from cepac.scenario.citations import cited_rows, cited_values, is_users, sources_of
from cepac.scenario.countries import figures
from cepac.scenario.countries.figures import (
    COUNTRY,
    COUNTRY_KEYS,
    LIFE_TABLE,
    MOTHERS_WITH_HIV,
    PROPHYLAXIS,
    THRESHOLD,
    Country,
    all_countries,
    life_table_row,
    merged_life_table,
    provenance,
)
from cepac.scenario.schema.quantities import AGE
from cepac.scenario.sections import Key
from cepac.tables.cells import SEX
from cepac.tables.rows import SOURCE
from cepac.tables.table import MONTHLY_RISK

_KNOWN, _NEWLY_INFECTED = ("mother", "known_share"), ("mother", "infected_in_pregnancy_share")
# A change to one of these keys, or to its section, may change what the country gives.
_KEYS_READ = (COUNTRY, LIFE_TABLE, THRESHOLD, PROPHYLAXIS, _KNOWN, _NEWLY_INFECTED)


class DraftLike(Protocol):
    """The part of a `Draft` that is used here. That module imports this one."""

    @property
    def schema(self) -> Any: ...
    @property
    def edition(self) -> str: ...
    @property
    def entries(self) -> Entries: ...
    def bundled(self, first: str = "") -> Iterator["DraftLike"]: ...


def needs_localising(before: Entries, after: Entries) -> bool:
    """Whether a change bears on the country's values. After any other, saved values must stay."""

    def stated(entries: Entries) -> list[tuple[Any, str] | None]:
        read = map(entries.get, _KEYS_READ)
        return [(entry.value, entry.source) if entry else None for entry in read]

    return COUNTRY in after and stated(before) != stated(after)


def changes_countrys_table(change: Change) -> bool:
    """Whether a user names cells of a table that the country must first have put in place."""
    names_cells = change.selector is not None and change.key in (LIFE_TABLE, PROPHYLAXIS)
    return names_cells and not change.entry.bundled_name


def localised(draft: DraftLike, entries: Entries, country_key: str) -> dict[Key, Entry]:
    """The entries, with the country's values where the user has none."""
    localiser = _Localiser(draft, entries, all_countries(draft.edition)[country_key])
    new = {
        LIFE_TABLE: localiser.life_table(),
        PROPHYLAXIS: localiser.prophylaxis(),
        THRESHOLD: localiser.threshold(),
    }
    if MOTHERS_WITH_HIV in entries and entries[MOTHERS_WITH_HIV].value < 1:
        new[MOTHERS_WITH_HIV] = localiser.number(MOTHERS_WITH_HIV, figures.mothers_with_hiv)
    return {**entries, **{key: entry for key, entry in new.items() if entry}}


def without_country(draft: DraftLike, entries: Entries) -> dict[Key, Entry]:
    """The entries, with a country's values put back to those of the most alike bundled scenario."""
    countries = {
        key: country
        for key in COUNTRY_KEYS
        for source, _ in (cited_rows(key, entries[key]) if key in entries else ())
        if (country := provenance(source, draft.edition).country)
    }
    if not countries:
        return dict(entries)
    cited = _all_cited(entries)
    nearest = min(draft.bundled(), key=lambda bundled: len(cited ^ _all_cited(bundled.entries)))
    restored = dict(entries)
    for key, country in countries.items():
        localiser = _Localiser(draft, entries, country)
        if key == LIFE_TABLE:
            restored[key] = localiser.restored_life_table(nearest.entries[key])
        elif key == PROPHYLAXIS:
            original = localiser.original_of_coverage()
            restored[key] = original.entries[key] if original else entries[key]
        elif key in nearest.entries:
            restored[key] = nearest.entries[key]
        else:
            del restored[key]
    return restored


def _all_cited(entries: Entries) -> set[tuple[Key, str]]:
    return {(key, repr(cited_values(entry.value))) for key, entry in entries.items()}


@dataclass(frozen=True)
class _Localiser:
    """Makes a country's entry for each key. A method returns None to leave its key as it is."""

    draft: DraftLike
    entries: Entries
    country: Country

    def number(self, key: Key, figure: Callable[[Country], tuple[float, str]]) -> Entry | None:
        if old := self.entries.get(key):
            other = provenance(old.source, self.draft.edition).country
            is_of_country = other and figure(other) == (old.value, old.source)
            if other is self.country or not (is_of_country or self._bundled_original(key)):
                return None
        return self._entry(key, *figure(self.country))

    def threshold(self) -> Entry | None:
        entry = self.number(THRESHOLD, figures.threshold)
        return entry and replace(entry, money=(self.country.threshold_money,))

    def life_table(self) -> Entry | None:
        if not (old := self.entries.get(LIFE_TABLE)):
            return None
        if len(edited := self._users_rows(old)) == len(old.value.rows):
            return None
        ages = self.country.age_from_months
        rows = merged_life_table(old.value, edited, ages, partial(life_table_row, self.country))
        return self._entry(LIFE_TABLE, rows, "")

    def restored_life_table(self, bundled: Entry) -> Entry:
        """The bundled life table, with any rows that the user has edited."""
        if not (edited := self._users_rows(old := self.entries[LIFE_TABLE])):
            return bundled
        table, sources = bundled.value, sources_of(Change(LIFE_TABLE, bundled))

        def bundled_row(sex: str, age_months: int) -> dict[str, Any]:
            row = table.rows_at(sex=[sex], age_from_months=[age_months]).item()
            risk = table.values[row]
            return {"sex": sex, AGE: age_months, MONTHLY_RISK: risk, SOURCE: sources[row]}

        rows = merged_life_table(old.value, edited, table.edges(AGE) or [0], bundled_row)
        return self._entry(LIFE_TABLE, rows, "")

    def prophylaxis(self) -> Entry | None:
        """Mothers' prophylaxis at the country's coverage, unless the user has edited any row."""
        if PROPHYLAXIS not in self.entries:
            return None
        if not (original := self.original_of_coverage() or self._bundled_original(PROPHYLAXIS)):
            return None
        if not (coverage := self.country.pmtct_coverage):
            return original.entries[PROPHYLAXIS]
        # The country's figure is of all mothers with HIV, and the table of those known to have it.
        known = self._value(_KNOWN, 1) * (1 - self._value(_NEWLY_INFECTED, 0))
        art_share = 1.0 if known <= coverage.value else round(coverage.value / known, 3)
        name = original.entries[PROPHYLAXIS].bundled_name
        source = figures.coverage_source(self.country, art_share, name)
        return self._coverage(original, art_share, source)

    def _coverage(self, original: DraftLike, art_share: float, source: str) -> Entry:
        art = original.entries.get(("mother", "art"))
        table = original.entries[PROPHYLAXIS].value
        rows = figures.with_art_share(table, art.value if art else ("art",), art_share)
        return self._entry(PROPHYLAXIS, rows, source)

    def original_of_coverage(self) -> DraftLike | None:
        """The bundled scenario from which a country's unedited `mother.prophylaxis` was made."""
        cited = cited_rows(PROPHYLAXIS, self.entries[PROPHYLAXIS])
        source = cited[0][0]
        _, art_share, name = provenance(source, self.draft.edition)
        if not name:
            return None
        original = next(self.draft.bundled(name))
        if PROPHYLAXIS not in original.entries:
            return None
        unedited = cited_rows(PROPHYLAXIS, self._coverage(original, art_share, source))
        return original if sorted(cited) == sorted(unedited) else None

    def _users_rows(self, old: Entry) -> dict[int, str]:
        """The source of each row of the life table that is neither bundled nor a country's."""
        cited, records, edited = cited_rows(LIFE_TABLE, old), old.value.rows.records(), {}
        edition = self.draft.edition
        unmatched = {
            row for row in cited if not (is_users(row[0]) or provenance(row[0], edition).country)
        }
        for _, bundled in self._bundled(LIFE_TABLE) if unmatched else ():
            unmatched -= set(bundled)
            if not unmatched:
                break
        for row, (source, text) in enumerate(cited):
            if other := provenance(source, edition).country:
                record = {"sex": SEX.choices[0], AGE: 0, **records[row]}
                risk = life_table_row(other, record["sex"], record[AGE])[MONTHLY_RISK]
                if risk != old.value.values[row]:
                    edited[row] = f"{USER}: changed from {risk:g}, which was {source}"
            elif is_users(source) or (source, text) in unmatched:
                edited[row] = source or f"{USER}: set in {old.origin}"
        return edited

    def _bundled_original(self, key: Key) -> DraftLike | None:
        """A bundled scenario that has this key's whole value, with the same sources."""
        cited = sorted(cited_rows(key, self.entries[key]))
        if any(is_users(source) for source, _ in cited):
            return None
        return next((draft for draft, rows in self._bundled(key) if sorted(rows) == cited), None)

    def _bundled(self, key: Key) -> Iterator[tuple[DraftLike, Sequence[tuple[str, str]]]]:
        """Each bundled scenario with its cited rows of a key, likeliest first: reading is slow."""
        for draft in self.draft.bundled(self.entries[key].bundled_name or "routine-care"):
            if key in draft.entries:
                yield draft, cited_rows(key, draft.entries[key])

    def _value(self, key: Key, default: float) -> float:
        return self.entries[key].value if key in self.entries else default

    def _entry(self, key: Key, value: Any, source: str) -> Entry:
        origin = Place.of(origin=f"country {self.country.key}")
        field = keys.find(self.draft.schema, key, origin)
        return Entry(field.read(value, Path(), origin.at(key=keys.dotted(key))), origin, source)
