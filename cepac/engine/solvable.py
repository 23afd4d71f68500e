"""The inputs that the exact solver takes. It refuses all others, so no new rule is left out."""

from cepac.engine.model import KernelInputs, build_inputs
from cepac.messages import InputError, Message
from cepac.scenario import keys
from cepac.scenario.inputs import entries_of, place_of_scenario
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
    *("description", "costs", "quality", "discounting", "economics", "report", "uncertainty"),
    *("validation", "calibration", "regimens", "adherence", "assays", "transmission", "budget"),
    *("brief", "country", "disability"),
)


def solvable_inputs(scenario: Scenario) -> KernelInputs:
    """The scenario's arrays for the exact solver, or an InputError if it has any other rule."""
    for key, entry in entries_of(scenario).items():
        reason, section = None, key[0]
        if section == "end_age_months":
            reason = Message("engine.passes-age-5") if scenario.values.passes_age_5 else None
        elif section in _SOLVED:
            is_off = entry.value == keys.find(Values, key).default
            if not is_off and key[1] not in _SOLVED[section].split():
                reason = Message("engine.sets-key", key=keys.dotted(key))
        elif section not in _WITHOUT_EFFECT:
            reason = Message("engine.has-section", section=section)
        if reason:
            place = place_of_scenario(scenario)
            raise InputError.coded("engine.not-solvable", place, reason=reason)
    return build_inputs(scenario.replace({"mother": None}).values)
