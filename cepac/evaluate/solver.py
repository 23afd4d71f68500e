"""What the evaluator needs of a model that simulates no children, such as an adult model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cepac._typing import Array
from cepac.evaluate.jobs import Case, Job
from cepac.evaluate.parameters import SetError
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError


@dataclass(frozen=True)
class Solver:
    """Gives the outcomes of some cases, as [case, outcome].

    `solve` may run on another machine, so it is a module's function or a `partial` of one. Its
    answer for a case must not depend on the cases beside it. `jobs.values_of` gives their inputs.
    """

    solve: Callable[[ParameterSpace, Sequence[Case]], Array]
    cases_at_once: int = 1

    def jobs(self, space: ParameterSpace, cases: Sequence[Case]) -> list[Job]:
        size = self.cases_at_once
        return [Job(space, cases[first : first + size]) for first in range(0, len(cases), size)]

    def __call__(self, job: Job) -> Array:
        """As [case, batch, outcome], where the whole population is the one batch."""
        try:
            return self.solve(job.space, job.cases)[:, None]
        except SetError:
            raise
        except InputError as error:
            first, *others = job.cases
            if others:  # one of them fails alone too, and is then named
                for case in job.cases:
                    self(Job(job.space, [case]))
            if others or not first.parameters.values:
                raise
            raise first.parameters.fault(error) from None
