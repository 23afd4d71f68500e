"""Predicting observed outcomes: the cohorts to simulate, and the figures to read from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.engine.layout import Layout
from cepac.engine.sampling import PLAIN, Sampling
from cepac.engine.tallies import Tallies
from cepac.evaluate.checkpoint import Checkpoint
from cepac.evaluate.cohort_model import CohortModel
from cepac.evaluate.model import evaluate
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.evaluate.run import Run
from cepac.fitting import denominators, study_cohorts, study_groups
from cepac.fitting.observations import Observation
from cepac.messages import Caution, Fault, InputError, Message, Place, suggest
from cepac.outcomes import measures
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.measures import MEASURES, Reading
from cepac.scenario.changes import Change, Entry, apply_changes, read_changes
from cepac.scenario.checks.clinical import is_set_by_user
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import draft_of, place_of, place_of_scenario, with_entries
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.observations import StudyCohort
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key

TRIAL = "trial"  # a strategy of this name is the care of the studies that were trials
_STUDY = Place.of(origin="the study")
_MISSING_SECTION = {
    "lines": "fitting.outcome-needs-art",
    "has_care": "fitting.outcome-needs-care",
    "is_exposed": "fitting.outcome-needs-births",
}


class _StudyChanges(NamedTuple):
    strategy: str
    changes: list[Change]
    study: StudyCohort


@dataclass(frozen=True)
class _CohortSpace(ParameterSpace):
    """A parameter space whose strategies are cohorts: a strategy plus a study's changes."""

    cohorts: Mapping[str, _StudyChanges] = field(default_factory=dict)

    @property
    def strategies(self) -> tuple[str, ...]:
        return tuple(self.cohorts)

    @cached_property
    def sampling(self) -> Sampling:
        all_values = list(self.base_values.values())
        is_plain = any(values.cohort.weighted_sampling is False for values in all_values)
        return PLAIN if is_plain else Sampling.of(all_values)

    def entries_under(
        self, name: str, shared: Mapping[Key, Entry], point: ParameterSet
    ) -> dict[Key, Entry]:
        strategy, changes, study = self.cohorts[name]
        entries = apply_changes(super().entries_under(strategy, shared, point), changes)
        if not (point.values and study_groups.enters_as_infected(study)):
            return entries
        # Such children's CD4 is the scenario's at infection, which the set may have moved.
        cd4 = with_entries(self.scenario, entries, {}).values.cd4
        groups = {"cohort.groups": study_groups.newly_infected_groups(study, cd4)}
        return apply_changes(entries, read_changes(Values, groups, Path(), _STUDY))


@dataclass(frozen=True)
class Predictor:
    """Predicts the observations that a scenario can run. Identical cohorts are simulated once."""

    observations: Sequence[Observation]
    refused: Sequence[tuple[Observation, Message]]  # with the reason
    units: Sequence[str]
    space: ParameterSpace
    readings: Mapping[str, Sequence[Reading]]  # by cohort
    positions: Sequence[Sequence[tuple[int, int]]]  # (cohort, reading) of each row's arms
    notes: Sequence[Message]  # on the rows, such as whom each is counted among

    @classmethod
    def of(
        cls, scenario: Scenario, observations: Sequence[Observation], vary: Sequence[str] = ()
    ) -> "Predictor":
        base, usable, refused = ParameterSpace.of(scenario, vary), [], []
        cohorts = _CohortBuilder(base, _trial_changes(scenario), observations)
        readings, positions, units = defaultdict[str, list[Reading]](list), [], []
        for row in observations:
            try:
                if row.cannot_run:
                    raise InputError(row.cannot_run)
                arms = [cohorts.reading(row, study) for study in row.cohorts]
            except InputError as error:
                refused.append((row, error.cause))
                continue
            for name, reading, _ in arms:
                readings[name].append(reading)
            positions.append([(list(readings).index(n), readings[n].index(r)) for n, r, _ in arms])
            usable.append(row)
            units.append(arms[0][2])
        changes = {name: cohorts.changes[name] for name in readings}
        space = _CohortSpace(base.scenario, base.parameters, changes)
        return cls(usable, refused, units, space, dict(readings), positions, list(cohorts.notes))

    def faults(self, required: Sequence[Observation]) -> Iterator[Message]:
        """A fault for each required row that cannot be run, unless it says so and others can be."""
        form = place_of_scenario(self.space.scenario).form
        for row, reason in self.refused:
            if row in required and not (row.cannot_run and self.observations):
                # A reason that has a place is about an input that the row changes.
                fault = Fault("fitting.cannot-run", reason=reason) if reason.place else reason
                yield fault.changed(place=row.place.in_form(form))

    def by_batch(
        self,
        sets: Sequence[ParameterSet],
        cohort: Cohort,
        batches: int,
        run: Run,
        checkpoint: Checkpoint | None = None,
    ) -> Array:
        """Simulate the readings, as [set, batch, cohort, reading], with common random numbers."""
        size = max(map(len, self.readings.values()))
        names, read = [""] * size, partial(_read_padded, self.readings, size)
        model = CohortModel(names, cohort, batches, read)
        return evaluate(model, self.space, sets, run, checkpoint).swapaxes(1, 2)

    def mean(self, by_batch: Array) -> Array:
        """Average the batches into predictions, as [set, row], skipping any with no children."""
        is_measured = np.isfinite(by_batch)
        with np.errstate(divide="ignore", invalid="ignore"):
            means = np.where(is_measured, by_batch, 0).sum(axis=1) / is_measured.sum(axis=1)
            figures = [
                means[..., *arm] / (means[..., *reference[0]] if reference else 1)
                for arm, *reference in self.positions
            ]
        return np.stack(figures, axis=-1)

    def deviations(self, by_batch: Array) -> Array:
        """One set's jackknife deviations, as [batch, row], which suit ratios as well as means.

        Their cross products are the Monte Carlo covariance of the predictions.
        """
        batches = len(by_batch)
        figures = self.mean(np.array([np.delete(by_batch, i, axis=0) for i in range(batches)]))
        with np.errstate(invalid="ignore"):
            return (figures - figures.mean(axis=0)) * np.sqrt((batches - 1) / batches)


