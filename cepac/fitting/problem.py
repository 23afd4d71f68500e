"""A calibration to outcomes as it is posed: its rows, priors and errors, and their faults."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from cepac._typing import Array
from cepac.evaluate.distributions import distribution_of, range_of
from cepac.evaluate.fitted_sets import sets_table
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.fitting import evidence
from cepac.fitting.estimation import FURTHEST_SCORE, Priors
from cepac.fitting.misfit import Misfit
from cepac.fitting.observations import observations_in
from cepac.fitting.predictions import Predictor
from cepac.messages import InputError, suggest
from cepac.scenario.inputs import place_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario


def is_asked_for(scenario: Scenario) -> bool:
    settings = scenario.values.calibration
    return bool(settings and (settings.outcomes or settings.vary is not None))


@dataclass(frozen=True)
class Problem:
    """A scenario's calibration, checked before anything is simulated."""

    predictor: Predictor
    priors: Priors
    misfit: Misfit
    held_back: int  # rows marked `check` or `context`

    @classmethod
    def of(cls, scenario: Scenario) -> "Problem":
        settings = scenario.values.calibration
        assert settings
        if not (settings.outcomes and settings.vary):
            raise InputError(
                f"{scenario.name}: give both calibration.outcomes, the rows to fit, and "
                "calibration.vary, the names of the [uncertainty] sections to fit them with."
            )
        vary, place = list(dict.fromkeys(settings.vary)), place_of(scenario, "calibration.vary")
        ranged = scenario.values.uncertainty
        if name := next((name for name in vary if name not in ranged), None):
            others = f", or name one that exists. {suggest(name, ranged)}" if ranged else "."
            raise InputError(
                f"{place}: '{name}' has no range. Add a section [{dotted(('uncertainty', name))}] "
                f"with lowest and highest{others}"
            )
        rows = observations_in(settings.outcomes)
        if not (to_fit := [one for one in rows if one.split in ("", "fit")]):
            raise InputError(f"{settings.outcomes.rows.origin}: no row's split is fit. Mark some.")
        predictor = Predictor.of(scenario, to_fit, vary)
        for one, reason in predictor.refused:
            if not (one.cannot_run and predictor.observations):
                raise InputError(f"{one.place}: {reason}")
        predictor.space.refuse_overlaps()
        priors = _priors(predictor.space)
        errors = Misfit.of(predictor.observations, settings.between_study_sd)
        sets_table(predictor.space, [])  # a cell that cannot be named must not wait for the end
        return cls(predictor, priors, errors, len(rows) - len(to_fit))

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.predictor.space.parameters]

    @property
    def start(self) -> Array:
        """The scores of the scenario's own values."""
        return self.priors.scores(np.array([one.base for one in self.predictor.space.parameters]))

    def sets(self, scores: Array) -> list[ParameterSet]:
        values = self.priors.values(scores).tolist()
        return [ParameterSet(dict(zip(self.names, own, strict=True))) for own in values]

    def refuse_impossible_ends(self) -> None:
        ends = [side * FURTHEST_SCORE * np.ones(len(self.names)) for side in (-1, 1)]
        try:
            for parameters in self.sets(np.array(ends)):
                self.predictor.space.values_at(parameters)
        except InputError as error:
            raise InputError(
                f"The fit could leave an input's range, so narrow it. {error}"
            ) from None


def check_observations(scenario: Scenario) -> None:
    """Find the faults of a scenario's own outcomes and studies, without simulating them."""
    if is_asked_for(scenario):
        Problem.of(scenario).refuse_impossible_ends()
    if scenario.values.validation and scenario.values.validation.studies:
        evidence.predictor_of(scenario.replace({"validation.evidence": False}))


def _priors(space: ParameterSpace) -> Priors:
    """A section without a distribution is uniform over its range."""
    distributions = []
    for one in space.parameters:
        if one.given.distribution:
            distributions.append(distribution_of(one))
        else:
            lowest, highest = range_of(one)
            if one.quantity.whole:  # or each end would be half as likely as the rest
                lowest, highest = round(lowest) - 0.5, round(highest) + 0.5
            distributions.append(stats.uniform(lowest, highest - lowest))
    return Priors(distributions, [one.quantity.whole for one in space.parameters])
