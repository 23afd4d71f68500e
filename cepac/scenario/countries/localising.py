"""A country's values put in place of bundled ones, and of those of another country.

A value is replaced only if both it and its source are as cepac gave them. That holds in a copy
too, which extends nothing. Any other value is the user's, whatever status its source claims.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from cepac.messages import Place
from cepac.scenario import keys
from cepac.scenario.changes import USER, Change, Entries, Entry, Source
from cepac.scenario.citations import cited_rows, cited_values, is_users, sources_of
from cepac.scenario.countries.figures import (
    CARE_PRICE_YEAR,
    COSTS_OF_CARE,
    COUNTRY,
    COUNTRY_KEYS,
    GDP_SHARE,
    KNOWN,
    LIFE_TABLE,
    MARK,
    MOTHERS_WITH_HIV,
    NEWLY_INFECTED,
    PLAIN_KEYS,
    PROPHYLAXIS,
    THRESHOLD,
    Country,
    all_countries,
)
from cepac.scenario.prices.money import US_DOLLARS, Money
from cepac.scenario.schema.quantities import AGE
from cepac.scenario.sections import Key
from cepac.tables.cells import SEX
from cepac.tables.rows import SOURCE
from cepac.tables.table import MONTHLY_RISK, Table

# A change to one of these keys, or to its section, may change what the country gives.
_KEYS_READ = (COUNTRY, LIFE_TABLE, THRESHOLD, PROPHYLAXIS, KNOWN, NEWLY_INFECTED)
_COVERAGE = re.compile(r"so ([\d.]+)% of those known to have HIV, in the mix of ([\w-]+)$")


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
    plain = {key: localiser.plain(key) for key in PLAIN_KEYS if key in entries}
    entries = {**entries, **{key: entry for key, entry in plain.items() if entry}}
    localiser = replace(localiser, entries=entries)  # The coverage is of the mothers known.
    new = {
        LIFE_TABLE: localiser.life_table(),
        PROPHYLAXIS: localiser.prophylaxis(),
        THRESHOLD: localiser.threshold(),
    }
    if MOTHERS_WITH_HIV in entries and entries[MOTHERS_WITH_HIV].value < 1:
        new[MOTHERS_WITH_HIV] = localiser.number(MOTHERS_WITH_HIV, _mothers_with_hiv)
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
    """Replaces bundled values by a country's. Each method gives one key's entry, or None."""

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

    def plain(self, key: Key) -> Entry | None:
        """The country's value of one of PLAIN_KEYS, or a bundled one in place of another's."""
        cited = cited_rows(key, self.entries[key])
        other = provenance(cited[0][0], self.draft.edition).country
        is_others = other and key in other.inputs and cited == cited_rows(key, self._of(other, key))
        if other is self.country or not self.country.inputs:
            return None
        if key in self.country.inputs:
            return self._of(self.country, key) if is_others or self._bundled_original(key) else None
        return next(self.draft.bundled("national-births")).entries[key] if is_others else None

    def _of(self, country: Country, key: Key) -> Entry:
        money = (Money(CARE_PRICE_YEAR, US_DOLLARS),) if key in COSTS_OF_CARE else ()
        return replace(self._entry(key, *country.inputs[key]), money=money)

    def threshold(self) -> Entry | None:
        entry = self.number(THRESHOLD, _threshold)
        return entry and replace(entry, money=(self.country.threshold_money,))

    def life_table(self) -> Entry | None:
        if not (old := self.entries.get(LIFE_TABLE)):
            return None
        if len(edited := self._users_rows(old)) == len(old.value.rows):
            return None
        ages = self.country.age_from_months
        rows = _merged_life_table(old.value, edited, ages, partial(_life_table_row, self.country))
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

        rows = _merged_life_table(old.value, edited, table.edges(AGE) or [0], bundled_row)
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
        known = self._value(KNOWN, 1) * (1 - self._value(NEWLY_INFECTED, 0))
        art_share = 1.0 if known <= coverage.value else round(coverage.value / known, 3)
        name = original.entries[PROPHYLAXIS].bundled_name
        source = _coverage_source(self.country, art_share, name)
        return self._coverage(original, art_share, source)

    def _coverage(self, original: DraftLike, art_share: float, source: str) -> Entry:
        art = original.entries.get(("mother", "art"))
        table = original.entries[PROPHYLAXIS].value
        rows = _with_art_share(table, art.value if art else ("art",), art_share)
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
                risk = _life_table_row(other, record["sex"], record[AGE])[MONTHLY_RISK]
                if risk != old.value.values[row]:
                    edited[row] = f"{USER}: changed from {risk:g}, which was {source}"
            elif is_users(source) or (source, text) in unmatched:
                edited[row] = source or f"{USER}: set in {old.origin}"
        return edited

    def _bundled_original(self, key: Key) -> DraftLike | None:
        """Find the bundled scenario that a key's value and its sources were copied from."""
        cited = sorted(cited_rows(key, self.entries[key]))
        if any(is_users(source) for source, _ in cited):
            return None
        return next((draft for draft, rows in self._bundled(key) if sorted(rows) == cited), None)

    def _bundled(self, key: Key) -> Iterator[tuple[DraftLike, Sequence[tuple[str, str]]]]:
        """Yield each bundled scenario's cited values for a key, the likeliest original first."""
        for draft in self.draft.bundled(self.entries[key].bundled_name or "routine-care"):
            if key in draft.entries:
                yield draft, cited_rows(key, draft.entries[key])

    def _value(self, key: Key, default: float) -> float:
        return self.entries[key].value if key in self.entries else default

    def _entry(self, key: Key, value: Any, source: str) -> Entry:
        origin = Place.of(origin=f"country {self.country.key}")
        field = keys.find(self.draft.schema, key, origin)
        return Entry(field.read(value, Path(), origin.at(key=keys.dotted(key))), origin, source)


