"""What `sensitivity` and `psa` hand on to an adult model, and what suits only one kind of model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cepac.evaluate.run import Run
from cepac.messages import InputError
from cepac.scenario.inputs import Inputs


@dataclass(frozen=True)
class Request:
    """The arguments that `sensitivity` and `psa` share."""

    seed: int
    people_per_agent: int | None
    strategies: Sequence[str] | None
    comparator: str | None
    threshold: float | None
    outcomes: Sequence[str] | None
    run: Run


def refuse_children(inputs: Inputs[Any], **is_given: bool) -> None:
    """Refuse the options of the pediatric model that were given for an adult one."""
    for option, given in is_given.items():
        if given:
            raise InputError(
                f"{inputs.name}: --{option} is for the pediatric model, and these inputs are for "
                f"{inputs.model}. Leave it out."
            )


def refuse_agents(inputs: Inputs[Any], people_per_agent: int | None) -> None:
    if people_per_agent is not None:
        raise InputError(
            f"{inputs.name}: this model has no agents to count. Leave out --people-per-agent."
        )
