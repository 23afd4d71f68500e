"""What the model gives for rows of observed outcomes, at any parameter sets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from cepac._typing import Array
from cepac.engine.cohort import Cohort
from cepac.engine.layout import Layout
from cepac.engine.sampling import PLAIN, Sampling
from cepac.engine.tallies import Tallies
from cepac.evaluate.checkpoint import Checkpoint
from cepac.evaluate.evaluator import Evaluator
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.run import Run
from cepac.evaluate.space import ParameterSpace
from cepac.fitting import study_cohorts
from cepac.fitting.observations import Observation
from cepac.messages import InputError, Place, suggest
from cepac.outcomes import measures
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.measures import MEASURES, Reading
from cepac.scenario.changes import Change, Entry, apply_changes, read_changes
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import draft_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.observations import StudyCohort
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key

TRIAL = "trial"  # a strategy of this name is the care of the studies that were trials
_MEAN_AT_INFECTION = (("cd4", "mean_pct"), ("cd4", "sd_pct"))


@dataclass(frozen=True)
class _CohortSpace(ParameterSpace):
    """Its strategies are cohorts: each is a strategy of the scenario with a study's changes."""

    cohorts: Mapping[str, tuple[str, list[Change]]] = field(default_factory=dict)

    @property
    def strategies(self) -> tuple[str, ...]:
        return tuple(self.cohorts)

    @cached_property
    def sampling(self) -> Sampling:
        all_values = list(self.base_values.values())
        is_plain = any(values.cohort.weighted_sampling is False for values in all_values)
        return PLAIN if is_plain else Sampling.of(all_values)

    def entries_under(
        self, name: str, shared: Mapping[Key, Entry], at: ParameterSet
    ) -> dict[Key, Entry]:
        strategy, changes = self.cohorts[name]
        return apply_changes(super().entries_under(strategy, shared, at), changes)


@dataclass(frozen=True)
class Predictor:
    """The rows that can be run, and the cohorts to simulate for them. Equal ones run once."""

    observations: Sequence[Observation]
    refused: Sequence[tuple[Observation, str]]  # with the reason
    units: Sequence[str]
    space: ParameterSpace
    readings: Mapping[str, Sequence[Reading]]  # by cohort
    places: Sequence[Sequence[tuple[int, int]]]  # by row: its cohort and reading, then any other's

    @classmethod
    def of(
        cls, scenario: Scenario, observations: Sequence[Observation], vary: Sequence[str] = ()
    ) -> "Predictor":
        base = ParameterSpace.of(scenario, vary)
        cohorts, usable, refused = _Cohorts(base, _trial_changes(scenario), observations), [], []
        readings, places, units = defaultdict[str, list[Reading]](list), [], []
        for one in observations:
            try:
                if one.cannot_run:
                    raise InputError(one.cannot_run)
                own = [cohorts.reading(one, study) for study in _studies(one)]
            except InputError as error:
                refused.append((one, str(error)))
                continue
            for name, reading, _ in own:
                readings[name].append(reading)
            places.append([(list(readings).index(n), readings[n].index(r)) for n, r, _ in own])
            usable.append(one)
            units.append(own[0][2])
        changes = {name: cohorts.changes[name] for name in readings}
        space = _CohortSpace(base.scenario, base.parameters, changes)
        return cls(usable, refused, units, space, dict(readings), places)

    def by_batch(
        self,
        sets: Sequence[ParameterSet],
        cohort: Cohort,
        batches: int,
        run: Run,
        checkpoint: Checkpoint | None = None,
    ) -> Array:
        """[set, batch, cohort, reading]. Every set and cohort meets the same children."""
        size = max(map(len, self.readings.values()))
        names, read = [""] * size, partial(_read, self.readings, size)
        kept = checkpoint or Checkpoint()
        evaluator = Evaluator(self.space, names, cohort, run, batches, kept, read)
        return evaluator.evaluate(sets).swapaxes(1, 2)

    def rows(self, readings: Array) -> Array:
        """Readings, as the last two axes, to the figure of each row."""
        figures = []
        for own, *reference in self.places:
            with np.errstate(divide="ignore", invalid="ignore"):
                figures.append(
                    readings[..., *own] / (readings[..., *reference[0]] if reference else 1)
                )
        return np.stack(figures, axis=-1)

    def mean(self, by_batch: Array) -> Array:
        """[set, row]. A batch that had no child to measure is left out."""
        return self.rows(_mean_of_batches(by_batch))

    def deviations(self, by_batch: Array) -> Array:
        """[batch, row] of one set, whose cross products are the Monte Carlo covariance of `mean`.

        They come from leaving out each batch in turn (the jackknife), which suits ratios too.
        """
        batches = len(by_batch)
        without = np.array([np.delete(by_batch, at, axis=0) for at in range(batches)])
        figures = self.mean(without)
        with np.errstate(invalid="ignore"):
            return (figures - figures.mean(axis=0)) * np.sqrt((batches - 1) / batches)


