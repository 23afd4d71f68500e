"""One child, month by month. A trace is the kernel's counts for a cohort of that child alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cepac import _kernel, limits
from cepac._typing import Array
from cepac.engine.counts import CAUSES, CD4_SCALE, NURTURES, ROUTES, STATUSES, Counts
from cepac.engine.model import build_model
from cepac.scenario.inputs import typed_names
from cepac.scenario.scenario import ScenarioLike, load
from cepac.scenario.schema.quantities import AGE_5_MONTHS


def trace(scenario: ScenarioLike, child: int = 0, seed: int = 0) -> pd.DataFrame:
    """The months of the very child that a cohort with this seed counts. The first is child 0."""
    scenario = load(scenario)
    model = build_model(scenario)
    layout = model.layout
    matrix = np.zeros(layout.shape, np.longlong)
    cd4 = np.full(layout.end_month, np.nan)
    _kernel.simulate(
        model,
        limits.whole_number("seed", seed, 0, limits.SEED),
        limits.whole_number("child", child, 0, limits.CHILDREN - 1),
        1,
        matrix,
        cd4_by_month=cd4,
    )
    counts = Counts.of(layout, matrix)
    cd4, is_young = cd4[layout.ages] / CD4_SCALE, layout.ages < AGE_5_MONTHS
    months = pd.DataFrame(
        {
            "sex": "female" if counts["girls"][0] else "male",
            "cd4_pct": np.where(is_young, cd4, np.nan),
            **({"cd4_count": np.where(is_young, np.nan, cd4)} if layout.count_edges else {}),
            "event": _label(counts["events"].sum(axis=0), layout.events),
            "death": _label(counts.deaths_by_cause, CAUSES),
        },
        index=pd.Index(layout.ages, name="age_months"),
    )
    if layout.prophylaxis:
        months["nurture"] = _label(counts["nurture"], NURTURES)
    if layout.is_exposed:
        months["infection"] = _label(counts["infections"], ROUTES)
    if layout.has_care:
        months = months.assign(
            **_care_columns(counts, typed_names(scenario, scenario.values.lines))
        )
    return months[counts.alive > 0]


def _care_columns(counts: Counts, regimens: Sequence[str]) -> dict[str, list[str]]:
    link, loss, back, failure, stop = counts["care_steps"]
    tests = [*counts["tests"], *counts["test_errors"], *counts["test_results"]]
    steps = [*tests, link, loss, back, failure, *counts["services"], *counts["line_starts"], stop]
    names = [
        *(
            f"{name} {step}"
            for step in ("test", "error", "result")
            for name in counts.layout.assays
        ),
        *("enters care", "is lost", "returns", "ART fails", "visit", "CD4 test", "viral load"),
        *(f"starts {name}" for name in regimens),
        "stops ART",
    ]
    statuses = np.vstack([counts["alive"].sum(axis=(1, 2)), counts["uninfected"]])
    return {
        "status": _label(statuses, (*STATUSES, "uninfected", "false_positive")[: len(statuses)]),
        "regimen": _label(counts["on_line"], regimens),
        "care": _label(np.array(steps), names),
    }


def _label(counts: Array, labels: Sequence[str]) -> list[str]:
    """For each month, the labels of the rows that count the child."""
    return [", ".join(np.repeat(labels, month)) if month.any() else "" for month in counts.T]
