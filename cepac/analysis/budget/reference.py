"""The model's HIV deaths in a budget's first year, beside an outside estimate like Spectrum's."""

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.analysis.budget.intakes import budget_of, intakes_of
from cepac.engine.cohort import Cohort
from cepac.engine.counts import Counts
from cepac.engine.tallies import Tallies, as_counts
from cepac.evaluate.cohort_model import CohortModel
from cepac.evaluate.model import evaluate
from cepac.evaluate.parameter_space import BASE_CASE, ParameterSpace
from cepac.evaluate.run import Run
from cepac.messages import InputError, Message
from cepac.outcomes.declared import Outcomes
from cepac.scenario.changes import Source
from cepac.scenario.inputs import entries_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_15_MONTHS

_MONTHS = [f"month {month}" for month in range(12)]
_HIV_CAUSES = [index for index, cause in enumerate(LABELS["cause"]) if cause != "non_aids"]
# Deaths are rare, so fewer would blur the comparison. More would not sharpen it.
_COHORT_SIZE = 200_000


def reference_notes(current: Scenario, run: Run) -> list[Message]:
    """A note that sets current practice's HIV deaths against `budget.reference_hiv_deaths`."""
    if not (reference := budget_of(current).reference_hiv_deaths):
        return []
    source = Source.parse(entries_of(current)["budget", "reference_hiv_deaths"].source).citation
    outside = {"reference": reference, "source": source or Message("budget.your-own-figure")}
    try:
        deaths = _hiv_deaths_in_first_year(current, run)
    except InputError:  # such as a group that enters at 15 or over
        return [Message("budget.reference-unmatched", **outside)]
    ratio = deaths / reference
    return [Message("budget.reference-deaths", deaths=deaths, ratio=ratio, **outside)]


def _hiv_deaths_in_first_year(current: Scenario, run: Run) -> float:
    """Simulate the budget's first year, ending each child's follow-up at 15 as Spectrum does."""
    end_months = min(current.values.end_age_months, AGE_15_MONTHS)
    first_year = {"budget.years": 1, "budget.uptake": 1, "end_age_months": end_months}
    scenario = current.replace({**first_year, "economics.comparator": None, "strategies.now": {}})
    model = CohortModel(_MONTHS, Cohort(_COHORT_SIZE, 0), 1, _monthly_hiv_deaths)
    deaths = 0.0
    for intake in intakes_of(scenario):
        monthly = evaluate(model, ParameterSpace.of(intake.scenario), [BASE_CASE], run).ravel()
        deaths += (monthly @ intake.weights([1.0])).item() / _COHORT_SIZE
    return deaths


def _monthly_hiv_deaths(_: str, outcomes: Outcomes, tallies: Tallies) -> Array:
    layout, terms = outcomes.layout, outcomes.valuation.terms
    matrix = np.zeros(layout.shape, np.longlong)
    tallies.add_to(matrix)
    deaths = [term for cause in _HIV_CAUSES for term in terms("deaths", cause=cause)]
    priced = Counts.of(layout, as_counts(matrix, layout)).weighted_sum(deaths)
    monthly = layout.by_months_since_entry(priced)
    return np.pad(monthly, (0, len(_MONTHS) - len(monthly)))
