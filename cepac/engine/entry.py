"""Who enters, in the kernel's units."""

from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac.engine.layout import Layout
from cepac.engine.rates import scaled_cd4
from cepac.engine.structs import NONE, structs
from cepac.scenario.schema.cohort import Group
from cepac.scenario.schema.values import Values


def entry_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    rows = values.cohort.rows if layout.groups else []
    children = np.cumsum([0.0, *(row.children for row in rows)])
    return {
        "has_groups": bool(rows),
        "uses_exposure": bool(rows) or layout.follows_mothers or layout.is_weighted,
        "follow_up_months": layout.follow_up_months,
        "rows": structs("Entrant", (_entrant(row, values, layout) for row in rows)),
        "share_before": children[:-1] / children[-1],
    }


def _entrant(row: Group, values: Values, layout: Layout) -> dict[str, Any]:
    cd4 = row.cd4(values.cd4)
    return {
        **vars(row),
        **{f"cd4_{name}": scaled_cd4(number) for name, number in vars(cd4).items()},
        "is_count": row.cd4_count is not None,
        "group": layout.groups.index(row.group),
        "oldest_months": row.oldest,
        "status": LABELS["status"].index(row.status) if row.status else NONE,
        "line": values.lines.index(row.regimen) if row.regimen else 0,
        "months_on_art": NONE if row.months_on_art is None else row.months_on_art,
    }
