"""One child, month by month. A trace is the kernel's counts for a cohort of that child alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cepac import _kernel, limits
from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS, WITHOUT_HIV
from cepac.engine.inputs import build_inputs
from cepac.engine.tallies import as_counts
from cepac.engine.units import CD4_SCALE
from cepac.scenario.inputs import typed_names
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.quantities import AGE_5_MONTHS
from cepac.scenario_io.loading import ScenarioLike, load

# The order of a month's care. Any other count that has words for a trace comes after these.
_IN_ORDER = (
    *("tests", "test_errors", "test_results", "care_steps", "toxicities", "services"),
    *("art_steps", "line_starts"),
)


def trace(scenario: ScenarioLike, child: int = 0, seed: int = 0) -> pd.DataFrame:
    """Follow one child month by month: the very child that a cohort with this seed counts.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    child : int
        The child's number in the cohort, from 0.
    seed : int
        The cohort's seed.

    Returns
    -------
    DataFrame
        By age in months: the child's CD4, events, care and death.

    Examples
    --------
    >>> cepac.trace("lifetime", child=3)["care"].iloc[0]
    'enters care, visit, starts lopinavir'
    """
    scenario = load(scenario)
    model = build_inputs(scenario.values)
    layout = model.layout
    matrix = np.zeros(layout.shape, np.longlong)
    cd4 = np.full(layout.end_month, np.nan)
    seed = limits.whole_number("seed", seed, 0, limits.SEED)
    child = limits.whole_number("child", child, 0, limits.CHILDREN - 1)
    records = layout.blank_records(1)
    _kernel.simulate(_kernel.Inputs(model), seed, child, 1, matrix, records, cd4)
    counts, (record,) = Counts.of(layout, as_counts(matrix, layout)), records
    cd4, is_young = cd4[layout.ages] / CD4_SCALE, layout.ages < AGE_5_MONTHS
    months = pd.DataFrame(index=pd.Index(layout.ages, name="age_months"))
    months["sex"] = "female" if counts["girls"][0] else "male"
    months["cd4_pct"] = np.where(is_young, cd4, np.nan)
    if layout.count_edges:
        months["cd4_count"] = np.where(is_young, np.nan, cd4)
    months["event"] = _label(counts["events"].sum(axis=0), layout.events)
    months["death"] = _label(counts.deaths_by_cause, LABELS["cause"])
    if layout.prophylaxis:
        months["nurture"] = _label(counts["nurture"], LABELS["nurture"])
    if layout.is_exposed:
        months["infection"] = _label(counts["infections"], LABELS["route"])
    if layout.groups:
        months["group"] = layout.groups[int(record[layout.record_columns["group"]])]
    if layout.adherence_classes:
        class_index = int(record[layout.record_columns["adherence_class"]])
        months["adherence"] = layout.adherence_classes[class_index]
    if layout.interventions:
        names = typed_names(scenario, layout.interventions)
        months["interventions"] = _label(counts["on_course"], names)
    if layout.has_art_steps:
        months["resistant"] = counts["resistant"] > 0
    if layout.has_care:
        months = months.assign(**_care_columns(counts, scenario))
    return months[counts.alive > 0]


def _care_columns(counts: Counts, scenario: Scenario) -> dict[str, list[str]]:
    layout, regimens = counts.layout, typed_names(scenario, scenario.values.regimens_used)
    names = {"line": regimens, "assay": typed_names(scenario, layout.assays)}
    steps = [
        step
        for count in dict.fromkeys([*_IN_ORDER, *COUNTS])
        for step in layout.named_rows(count, COUNTS[count].trace, names).items()
    ]
    stop = layout.first_rows["care_steps"] + LABELS["care_step"].index("stops")
    steps.sort(key=lambda step: stop in step[1])  # ART stops after the visit that finds the failure
    labels, rows = zip(*steps, strict=True)
    statuses = np.vstack([counts["alive"].sum(axis=(1, 2)), counts["uninfected"]])
    return {
        "status": _label(statuses, (*LABELS["status"], *WITHOUT_HIV.values())[: len(statuses)]),
        "regimen": _label(counts["on_line"], regimens),
        "care": _label(np.array(list(map(counts.of_rows, rows))), labels),
    }


def _label(counts: Array, labels: Sequence[str]) -> list[str]:
    """Describe each month of a traced child by the labels of the counts that are not 0."""
    return [", ".join(np.repeat(labels, month)) if month.any() else "" for month in counts.T]
