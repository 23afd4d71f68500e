"""What a user is told of a country: its figures, those that are missing, and what was not used."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from cepac.messages import NOWHERE, Message
from cepac.scenario.cell_sources import source_of_cell
from cepac.scenario.changes import Change, Source
from cepac.scenario.checks.projection import replaced_for_good
from cepac.scenario.citations import SPECTRUM_MARK, sources_of
from cepac.scenario.countries.figures import (
    BREASTFEEDING,
    COSTS_OF_CARE,
    COUNTRY_KEYS,
    GDP_SHARE,
    LIFE_TABLE,
    MARK,
    MOTHERS_WITH_HIV,
    OF_ALL_BIRTHS,
    PLAIN_KEYS,
    PROPHYLAXIS,
    TB_RATIO,
    THRESHOLD,
    Country,
    Figure,
    country_keys,
    country_of,
)
from cepac.scenario.countries.localising import provenance
from cepac.scenario.history import History
from cepac.scenario.inputs import Inputs, currency_of, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.sections import Key

CREDIT = (
    "Adapted from the UN's World Population Prospects 2024 (WPP; CC BY 3.0 IGO), and the World "
    "Bank's World Development Indicators (CC BY 4.0). UNAIDS's estimates were model-transcribed "
    "from the latter. The thresholds are second-hand."
)
_MISSING = "missing"
_EXPOSED, _GROUPS = ("cohort", "exposed"), ("cohort", "groups")
_ENTRANTS = ("budget", "yearly_entrants")
_COST_OF_CARE = COSTS_OF_CARE[0]
# One key of each set that shares a source, so that a stand-in is told once.
_EXPLAINED = (_COST_OF_CARE, BREASTFEEDING[-1], OF_ALL_BIRTHS[-1])


def figures_as_text(country: Country) -> str:
    """A line for each figure, with its year and source."""

    def dated(figure: Figure | None, form: str, source: str) -> str:
        return f"{figure.value:{form}} in {figure.year} ({source})" if figure else _MISSING

    def span(ends: list[int] | None) -> str:
        return f"{ends[0]} to {ends[1]} (second-hand, no price year)" if ends else _MISSING

    years = sorted(country.births_by_year)
    births = (f"{country.births(year):,} in {year}" for year in (years[0], years[-1]))
    rule, ranges = "Ochalek 2018, method 4; second-hand", {}
    if not country.published_threshold_usd:
        rule = f"assumed: {GDP_SHARE:.0%} of GDP per head"
        if country.ochalek_threshold_usd:
            rule = "the middle of Ochalek's; its year is assumed"
        ranges["Ochalek's threshold, US$ a DALY"] = span(country.ochalek_threshold_usd)
        ranges["Woods's threshold, US$ a QALY"] = span(country.woods_threshold_usd)
    lines = {
        "Births": f"{', '.join(births)} (WPP)",
        "Life expectancy, years": dated(country.life_expectancy_years, ".1f", "WPP"),
        "GDP per head, US$": dated(country.gdp_per_head_usd, ",.0f", "World Bank"),
        "Local currency for one US$": dated(country.local_currency_per_usd, ",g", "World Bank"),
        **ranges,
        "Threshold by default, US$": dated(country.threshold_usd, ",g", rule),
        "HIV prevalence at 15 to 49": dated(country.adult_hiv_prevalence, ".1%", "World Bank"),
        "Mothers with HIV on ART": dated(country.pmtct_coverage, ".0%", "UNAIDS"),
        "New infections at 0 to 14": dated(country.child_infections, ",.0f", "UNAIDS"),
    }
    for key, (value, source) in country.inputs.items():
        lines[dotted(key)] = f"{value:g} ({source.replace(f'{MARK} {country.name}, ', '')})"
    heading = f"{country.key}: {country.name} ({country.iso3})"
    return "\n".join([heading, *(f"  {label:<36}{text}" for label, text in lines.items())])


def country_notes(inputs: Inputs[Any], keys: Sequence[Key] = COUNTRY_KEYS) -> list[Message]:
    """Notes on each value that a country gives, or would give but for the user's."""
    country = country_of(inputs)
    is_projection = getattr(inputs.values, "projection", None)
    replaced = replaced_for_good(History(inputs.values)) if is_projection else {}
    keys = [key for key in keys if key in country_keys(inputs.edition) and key not in replaced]
    notes = [(key, note) for key in keys for note in _notes_on_key(inputs, country, key)]
    if country and not country.inputs and _is_assumed(inputs, _COST_OF_CARE):
        notes.append((_COST_OF_CARE, Message("countries.no-cost-of-care", country=country.name)))
    are_guessed = guessed_head_counts(inputs, _GROUPS)
    if country and any(are_guessed) and not all(are_guessed):
        terms = {"count": sum(are_guessed), "rows": len(are_guessed), "country": country.name}
        notes.append((_GROUPS, Message("countries.some-children", **terms)))
    elif country and any(are_guessed):
        can_import = all(group.hiv_share == 1 for group in inputs.values.cohort.rows)
        code = "countries.import-children" if can_import else "countries.no-children"
        notes.append((_GROUPS, Message(code, country=country.name)))
    if not any(are_guessed) and are_guessed and any(guessed_head_counts(inputs, _ENTRANTS)):
        notes.append((_ENTRANTS, Message("countries.example-entrants")))
    # These notes are read as prose, so their keys are data and are not printed before them.
    return [
        note.changed(place=NOWHERE.named_by(place_of(inputs, dotted(key)))) for key, note in notes
    ]


