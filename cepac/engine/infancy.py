"""Mothers, transmission and infant testing in the kernel's units."""

from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac.engine.layout import Layout
from cepac.engine.rates import rate_of, summed_before
from cepac.engine.structs import structs
from cepac.scenario.schema.values import Values

_STAGE = {name: position for position, name in enumerate(LABELS["test_stage"])}
_STREAMS_OF_AN_AGE = 1 << 16  # apart, for several tests at one age


def mother_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    mother = values.mother
    assert mother
    kinds = {"mother_cd4": LABELS["mother_cd4"], "prophylaxis": layout.prophylaxis}
    shares = mother.prophylaxis.at(**kinds).cumsum(axis=1)
    inputs = {
        **vars(mother),
        "transmit": layout.is_exposed,
        "prophylaxis_cdf": shares / shares[:, -1:],
        "death_rate": rate_of(mother.mortality.at(**kinds)),
        "in_utero_share": 0.0,
        "delivery_risk": None,
        "breastfeeding_hazard": None,
    }
    if layout.is_exposed and (risks := values.transmission):
        monthly = risks.breastfeeding.at(**kinds, age_from_months=np.arange(layout.end_month + 1))
        inputs |= vars(risks) | {
            "delivery_risk": risks.by_delivery.at(**kinds),
            "breastfeeding_hazard": summed_before(rate_of(monthly)),
        }
    return inputs


def testing_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    """Every test's stages come in known months, so they are put in order once, for all children."""
    steps, tests = [], []
    for index, (age, name, uptake) in enumerate(values.tests):
        assay = values.assays[name]
        returned = age + assay.delay_months
        steps += [(age, index, _STAGE["sample"]), (returned, index, _STAGE["result"])]
        test = {"uptake": uptake, "assay": layout.assays.index(name), "confirmation": -1}
        for second in assay.confirmation:
            test["confirmation"] = layout.assays.index(second)
            confirmed = returned + values.assays[second].delay_months
            steps.append((confirmed, index, _STAGE["confirmation"]))
        # By age, so that a test has the same random numbers in every schedule that has it.
        earlier = sum(other_age == age for other_age, _, _ in values.tests[:index])
        tests.append(test | {"stream": age + earlier * _STREAMS_OF_AN_AGE})
    in_order = [*sorted(steps), (layout.end_month, 0, 0)]
    return {
        **(vars(values.testing) if values.testing else {"false_positive_care_months": 0}),
        "steps": structs("TestStep", ({"month": m, "test": t, "stage": s} for m, t, s in in_order)),
        "tests": structs("Test", tests),
        "assays": structs("Assay", (vars(values.assays[name]) for name in layout.assays)),
    }
