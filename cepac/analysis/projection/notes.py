"""What a projection says of itself: its findings, what it met, and what it assumes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cepac.analysis.comparison.differences import Difference
from cepac.analysis.projection.figures import FIRST_YEAR_COMPARED, Figures
from cepac.analysis.projection.programme import Programme
from cepac.analysis.projection.replicates import HELD_YEARS
from cepac.messages import Caution, Message, Verdict
from cepac.messages.words import year_runs
from cepac.scenario.changes import Change, Source
from cepac.scenario.citations import sources_of
from cepac.scenario.history import Row
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.reported import RoutineData

_MET_WITHIN, _SUPPRESSED_WITHIN = 0.01, 0.02
# How far from Spectrum a quantity may be, in the median year and in any, before that is a caution.
_NEAR = {
    "infections": (0.08, 0.25, Message("projection.infections")),
    "with_hiv": (0.08, 0.15, Message("projection.with-hiv")),
    "hiv_deaths": (0.15, 0.35, Message("projection.hiv-deaths")),
}
_CHANGE_CODES = {  # of a rise in each figure, and of a fall
    "infections_averted": ("budget.averts-infections", "budget.adds-infections"),
    "hiv_deaths_averted": ("budget.averts-deaths", "budget.adds-deaths"),
    "dalys_averted": ("projection.averts-dalys", "projection.adds-dalys"),
    "incremental_cost": ("budget.costs-more", "budget.costs-less"),
}
_INVENTED = "invented"  # opens the source of each series of national-programme


def projection_notes(figures: Figures) -> Iterator[Message]:
    yield from _verdicts(figures)
    yield from _on_art_notes(figures)
    yield from _suppression_notes(figures)
    yield from _spectrum_notes(figures)
    yield from _control_notes(figures)
    yield from _assumption_notes(figures.programme)
    yield Message("projection.errors", count=len(figures.replicates))


def _verdicts(figures: Figures) -> Iterator[Verdict]:
    settings, comparator = figures.programme.settings, figures.names[figures.comparator]
    last, future = len(settings.past_years) - 1, settings.future_years
    today = {name: figures.yearly[name][:, 0, last].mean() for name in ("with_hiv", "on_art")}
    yield Verdict("projection.today", year=settings.last_data_year, **today)
    infections, deaths = (
        figures.totals[n][:, figures.comparator].mean() for n in ("infections", "hiv_deaths")
    )
    span = {"first": future[0], "last": future[-1], "name": comparator}
    yield Verdict("projection.ahead", infections=infections, deaths=deaths, **span)
    for index, name in enumerate(figures.names):
        if index != figures.comparator:
            changes = list(_changes(figures, index)) or [Message("projection.changes-nothing")]
            yield Verdict(
                "projection.against", comparator=comparator, strategy=name, changes=changes
            )


def _changes(figures: Figures, strategy: int) -> Iterator[Message]:
    for figure in (name for name in _CHANGE_CODES if name in figures.totals):
        values = figures.totals[figure][:, strategy]
        change = Difference.of(values, np.ones(len(values)))
        if number := round(abs(change.mean)):
            clause = Message(_CHANGE_CODES[figure][change.mean < 0], number=number)
            yield clause if change.sign else Message("budget.within-noise", change=clause)


def _on_art_notes(figures: Figures) -> Iterator[Message]:
    rows = _reported(figures, "on_art")
    missed = [row for row in rows if _gap(row) > max(_MET_WITHIN * row["reported"], 0.5)]
    if rows and not missed:
        yield Message("projection.met", count=len({row["year"] for row in rows}))
    elif missed:
        yield _caution("projection.not-met", missed, "ages", "model")
        if above := [row for row in missed if row["reported"] > row["with_hiv"]]:
            yield _caution("projection.more-than-exist", above, "ages", "with_hiv")


def _suppression_notes(figures: Figures) -> Iterator[Caution]:
    if missed := [r for r in _reported(figures, "suppressed") if _gap(r) > _SUPPRESSED_WITHIN]:
        yield _caution("projection.suppression-not-met", missed, "model")


def _reported(figures: Figures, indicator: str) -> list[Any]:
    return [row for row in figures.reported.to_dict("records") if row["indicator"] == indicator]


def _gap(row: Row) -> float:
    return abs(row["model"] - row["reported"])


def _caution(code: str, missed: list[Row], *columns: str) -> Caution:
    """A caution that names the years of these rows, with the worst row's figures."""
    worst = max(missed, key=_gap)
    values = {name: worst[name] for name in ("year", "reported", *columns)}
    return Caution(code, years=year_runs(row["year"] for row in missed), **values)


def _spectrum_notes(figures: Figures) -> Iterator[Message]:
    span = {"first": FIRST_YEAR_COMPARED, "last": figures.programme.settings.last_data_year}
    for row in figures.agreement.to_dict("records"):
        extremes = {row["lowest_in"]: row["lowest_ratio"], row["highest_in"]: row["highest_ratio"]}
        year = max(extremes, key=lambda year: abs(extremes[year] - 1))
        median, (usually, always, quantity) = row["median_ratio"], _NEAR[row["outcome"]]
        if abs(median - 1) > usually or abs(extremes[year] - 1) > always:
            values = {"median": median, "worst": extremes[year], "year": year, **span}
            yield Caution("projection.far-from-spectrum", quantity=quantity, **values)
    if len(figures.spectrum):
        yield Message("projection.beside")


def _control_notes(figures: Figures) -> Iterator[Message]:
    last, pace = figures.programme.settings.last_data_year, figures.replicates["pace"]
    if any(reported.on_art for reported in figures.programme.reported.values()):
        yield Message("projection.held", first=last - HELD_YEARS + 1, last=last)
        is_cut = pace[:, -1 - HELD_YEARS : -1, :-1].mean(axis=(0, 1)) < 0
        if is_cut.any():
            ages = year_runs(np.flatnonzero(is_cut).tolist())
            yield Caution("projection.held-at-zero", ages=ages)
    if (ratio := figures.replicates["failure_ratio"][:, -1].mean()) != 1:
        yield Message("projection.held-failure", ratio=ratio)


def _assumption_notes(programme: Programme) -> Iterator[Message]:
    settings = programme.settings
    if (last := max(settings.births.rows.cells["year"])) < settings.years[-1]:
        yield Message("projection.births-held", last=last, end=settings.years[-1])
    if years := set[int]().union(*RoutineData.of(settings).infants_tested.values()):
        yield Message("projection.tests-held", year=max(years))
    yield Message("projection.incidence-is-input")
    yield Message("projection.costs", year=settings.last_data_year + 1)


def invented_notes(scenario: Inputs[Any]) -> list[Caution]:
    """A caution if any series still has rows of the bundled country."""
    keys = [
        dotted(key)
        for key, entry in draft_of(scenario).entries.items()
        if key[0] == "projection" and hasattr(entry.value, "rows")
        if any(
            Source.parse(s).citation.startswith(_INVENTED) for s in sources_of(Change(key, entry))
        )
    ]
    return [Caution("projection.invented", keys=keys)] if keys else []
