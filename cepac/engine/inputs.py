"""A scenario's values as the dense arrays that the kernel and the exact solver read."""

import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from cepac import _kernel
from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.age_bands import band_starts
from cepac.engine.care import care_inputs
from cepac.engine.disease import disease_inputs
from cepac.engine.infancy import mother_inputs, testing_inputs
from cepac.engine.layout import Layout
from cepac.engine.sampling import PLAIN, Sampling
from cepac.engine.units import NEVER, NONE, rate_of, scaled_cd4, structs
from cepac.scenario.schema.cohort import Group
from cepac.scenario.schema.quantities import value_at
from cepac.scenario.schema.treatment import BEGINS, Intervention
from cepac.scenario.schema.values import Values


@dataclass(frozen=True)
class KernelInputs:
    """A scenario as the kernel reads it. Each part has the fields of cython_src/inputs.pxi."""

    layout: Layout
    entry: SimpleNamespace
    disease: SimpleNamespace
    care: SimpleNamespace
    interventions: SimpleNamespace
    mothers: SimpleNamespace | None
    testing: SimpleNamespace

    def fingerprint(self) -> str:
        """A digest of all that the kernel reads. Equal digests give equal counts."""
        digest = hashlib.sha256(repr(self.layout).encode())
        for part in (part for part in vars(self).values() if isinstance(part, SimpleNamespace)):
            plain = []
            for value in vars(part).values():
                if not isinstance(value, np.ndarray):
                    plain.append(value)
                elif value.dtype.names:  # its bytes have padding
                    plain.append(value.tolist())
                else:
                    plain.append(value.shape)
                    digest.update(np.ascontiguousarray(value).data)
            digest.update(repr(plain).encode())
        return digest.hexdigest()


def build_inputs(
    values: Values, sampling: Sampling = PLAIN, layout: Layout | None = None
) -> KernelInputs:
    layout = layout or Layout.of(values, sampling.weight)
    ages = band_starts(values)
    disease, care = disease_inputs(values, layout, ages), care_inputs(values, layout, ages)
    return KernelInputs(
        layout,
        _part(_kernel.Entry, _entry_inputs(values, layout) | vars(sampling)),
        _part(_kernel.Disease, disease),
        _part(_kernel.Care, disease | care),
        _part(_kernel.Interventions, _intervention_inputs(values, layout, ages)),
        _part(_kernel.Mothers, mother_inputs(values, layout)) if values.mother else None,
        _part(_kernel.Testing, testing_inputs(values, layout)),
    )


def _part(declared: type[_kernel.Part], inputs: Mapping[str, Any]) -> SimpleNamespace:
    """Select the inputs that one of the kernel's parts has fields for."""
    return SimpleNamespace(**{name: inputs[name] for name in declared.fields()})


def _entry_inputs(values: Values, layout: Layout) -> dict[str, Any]:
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


def _intervention_inputs(values: Values, layout: Layout, ages: Array) -> dict[str, Any]:
    offered = values.offered.values()
    *rates, _ = LABELS["rate"]  # The last stands for each type of event.
    ratios = np.ones((len(offered), len(ages), len(rates) + len(layout.events)))
    for by_band, intervention in zip(ratios, offered, strict=True):
        for position, rate in enumerate(rates):
            ratio = getattr(intervention, f"{rate}_ratio", 1.0)
            by_band[:, position] = value_at(ratio, age_from_months=ages)
        by_event = intervention.event_rate_ratio.at(age_from_months=ages, event=layout.events)
        by_band[:, len(rates) :] = by_event
    return {
        "count": len(offered),
        "rules": structs("Intervention", map(_course_rules, values.offered, offered)),
        "ratios": ratios,
        "affected_rates": np.flatnonzero((ratios != 1).any(axis=(0, 1))).astype(np.intc),
    }


def _course_rules(name: str, course: Intervention) -> dict[str, Any]:
    bounds = {"below_cd4_pct": course.below_cd4_pct, "below_cd4_count": course.below_cd4_count}
    occasion = "entry" if course.begins == "breastfeeding" else course.begins
    return {
        **vars(course),
        **{key: np.inf if bound is None else scaled_cd4(bound) for key, bound in bounds.items()},
        "begins": BEGINS.choices.index(course.begins),
        "occasion": BEGINS.choices.index(occasion),
        "duration_months": course.course_months or NEVER,
        "effect_months": course.effect_months or 0,
        "dose_interval_months": course.dose_interval_months or (NEVER if course.has_doses else 0),
        "dose_effect_months": course.dose_effect_months or 0,
        "only_known_exposed": course.only_known_exposed,
        "only_unsuppressed": course.only_unsuppressed,
        "stop_rate": rate_of(course.monthly_stop_risk),
        # By name, so that it reaches the same children in every strategy that has it.
        "stream": zlib.crc32(name.encode()),
    }
