"""Trying each command's first steps, so that `cepac check` finds what would stop it later."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import cepac
from cepac._kinds import analysis_function
from cepac.analysis.sensitivity.ranges import Points
from cepac.evaluate.distributions import Distributions, check_uncertainty
from cepac.evaluate.parameter_space import ParameterSpace
from cepac.evaluate.run import CancelledError, Run
from cepac.fitting.evidence import predicts_studies
from cepac.fitting.outcome_calibration import check_observations, fits_outcomes
from cepac.messages import NOWHERE, Caution, InputError, Message
from cepac.scenario.citations import rows_set_by_user
from cepac.scenario.inputs import Inputs, draft_of
from cepac.scenario.scenario import Scenario

_FEW_CHILDREN = 2_000
_FEW_AGENTS = 20_000  # people to each
# The smallest runs of the adult models whose faults show only as they are solved.
_SMALLEST: dict[str, dict[str, Any]] = {
    "hsv2-therapy": {"draws": 0},
    "art-scale-up": {"individuals": 0},
}


class Rehearsal:
    """What would stop each command, and the cautions that it would give on ranges and on data."""

    def __init__(self, inputs: Inputs[Any]) -> None:
        self._inputs = inputs
        self._messages: list[Message] = []
        self._stopped = defaultdict[Message, list[str]](list)  # the commands, by their fault
        self._lacking: list[str] = []  # the commands that the scenario is not set up for
        if isinstance(inputs, Scenario):
            self._try_comparisons(inputs)
            self._try_fitting(inputs)
        else:
            self._try_adult_model()

    @property
    def cautions(self) -> list[Caution]:
        stops = [
            Caution(
                "scenario.stops-commands",
                NOWHERE.named_by(fault.place),
                commands=[f"`cepac {command}`" for command in dict.fromkeys(commands)],
                fault=fault,
            )
            for fault, commands in self._stopped.items()
        ]
        return [*stops, *(m for m in dict.fromkeys(self._messages) if isinstance(m, Caution))]

    @property
    def notes(self) -> list[Message]:
        names = list(dict.fromkeys(self._lacking))
        return [Message("scenario.not-set-up", commands=names)] if names else []

    @contextmanager
    def _trying(self, *commands: str, is_meant: bool = True) -> Iterator[None]:
        """Keep a block's faults against these commands, if the scenario is meant for them."""
        try:
            yield
        except InputError as error:
            for fault in error.faults if is_meant else ():
                self._stopped[fault] += commands
            self._lacking += () if is_meant else commands

    def _try_comparisons(self, scenario: Scenario) -> None:
        values, compares = scenario.values, len(scenario.strategies) > 1
        if values.projection:
            with self._trying("project", "sensitivity", "psa"):
                _start(cepac.project, scenario)
            self._try_ranges()
            return
        brief = ["brief"] if compares else []
        with self._trying("compare", "sensitivity", "psa", "brief", is_meant=compares):
            _start(cepac.compare, scenario)
        with self._trying(
            "budget", *(brief if values.budget else ()), is_meant=bool(values.budget)
        ):
            _start(cepac.budget, scenario)
        if values.economics.threshold is None:
            self._lacking += ["sensitivity", "psa"]
            brief = []
        self._try_ranges(brief, is_meant=compares)

    def _try_ranges(self, brief: Sequence[str] = (), is_meant: bool = True) -> None:
        inputs, sections = self._inputs, self._inputs.values.uncertainty
        self._lacking += [] if sections else ["sensitivity"]
        self._lacking += [] if any(s.distribution for s in sections.values()) else ["psa"]
        with self._trying("sensitivity", *brief, is_meant=is_meant):
            points = Points.spanning(space := ParameterSpace.of(inputs, list(sections)), 2, False)
            self._messages += points.cautions()
            points.check_extremes()
        named = {message.values["name"] for message in self._messages}  # One caution is enough.
        with self._trying("psa", *brief, is_meant=is_meant):
            distributions = Distributions.of((space := ParameterSpace.to_draw(inputs)).parameters)
            self._messages += [n for n in distributions.notes([]) if n.values["name"] not in named]
            distributions.check_extremes(space)

    def _try_fitting(self, scenario: Scenario) -> None:
        entries = draft_of(scenario).entries.items()
        fitting = [
            (key, entry) for key, entry in entries if key[0] in ("validation", "calibration")
        ]
        users = {key[0] for key, entry in fitting if any(rows_set_by_user(key, entry))}
        self._messages += check_observations(scenario)
        with self._trying("validate", is_meant="validation" in users):
            if not predicts_studies(scenario):
                _start(cepac.validate, scenario)
            elif scenario.values.validation and scenario.values.validation.studies:
                _with_few_children(cepac.validate, scenario, evidence=False)
        with self._trying("calibrate", is_meant="calibration" in users or fits_outcomes(scenario)):
            _with_few_children(_start, cepac.calibrate, scenario)

    def _try_adult_model(self) -> None:
        inputs, model = self._inputs, self._inputs.model
        with self._trying(f"adult {model}"):
            if model in _SMALLEST:
                analysis_function(model)(inputs, **_SMALLEST[model])
            else:
                _start(analysis_function(model), inputs)
        with self._trying("sensitivity", "psa"):
            check_uncertainty(inputs)
            self._try_ranges()
            if inputs.values.uncertainty:
                agents = _FEW_AGENTS if model == "zimbabwe-ncd" else None
                cepac.sensitivity(inputs, people_per_agent=agents, threads=1)


def _start(analysis: Callable[..., Any], inputs: Inputs[Any], **arguments: Any) -> None:
    """Run an analysis until it first reports progress, by when it has checked its inputs."""
    run: Run = Run(1, listener=lambda _: run.cancel())
    with suppress(CancelledError):
        analysis(inputs, run=run, **arguments)


def _with_few_children(call: Callable[..., Any], *arguments: Any, **options: Any) -> None:
    """Try a small cohort first. A refusal counts only at the usual size: some outcomes are rare."""
    try:
        call(*arguments, children=_FEW_CHILDREN, **options)
    except InputError:
        call(*arguments, **options)