def _mean_of_batches(by_batch: Array) -> Array:
    is_known = np.isfinite(by_batch)
    with np.errstate(invalid="ignore"):
        return np.where(is_known, by_batch, 0).sum(axis=1) / is_known.sum(axis=1)


def _read(
    readings: Mapping[str, Sequence[Reading]],
    size: int,
    cohort: str,
    outcomes: Outcomes,
    tallies: Tallies,
) -> Array:
    found = measures.read(outcomes, tallies, readings[cohort])
    return np.pad(found, (0, size - len(found)))


def _studies(one: Observation) -> list[StudyCohort]:
    return [one.cohort, *([one.reference] if one.reference else [])]


def _trial_changes(scenario: Scenario) -> list[Change]:
    """The keys that `trial-care` sets itself, if the scenario asks for them."""
    if not (scenario.values.validation and scenario.values.validation.trial_care):
        return []
    entries = next(draft_of(scenario).bundled("trial-care")).entries.items()
    return [Change(key, own) for key, own in entries if own.bundled_name == "trial-care"]


class _Cohorts:
    """Makes each study's cohort when it is first asked for."""

    def __init__(
        self, base: ParameterSpace, trial: list[Change], observations: Sequence[Observation]
    ) -> None:
        self._base, self._trial = base, trial
        self._months: dict[StudyCohort, list[tuple[int, bool]]] = defaultdict(list)
        for one in observations:
            for study in _studies(one) if not one.cannot_run else ():
                self._months[study].append((one.months, one.needs_next_month))
        self._made: dict[str, tuple[str, Values]] = {}
        self.changes: dict[str, tuple[str, list[Change]]] = {}

    def reading(self, one: Observation, study: StudyCohort) -> tuple[str, Reading, str]:
        """The cohort's name, what to read off it, and the unit."""
        name, values = self._cohort(one, study)
        known = measures.measures_of(Outcomes(values, Layout.of(values)))
        if one.outcome in MEASURES and one.outcome not in known:
            lacks = {"lines": "ART", "has_care": "care", "is_exposed": "cohort.exposed"}
            raise InputError(
                f"{one.outcome} needs {lacks[MEASURES[one.outcome].needs]}, which this cohort does "
                "not have. Add that, or choose another outcome."
            )
        if one.outcome not in known:
            remedy = suggest(one.outcome, known)
            raise InputError(f"the outcome '{one.outcome}' is unknown. {remedy}")
        alone = study_cohorts.is_of_the_infected(study)
        return (
            name,
            Reading(one.outcome, one.from_months, one.months, alone),
            known[one.outcome].unit,
        )

    def _cohort(self, one: Observation, study: StudyCohort) -> tuple[str, Values]:
        scenario, strategy = self._base.scenario, self._strategy(study)
        changes = self._trial if study.care == TRIAL and strategy == SHARED else []
        entries = draft_of(scenario.strategy(strategy) if strategy else scenario).entries
        values = Scenario(
            scenario.name, apply_changes(entries, changes), {}, scenario.edition
        ).values
        # A row whose month is out of reach is refused alone, and spoils no other.
        study_cohorts.overrides_for(study, values, one.months, one.needs_next_month)
        last = max(own for own in self._months[study] if self._reaches(study, values, *own))
        overrides = study_cohorts.overrides_for(study, values, *last)
        self._refuse_stale_cd4(study)
        if (key := repr((strategy, bool(changes), overrides))) not in self._made:
            name = ", ".join(filter(None, (one.study, one.arm, strategy))) or "the cohort"
            if name in self.changes:
                name += f" ({len(self.changes) + 1})"
            changes = [
                *changes,
                *read_changes(Values, overrides, Path(), Place.of(origin="the study")),
            ]
            made = Scenario(scenario.name, apply_changes(entries, changes), {}, scenario.edition)
            self._made[key], self.changes[name] = (name, made.values), (strategy, changes)
        return self._made[key]

    def _reaches(self, study: StudyCohort, values: Values, month: int, one_more: bool) -> bool:
        try:
            study_cohorts.overrides_for(study, values, month, one_more)
        except InputError:
            return False
        return True

    def _strategy(self, study: StudyCohort) -> str:
        known = {name.lower(): name for name in self._base.scenario.strategies}
        if not study.strategy:
            return TRIAL if study.care == TRIAL and TRIAL in known.values() else SHARED
        if study.strategy.lower() not in known:
            remedy = suggest(study.strategy, known.values()) if known else "The scenario has none."
            raise InputError(f"there is no strategy '{study.strategy}'. {remedy}")
        return known[study.strategy.lower()]

    def _refuse_stale_cd4(self, study: StudyCohort) -> None:
        varied = {place.key for one in self._base.parameters for place in one.places}
        enters_infected = study.infection == "postnatal" and study_cohorts.has_ages(study)
        if enters_infected and varied.intersection(_MEAN_AT_INFECTION):
            raise InputError(
                "its children enter with the scenario's CD4 at infection, which would not follow "
                "the fit. Leave the row out, or do not vary cd4.mean_pct and cd4.sd_pct."
            )
