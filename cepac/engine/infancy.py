"""Mothers, transmission and infant testing as dense arrays. model.pxi gives the axes."""

from dataclasses import dataclass

import numpy as np

from cepac._typing import Array
from cepac.engine.counts import Layout
from cepac.engine.rates import rate_of, summed_before
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.infancy import MOTHER_CD4

_SAMPLE, _RESULT, _CONFIRMATION = range(3)  # the stages of a test


@dataclass(frozen=True)
class Mothers:
    low_cd4_share: float
    breastfeeding_share: float
    breastfeeding_mean_months: float
    breastfeeding_sd_months: float
    in_utero_share: float
    prophylaxis_cdf: Array
    death_rate: Array
    delivery_risk: Array
    breastfeeding_hazard: Array


@dataclass(frozen=True)
class Testing:
    false_positive_months: int
    steps: Array
    tests: Array
    assays: Array


def build_mothers(scenario: Scenario, layout: Layout) -> Mothers | None:
    mother = scenario.values.mother
    if not mother:
        return None
    kinds = {"mother_cd4": MOTHER_CD4.choices, "prophylaxis": layout.prophylaxis}
    shares = mother.prophylaxis.at(**kinds).cumsum(axis=1)
    risks = scenario.values.transmission if layout.is_exposed else None
    months = np.arange(layout.end_month + 1)
    return Mothers(
        low_cd4_share=mother.low_cd4_share,
        breastfeeding_share=mother.breastfeeding_share,
        breastfeeding_mean_months=mother.breastfeeding_mean_months,
        breastfeeding_sd_months=mother.breastfeeding_sd_months,
        in_utero_share=risks.in_utero_share if risks else 0,
        prophylaxis_cdf=shares / shares[:, -1:],
        death_rate=rate_of(mother.mortality.at(**kinds)),
        delivery_risk=risks.by_delivery.at(**kinds) if risks else np.zeros((0, 0)),
        breastfeeding_hazard=summed_before(
            rate_of(risks.breastfeeding.at(**kinds, age_from_months=months))
        )
        if risks
        else np.zeros((0, 0, 0)),
    )


def build_testing(scenario: Scenario, layout: Layout) -> Testing:
    """Every test's stages come in known months, so they are put in order once, for all children."""
    values = scenario.values
    steps, tests = [], []
    for index, (age, name, uptake) in enumerate(values.tests):
        assay = values.assays[name]
        returned = age + assay.delay_months
        steps += [(age, index, _SAMPLE), (returned, index, _RESULT)]
        second = -1
        for other in assay.confirmation:
            second = layout.assays.index(other)
            steps.append((returned + values.assays[other].delay_months, index, _CONFIRMATION))
        # By age, so that a test meets the same luck in every schedule that has it.
        luck = age + (sum(test[0] == age for test in values.tests[:index]) << 16)
        tests.append((uptake, layout.assays.index(name), second, luck))
    assays = [
        (
            a.sensitivity,
            a.specificity,
            a.error_risk,
            a.repeat_share,
            a.return_share,
            a.linkage_share,
        )
        for a in map(values.assays.__getitem__, layout.assays)
    ]
    return Testing(
        false_positive_months=values.testing.false_positive_care_months if values.testing else 0,
        steps=np.array([*sorted(steps), (layout.end_month, 0, 0)], "i4, i4, i4"),
        tests=np.array(tests, "f8, i4, i4, i8"),
        assays=np.array(assays, ", ".join(["f8"] * 6)),
    )