def _read_padded(
    readings: Mapping[str, Sequence[Reading]],
    size: int,
    cohort: str,
    outcomes: Outcomes,
    tallies: Tallies,
) -> Array:
    figures = measures.read(outcomes, tallies, readings[cohort])
    return np.pad(figures, (0, size - len(figures)))


def _trial_changes(scenario: Scenario) -> list[Change]:
    """The changes that `trial-care` makes to its base, if the scenario asks for them."""
    if not (scenario.values.validation and scenario.values.validation.trial_care):
        return []
    entries = next(draft_of(scenario).bundled("trial-care")).entries.items()
    return [Change(key, entry) for key, entry in entries if entry.bundled_name == "trial-care"]


class _CohortBuilder:
    """Builds and caches the scenario of each study's cohort."""

    def __init__(
        self, base: ParameterSpace, trial: list[Change], observations: Sequence[Observation]
    ) -> None:
        self._base, self._trial_changes = base, trial
        self._months: dict[StudyCohort, list[tuple[int, bool]]] = defaultdict(list)
        for row in observations:
            for study in row.cohorts if not row.cannot_run else ():
                self._months[study].append((row.months, row.needs_next_month))
        self._cache: dict[str, tuple[str, Values]] = {}
        self.changes: dict[str, _StudyChanges] = {}
        self.notes: dict[Message, None] = {}

    def reading(self, row: Observation, study: StudyCohort) -> tuple[str, Reading, str]:
        """The name of the cohort that predicts an observation, the reading to take and its unit."""
        (name, values), outcome = self._cohort(row, study), row.measure
        known = measures.measures_of(Outcomes(values, Layout.of(values)))
        if outcome in MEASURES and outcome not in known:
            raise InputError.coded(_MISSING_SECTION[MEASURES[outcome].needs], outcome=outcome)
        if outcome not in known:
            remedy = suggest(outcome, known)
            raise InputError.coded("fitting.unknown-outcome", outcome=outcome, remedy=remedy)
        only_infected = study_cohorts.reports_only_infected(study)
        reading = Reading(outcome, row.from_months, row.months, only_infected)
        return name, reading, "ratio" if row.reference else known[outcome].unit

    def _cohort(self, row: Observation, study: StudyCohort) -> tuple[str, Values]:
        scenario, strategy = self._base.scenario, self._strategy(study)
        changes = self._trial_changes if study.care == TRIAL and strategy == SHARED else []
        entries = draft_of(scenario.strategy(strategy) if strategy else scenario).entries

        def values_with(changes: list[Change]) -> Values:
            return with_entries(scenario, apply_changes(entries, changes), {}).values

        values = values_with(changes)
        overrides_to = partial(study_cohorts.overrides_for, study, values, scenario.edition)
        # A row whose month is out of reach is refused alone, and spoils no other.
        overrides = overrides_to(row.months, row.needs_next_month)
        for end in sorted(set(self._months[study]), reverse=True):
            with suppress(InputError):
                overrides = overrides_to(*end)
                break
        if study.country or study.year:
            self._note_replaced(overrides)
        is_scenarios = not study_cohorts.describes_children(study)
        narrowing = denominators.overrides_for(row, values) if is_scenarios else {}
        overrides |= narrowing
        if (key := repr((strategy, bool(changes), overrides))) not in self._cache:
            name = ", ".join(filter(None, (row.study, row.arm, strategy))) or "the cohort"
            if name in self.changes:
                name += f" ({len(self.changes) + 1})"
            changes = [*changes, *read_changes(Values, overrides, Path(), _STUDY)]
            self._cache[key] = name, values_with(changes)
            self.changes[name] = _StudyChanges(strategy, changes, study)
        if is_scenarios and (
            note := denominators.note_on(row, self._cache[key][1], bool(narrowing))
        ):
            self.notes[note] = None
        return self._cache[key]

    def _note_replaced(self, overrides: study_cohorts.Overrides) -> None:
        """Caution of each input, given or to be fitted by the user, that a setting replaces."""
        scenario = self._base.scenario
        varied = {cells.key for parameter in self._base.parameters for cells in parameter.targets}
        for key in study_cohorts.OF_SETTING:
            if dotted(key) in overrides and (key in varied or is_set_by_user(scenario, key)):
                place = place_of(scenario, dotted(key))
                self.notes[Caution("fitting.replaced-by-setting", place, key=dotted(key))] = None

    def _strategy(self, study: StudyCohort) -> str:
        names = self._base.scenario.strategies
        if not study.strategy:
            return TRIAL if study.care == TRIAL and TRIAL in names else SHARED
        by_lower_case = {name.lower(): name for name in names}
        if study.strategy.lower() not in by_lower_case:
            remedy = suggest(study.strategy, names) if names else Message("fitting.has-no-strategy")
            raise InputError.coded("fitting.unknown-strategy", name=study.strategy, remedy=remedy)
        return by_lower_case[study.strategy.lower()]