class Provenance(NamedTuple):
    """What a source says of a value that a country gave. For any other value it is empty."""

    country: Country | None = None
    art_share: float = 0.0  # to which mother.prophylaxis was scaled,
    bundled_name: str = ""  # from the table of this scenario


def provenance(source: str, edition: str) -> Provenance:
    """Parse a source that this module wrote.

    A copy or a workbook stores nothing beside a value but its source's text. So that text alone
    can tell that the value is a country's, and may give way to another country's.
    """
    parsed = Source.parse(source)
    if parsed.status != USER and parsed.citation.startswith(MARK):
        for country in all_countries(edition).values():
            if parsed.citation.startswith(f"{MARK} {country.name}, "):
                if coverage := _COVERAGE.search(source):
                    return Provenance(country, round(float(coverage[1]) / 100, 3), coverage[2])
                return Provenance(country)
    return Provenance()


def _life_table_row(country: Country, sex: str, age_months: int) -> dict[str, Any]:
    """A row of the country's life table, with its source, for a band that begins at this age."""
    band = sum(edge <= age_months for edge in country.age_from_months) - 1
    source = f"derived: {MARK} {country.name}, from UN WPP 2024 for 2025-30 (CC BY 3.0 IGO)"
    if age_months >= 60:
        source += "; it includes HIV deaths"
    elif age_months >= 1:
        source += ", less WHO's HIV deaths"
    if age_months < 12:
        source += "; half of infant deaths are assumed to be in the first month"
    risk = country.monthly_death_risks[sex][band]
    return {"sex": sex, AGE: age_months, MONTHLY_RISK: risk, SOURCE: source}


def _merged_life_table(
    table: Table,
    users_rows: Mapping[int, str],
    other_ages: Sequence[int],
    other_row: Callable[[str, int], dict[str, Any]],
) -> list[dict[str, Any]]:
    """Merge the user's rows of a life table, given with their sources, and another's rows."""
    ages = sorted({*other_ages, *table.edges(AGE)})
    rows = table.rows_at(sex=SEX.choices, age_from_months=ages)
    owners = np.where(np.isin(rows, list(users_rows)), rows, -1)
    is_edge = np.diff(owners, prepend=-1).any(axis=0) | np.isin(ages, other_ages)
    merged = []
    for sex, rows_of_sex in zip(SEX.choices, rows, strict=True):
        for band in np.flatnonzero(is_edge):
            merged.append(other_row(sex, ages[band]))
            if (row := rows_of_sex[band]) in users_rows:
                merged[-1] |= {MONTHLY_RISK: table.values[row], SOURCE: users_rows[row]}
    return merged


def _threshold(country: Country) -> tuple[float, str]:
    """The country's value of economics.threshold, and its source."""
    figure, whose = country.threshold_usd, f"{MARK} {country.name}"
    if country.published_threshold_usd:
        return figure.value, (
            f"published: {whose}, Ochalek 2018's estimate by method 4 for a DALY averted, in "
            f"{figure.year} US$; second-hand"
        )
    if country.ochalek_threshold_usd:
        low, high = country.ochalek_threshold_usd
        return figure.value, (
            f"derived: {whose}, the middle of Ochalek's US$ {low} to {high} for a DALY averted; "
            f"second-hand and with no price year, so {figure.year} is assumed"
        )
    return figure.value, (
        f"assumed: {whose}, {GDP_SHARE:.0%} of GDP per head in {figure.year} US$ (World Bank, "
        "CC BY 4.0), since a published threshold is missing"
    )


def _mothers_with_hiv(country: Country) -> tuple[float, str]:
    """The country's value of mother.hiv_share, and its source."""
    figure = country.adult_hiv_prevalence
    return figure.value, (
        f"assumed: {MARK} {country.name}, the prevalence in both sexes at 15 to 49 in "
        f"{figure.year} (World Bank, CC BY 4.0), since that in mothers is missing"
    )


def _coverage_source(country: Country, art_share: float, bundled_name: str) -> str:
    """The source of a mother.prophylaxis that is scaled to the country's ART coverage."""
    coverage = country.pmtct_coverage
    assert coverage
    return (
        f"derived: {MARK} {country.name}, where {coverage.value:.0%} of mothers with HIV had ART "
        f"in {coverage.year} (UNAIDS, model-transcribed from the World Bank); "
        f"so {art_share:.1%} of those known to have HIV, in the mix of {bundled_name}"
    )


def _with_art_share(table: Table, art: Collection[str], art_share: float) -> list[dict[str, Any]]:
    """Scale mother.prophylaxis to this share on ART, keeping the mix on ART and the mix off it."""
    rows = table.rows.records()

    def stratum(row: dict[str, Any]) -> tuple[Any, bool]:
        return row.get("mother_cd4"), row["prophylaxis"] in art

    scaled = []
    for row in rows:
        before = sum(other["share"] for other in rows if stratum(other) == stratum(row))
        after = art_share if row["prophylaxis"] in art else 1 - art_share
        labels = {name: cell for name, cell in row.items() if name != SOURCE}
        scaled.append({**labels, "share": round(row["share"] / before * after, 8)})
    return scaled
