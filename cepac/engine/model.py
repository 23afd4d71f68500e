"""A scenario's values as the dense arrays that the kernel and the exact solver read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from cepac import _kernel
from cepac.engine.age_bands import band_starts
from cepac.engine.care import care_inputs
from cepac.engine.disease import disease_inputs
from cepac.engine.entry import entry_inputs
from cepac.engine.infancy import mother_inputs, testing_inputs
from cepac.engine.interventions import intervention_inputs
from cepac.engine.layout import Layout
from cepac.engine.sampling import PLAIN, Sampling
from cepac.scenario.schema.values import Values


@dataclass(frozen=True)
class Model:
    """Each part has the fields that cython_src/inputs.pxi declares for it."""

    layout: Layout
    entry: SimpleNamespace
    disease: SimpleNamespace
    care: SimpleNamespace
    interventions: SimpleNamespace
    mothers: SimpleNamespace | None
    testing: SimpleNamespace

    def fingerprint(self) -> str:
        """A digest of all that the kernel reads. Models with the same one give the same counts."""
        digest = hashlib.sha256(repr(self.layout).encode())
        for part in (own for own in vars(self).values() if isinstance(own, SimpleNamespace)):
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


def build_model(values: Values, sampling: Sampling = PLAIN) -> Model:
    layout = Layout.of(values, sampling.weight)
    ages = band_starts(values)
    disease, care = disease_inputs(values, layout, ages), care_inputs(values, layout, ages)
    return Model(
        layout,
        _part(_kernel.Entry, entry_inputs(values, layout) | vars(sampling)),
        _part(_kernel.Disease, disease),
        _part(_kernel.Care, disease | care),
        _part(_kernel.Interventions, intervention_inputs(values, layout, ages)),
        _part(_kernel.Mothers, mother_inputs(values, layout)) if values.mother else None,
        _part(_kernel.Testing, testing_inputs(values, layout)),
    )


def _part(declared: type[_kernel.Part], offered: Mapping[str, Any]) -> SimpleNamespace:
    return SimpleNamespace(**{name: offered[name] for name in declared.fields()})
