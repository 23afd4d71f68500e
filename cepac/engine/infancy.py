"""Mothers, transmission and infant testing in the kernel's units."""

from collections import Counter
from typing import Any

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.layout import Layout
from cepac.engine.units import NEVER, NONE, cumulative_hazard, rate_of, risk_of, structs, with_ratio
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.scenario.schema.quantities import value_at
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table

_STAGE = {name: position for position, name in enumerate(LABELS["test_stage"])}
# Offsets that give a test its own random stream: if it is timed from entry, or shares its month.
_SINCE_ENTRY_OFFSET, _REPEAT_OFFSET = 1 << 15, 1 << 16


def mother_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    mother = values.mother
    assert mother
    axes = {"mother_cd4": LABELS["mother_cd4"], "prophylaxis": layout.prophylaxis}
    shares = mother.prophylaxis.at(**axes).cumsum(axis=1)
    position = {name: index for index, name in enumerate(layout.prophylaxis)}
    tests = mother.tests.rows.records() if mother.tests else []
    tests.sort(key=lambda test: test["age_months"])
    art_changes = mother.monthly_art_start_risk, mother.monthly_art_stop_risk
    inputs = {
        **vars(mother),
        "transmit": layout.is_exposed,
        "prophylaxis_cdf": shares / shares[:, -1:],
        "feedings": structs("Breastfeeding", map(vars, mother.feedings)),
        "death_rate": rate_of(mother.mortality.at(**axes)),
        **dict.fromkeys(["in_utero_share", "acute_by_delivery"], 0.0),
        **dict.fromkeys(["delivery_risk", "breastfeeding_hazard", "acute_hazard"]),
        "has_course": layout.follows_mothers,
        "infection_hazard": _hazard_by_age(mother.monthly_infection_risk, layout),
        "death_rate_without_hiv": float(rate_of(mother.monthly_death_risk_without_hiv)),
        "art_change_hazard": np.array([_hazard_by_age(risk, layout) for risk in art_changes]),
        "no_prophylaxis": position.get(NO_PROPHYLAXIS, NONE),
        "latest_art": position[mother.art_names[-1]] if mother.art_names else 0,
        "is_art": np.array([name in mother.art_names for name in position], np.intc),
        "test_months": np.array([test["age_months"] for test in tests], np.intc),
        "test_uptake": _on_every_date([test["uptake"] for test in tests], layout),
    }
    if layout.is_exposed and (risks := values.transmission):
        monthly = risks.breastfeeding.at(**axes, age_from_months=np.arange(layout.end_month + 1))
        ratios = np.where(inputs["is_art"], risks.unsuppressed_rate_ratio, 1.0)
        monthly = _by_suppression(monthly, ratios[:, None])
        inputs |= vars(risks) | {
            "delivery_risk": _by_suppression(risks.by_delivery.at(**axes), ratios),
            "breastfeeding_hazard": cumulative_hazard(rate_of(monthly)),
            "acute_hazard": _hazard_by_age(risks.acute_breastfeeding, layout),
        }
    return inputs


def _on_every_date(uptakes: list[float], layout: Layout) -> Array:
    """Uptakes as [test, date], for a cohort, whose dates are its ages."""
    return np.broadcast_to(np.reshape(uptakes, (-1, 1)), (len(uptakes), layout.end_month + 1))


def _by_suppression(risks: Array, ratios: Array) -> Array:
    """Risks by a mother's CD4 and prophylaxis, behind an axis: suppressed on ART, or not."""
    if (ratios == 1).all():
        return np.array([risks, risks])
    unsuppressed = risk_of(with_ratio(rate_of(risks), ratios))
    return np.array([risks, np.minimum(unsuppressed, risks.max(axis=1, keepdims=True))])


def _hazard_by_age(risk: float | Table, layout: Layout) -> Array:
    ages = np.arange(layout.end_month + 1 if layout.follows_mothers else 1)
    return cumulative_hazard(rate_of(value_at(risk, age_from_months=ages)))


def testing_inputs(values: Values, layout: Layout) -> dict[str, Any]:
    """The infant tests, and their stages in order, which come in the same months for all."""
    by_age: list[tuple[int, int, int]] = []
    since_entry: list[tuple[int, int, int]] = []
    tests, seen = [], Counter[int]()
    for index, test in enumerate(values.tests):
        assay, steps = values.assays[test.assay], since_entry if test.is_since_entry else by_age
        returned = test.month + assay.delay_months
        steps += [(test.month, index, _STAGE["sample"]), (returned, index, _STAGE["result"])]
        confirmation = NONE
        for second in assay.confirmation:
            confirmation = layout.assays.index(second)
            confirmed = returned + values.assays[second].delay_months
            steps.append((confirmed, index, _STAGE["confirmation"]))
        # By its time, so that a test has the same random numbers in every schedule that has it.
        time = test.month + (_SINCE_ENTRY_OFFSET if test.is_since_entry else 0)
        stream = time + seen[time] * _REPEAT_OFFSET
        seen[time] += 1
        positions = {"assay": layout.assays.index(test.assay), "confirmation": confirmation}
        tests.append(vars(test) | positions | {"stream": stream})
    return {
        **(vars(values.testing) if values.testing else {"false_positive_care_months": 0}),
        "steps": _sorted_steps(by_age),
        "steps_since_entry": _sorted_steps(since_entry),
        "tests": structs("Test", tests),
        "uptake": _on_every_date([test.uptake for test in values.tests], layout),
        "assays": structs("Assay", (vars(values.assays[name]) for name in layout.assays)),
    }


def _sorted_steps(steps: list[tuple[int, int, int]]) -> Array:
    closed = [*sorted(steps), (NEVER, 0, 0)]
    return structs("TestStep", ({"month": m, "test": t, "stage": s} for m, t, s in closed))
