"""Inputs that are allowed, but that may not do what their author meant."""

from cepac.scenario.quantities import AGE, AGE_5_MONTHS
from cepac.scenario.scenario import Scenario


def cautions(scenario: Scenario) -> list[str]:
    values, notes = scenario._values, []
    last_band = max(values.mortality.non_aids.edges(AGE), default=0)
    if values.end_age_months > 2 * AGE_5_MONTHS and last_band < AGE_5_MONTHS:
        notes.append(
            f"mortality.non_aids has no band from age 5: its risk at {last_band} months holds to "
            "the end."
        )
    art = values.art
    if (
        art
        and len(art.lines) + art.stop_after_last_failure > 1
        and not any(value for _, value in art.monitoring)
    ):
        notes.append("art.monitoring has no way to find failure, so no child leaves line 1.")
    if values.care and not (
        scenario._entry_share or values.care.diagnosis_on_event or values.tests
    ):
        notes.append("No child can reach care, so care and treatment change nothing.")
    if values.tests and scenario._entry_share == 1:
        notes.append("Every child enters in care, so none is tested. Lower care.entry_share.")
    if values.transmission and not values.cohort.exposed:
        notes.append("[transmission] is not used: without cohort.exposed, every child has HIV.")
    return notes
