"""A study's mothers as changes to a scenario: their prophylaxis, suppression and breastfeeding."""

import re
from collections import defaultdict
from typing import Any

from cepac._editions import FIRST
from cepac.fitting.places import Setting
from cepac.messages import InputError
from cepac.scenario.checks.clinical import add_up_to_1
from cepac.scenario.countries.figures import BREASTFEEDING
from cepac.scenario.keys import dotted
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS, Mother
from cepac.scenario.schema.observations import StudyCohort
from cepac.scenario.schema.values import Values

TWELVE_WEEKS_MONTHS = 3
_OF_HIV_STATUS = ("hiv_share", "known_share", "infected_in_pregnancy_share")
# Mothers' ART was efavirenz, on which 17% of DolPHIN-2's had 1,000 copies or more at delivery.
_DOLUTEGRAVIR_YEAR, _UNSUPPRESSED_BEFORE_IT = 2019, 0.17


def mother_overrides(
    study: StudyCohort, values: Values, setting: Setting | None, edition: str
) -> dict[str, Any]:
    """Give a study's mothers known HIV, and the care that its row or its setting says."""
    mother = values.mother
    assert mother
    unused = (*_OF_HIV_STATUS, "monthly_infection_risk", "tests")
    changes: dict[str, Any] = {f"mother.{key}": None for key in unused}
    changes |= _suppression_overrides(study, mother)
    if mix := _stated_mix(study) or (setting.mothers_mix() if setting else {}):
        changes |= _prophylaxis_overrides(mix, values, may_stop_art=edition != FIRST)
    stated = study.breastfed_share, study.breastfeeding_months
    for key, value in zip(BREASTFEEDING, stated, strict=True):
        value = setting.countries_value(key) if value is None and setting else value
        changes |= {} if value is None else {dotted(key): value}
    if study.mother_low_cd4_share is not None:
        changes["mother.low_cd4_share"] = study.mother_low_cd4_share
    if study.infection == "unexposed":
        changes["mother.hiv_share"] = 0
    if study.infection == "postnatal":
        changes["transmission.by_delivery"] = 0
    if study.infection == "by_12_weeks":
        changes["mother.breastfeeding_mean_months"] = TWELVE_WEEKS_MONTHS
        changes["mother.breastfeeding_sd_months"] = 0
    return changes


def _stated_mix(study: StudyCohort) -> dict[str, float]:
    """Read a mix such as `art-in-pregnancy 93%; none 7%`, or the one kind that all had."""
    if study.mother_prophylaxis and study.mothers_mix:
        raise InputError.coded("fitting.mix-and-prophylaxis")
    if not study.mothers_mix:
        return {study.mother_prophylaxis: 1} if study.mother_prophylaxis else {}
    mix = {}
    for part in filter(str.strip, study.mothers_mix.lower().split(";")):
        found = re.fullmatch(r"\s*(.+?)[\s:=]+(\d+(?:[.,]\d+)?)\s*(%?)\s*", part)
        if not found or found[1] in mix:
            raise InputError.coded("fitting.bad-mix", part=part.strip())
        mix[found[1]] = float(found[2].replace(",", ".")) / (100 if found[3] else 1)
    if not add_up_to_1(list(mix.values())):
        raise InputError.coded("fitting.mix-total", total=sum(mix.values()))
    return mix


def _prophylaxis_overrides(
    mix: dict[str, float], values: Values, may_stop_art: bool
) -> dict[str, Any]:
    assert values.mother and values.transmission
    known = values.transmission.by_delivery.edges("prophylaxis") or (NO_PROPHYLAXIS, *mix)
    shares = defaultdict[str, float](float, {NO_PROPHYLAXIS: 0} if NO_PROPHYLAXIS in known else {})
    for typed, share in mix.items():
        name = "art" if typed not in known and typed.startswith("art") else typed
        if name not in known:
            raise InputError.coded("fitting.no-prophylaxis", name=typed, known=known)
        shares[name] += share
    changes: dict[str, Any] = {"costs.mother_art": None}
    if may_stop_art and shares.keys() & values.mother.art_names:
        shares |= {name: shares[name] for name in values.mother.art_names}
    else:
        of_art = "art", "unsuppressed_share", "art_stop_before_delivery_share"
        of_changes = "monthly_art_stop_risk", "monthly_art_start_risk"
        changes |= {f"mother.{key}": None for key in (*of_art, *of_changes)}
    rows = [{"prophylaxis": name, "share": share} for name, share in shares.items()]
    return changes | {"mother.prophylaxis": rows}


def _suppression_overrides(study: StudyCohort, mother: Mother) -> dict[str, Any]:
    """A stated share is of mothers whose viral load was measured, and so who were still in care."""
    if not mother.unsuppressed_share:
        return {}
    if (share := study.mothers_suppressed_share) is not None:
        return {"mother.unsuppressed_share": 1 - share, "mother.art_stop_before_delivery_share": 0}
    is_earlier = study.year and study.year < _DOLUTEGRAVIR_YEAR
    return {"mother.unsuppressed_share": _UNSUPPRESSED_BEFORE_IT} if is_earlier else {}