def _notes_on_key(inputs: Inputs[Any], country: Country | None, key: Key) -> Iterator[Message]:
    """Notes on whose figures a key holds: the country's, another country's or the user's."""
    entry = draft_of(inputs).entries.get(key)
    if entry is None or (key == MOTHERS_WITH_HIV and entry.value == 1):  # not all births
        return
    sources, name = sources_of(Change(key, entry)), dotted(key)
    owners = [provenance(source, inputs.edition).country for source in sources]
    if other := next((owner for owner in owners if owner and owner is not country), None):
        yield Message("countries.other-country", key=name, country=other.name)
    if not country:
        return
    if country in owners:
        yield from _notes_on_figure(inputs, country, key, sources[0])
    if key in PLAIN_KEYS and key not in country.inputs:
        yield Message("countries.no-figure", country=country.name, key=name)
    elif key == PROPHYLAXIS and not country.pmtct_coverage:
        code = "countries.no-coverage" if sources[0] else "countries.no-coverage-or-source"
        yield Message(code, country=country.name, key=name, source=sources[0])
    elif edited := sum(owner is not country for owner in owners):
        code = "countries.users-rows" if edited < len(owners) else "countries.users-value"
        yield Message(code, key=name, country=country.name, edited=edited, rows=len(owners))


def guessed_head_counts(inputs: Inputs[Any], key: Key) -> list[bool]:
    """Whether the number of children is assumed, for each row of an input that gives them."""
    entry = draft_of(inputs).entries.get(key)
    sources = sources_of(Change(key, entry)) if entry else []
    cells = (Source.parse(source_of_cell(source, "children")) for source in sources)
    # An import may have to assume the children's state, but their numbers are the file's.
    return [c.status == "assumed" and not c.citation.startswith(SPECTRUM_MARK) for c in cells]


def _is_assumed(inputs: Inputs[Any], key: Key) -> bool:
    entry = draft_of(inputs).entries.get(key)
    sources = sources_of(Change(key, entry)) if entry else []
    return {Source.parse(source).status for source in sources} == {"assumed"}


def keys_used(inputs: Inputs[Any], kind: str) -> list[Key]:
    """The keys of a country that this kind of result depends on."""
    changes = chain(*draft_of(inputs).changes.values())
    has_mothers = any(change.key == _EXPOSED and change.entry.value for change in changes)
    decides = kind.endswith(("comparison", "sensitivity", "psa"))
    is_used: dict[Key, bool] = {LIFE_TABLE: True, THRESHOLD: decides}
    is_used |= dict.fromkeys((*COSTS_OF_CARE, TB_RATIO), True)
    return [key for key in COUNTRY_KEYS if is_used.get(key, has_mothers)]


def _notes_on_figure(
    inputs: Inputs[Any], country: Country, key: Key, source: str
) -> Iterator[Message]:
    """Notes on where the country's value of a key is from, and on its limits."""
    mother, name, coverage = inputs.values.mother, country.name, country.pmtct_coverage
    if key == LIFE_TABLE:
        code = "countries.life-table" if country.inputs else "countries.life-table-not-fitted"
        yield Message(code, country=name)
    elif key in PLAIN_KEYS:
        if key in _EXPLAINED and (parsed := Source.parse(source)).status == "assumed":
            origin = parsed.citation.removeprefix(f"{MARK} {name}, ")
            yield Message("countries.stand-in", country=name, key=dotted(key), source=origin)
    elif key == MOTHERS_WITH_HIV:
        code = "countries.prevalence" if country.inputs else "countries.prevalence-alone"
        yield Message(code, country=name, share=mother.hiv_share, key=dotted(key))
    elif key == THRESHOLD:
        yield _threshold_note(inputs, country)
    elif coverage and (scaled := provenance(source, inputs.edition)).bundled_name:
        known = mother.known_share * (1 - mother.infected_in_pregnancy_share)
        reached = round(known * scaled.art_share, 2)
        code = "countries.coverage-unmet" if reached < coverage.value else "countries.coverage"
        yield Message(code, country=name, share=coverage.value, year=coverage.year, reached=reached)


def _threshold_note(inputs: Inputs[Any], country: Country) -> Message:
    """The note on how the country's cost-effectiveness threshold was derived and converted."""
    name, year = country.name, country.threshold_usd.year
    if country.published_threshold_usd:
        rule = Message("countries.published-rule", country=name, year=year)
    elif country.ochalek_threshold_usd:
        low, high = country.ochalek_threshold_usd
        rule = Message("countries.ochalek-rule", country=name, low=low, high=high, year=year)
    else:
        rule = Message("countries.gdp-rule", country=name, share=GDP_SHARE, year=year)
    (money,) = draft_of(inputs).entries[THRESHOLD].money or (country.threshold_money,)
    code = "countries.threshold" if money == country.threshold_money else "countries.redated"
    threshold, results = inputs.values.economics.threshold, currency_of(inputs)
    return Message(code, rule=rule, money=str(money), threshold=threshold, results=results)
