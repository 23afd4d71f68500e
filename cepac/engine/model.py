"""A Scenario as the dense arrays that the kernel and the exact solver read."""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from cepac.engine.care import Care, build_care
from cepac.engine.counts import Layout
from cepac.engine.disease import Disease, band_starts, build_disease
from cepac.engine.infancy import Mothers, Testing, build_mothers, build_testing
from cepac.scenario.scenario import Scenario


@dataclass(frozen=True)
class Model:
    layout: Layout
    disease: Disease
    care: Care
    mothers: Mothers | None
    testing: Testing


def build_model(scenario: Scenario) -> Model:
    layout = Layout.of(scenario)
    ages = band_starts(scenario, layout)
    return Model(
        layout,
        build_disease(scenario, layout, ages),
        build_care(scenario, layout, ages),
        build_mothers(scenario, layout),
        build_testing(scenario, layout),
    )


def fingerprint(part: Any) -> str:
    """Models with the same fingerprint give the same counts."""
    if isinstance(part, np.ndarray):
        return hashlib.sha256(repr(part.shape).encode() + part.tobytes()).hexdigest()
    if is_dataclass(part):
        inner = [fingerprint(getattr(part, field.name)) for field in fields(part)]
        return hashlib.sha256(repr(inner).encode()).hexdigest()
    return repr(part)
