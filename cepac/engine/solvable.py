"""What the exact solver can solve. It refuses all else, so a new rule is never left out unseen."""

from cepac.engine.model import Model, build_model
from cepac.messages import InputError
from cepac.scenario import keys
from cepac.scenario.inputs import entries_of
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.values import Values

# By section. Any other key of these sections must have its default, which is "off".
_SOLVED = {
    "cohort": "entry_age_months female_share",
    "cd4": "mean_pct sd_pct decline count_at_age_5 decline_from_age_5",
    "events": "risk risk_from_age_5",
    "mortality": "acute chronic chronic_from_age_5 non_aids acute_multiplier chronic_multiplier "
    "chronic_in_event_month",
    "mother": "low_cd4_share prophylaxis mortality breastfeeding_share breastfeeding_mean_months "
    "breastfeeding_sd_months replacement_feeding_end_age_months orphan_end_age_months",
}
# These change no count, or none without a section that is refused.
_WITHOUT_EFFECT = (
    "brief",
    *("description", "costs", "quality", "discounting", "economics", "report", "uncertainty"),
    *("validation", "calibration", "regimens", "adherence", "assays", "transmission", "budget"),
    *("country", "disability"),
)


def solvable_model(scenario: Scenario) -> Model:
    for key, entry in entries_of(scenario).items():
        if key == ("end_age_months",):
            fault = "runs past age 5" if scenario.values.passes_age_5 else ""
        elif key[0] not in _SOLVED:
            fault = "" if key[0] in _WITHOUT_EFFECT else f"has [{key[0]}]"
        else:
            is_off = entry.value == keys.find(Values, key).default
            is_solved = key[1] in _SOLVED[key[0]].split()
            fault = "" if is_off or is_solved else f"sets {keys.dotted(key)}"
        if fault:
            raise InputError(
                f"{scenario.name}: the exact solver, which fits use too, takes untreated children "
                f"with HIV under 5, and this scenario {fault}. Simulate it instead."
            )
    return build_model(scenario.replace({"mother": None}).values)
