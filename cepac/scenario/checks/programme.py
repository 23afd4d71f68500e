"""Faults in adherence, planned changes, doses by weight and interventions, taken together."""

from collections import defaultdict

from cepac import limits
from cepac.messages import InputError, Place
from cepac.scenario.checks.clinical import check_names, check_shares
from cepac.scenario.inputs import Inputs, draft_of, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.interventions import Intervention
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, WEIGHT_KG, items
from cepac.scenario.schema.treatment import Transition
from cepac.scenario.schema.values import Values
from cepac.tables.table import Table, is_total


def check(scenario: Inputs[Values]) -> None:
    values = scenario.values
    if values.adherence:
        classes = values.adherence.classes
        for row, label in enumerate(classes.rows.cells["class"]):
            if is_total(label):
                raise InputError(
                    f"{classes.rows.place(row)}: a row of totals is no class. Delete it."
                )
        check_shares(classes.rows.origin, classes.rows.cells["share"])
        _check_limit(classes.rows.origin, "classes", len(classes.rows), limits.ADHERENCE_CLASSES)
    if values.art and values.lines:
        _check_counselling(scenario)
        if values.art.transition:
            _check_transition(scenario, values.art.transition)
    for name in values.lines:
        if (price := values.regimens[name].monthly_cost) and price.edges(WEIGHT_KG):
            _check_weights(scenario, price)
    _check_limit(
        Place.of(scenario=scenario.name),
        "interventions",
        len(values.interventions),
        limits.INTERVENTIONS,
    )
    for name, intervention in values.interventions.items():
        _check_intervention(scenario, name, intervention)


def _check_limit(place: Place, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{place}: there are {count} {what}, and the limit is {limit}. Merge some."
        )


def _check_counselling(scenario: Inputs[Values]) -> None:
    assert scenario.values.art
    rules = scenario.values.art.monitoring
    if rules.viral_load and rules.counselling_resuppression and not rules.counselling_months:
        place = place_of(scenario, "art.monitoring.counselling_resuppression")
        if "counselling_months" not in {key[-1] for key in draft_of(scenario).entries}:
            raise InputError(
                f"{place}: counselling has no length. Give art.monitoring.counselling_months, or "
                "set that to 0 for no counselling."
            )


def _check_transition(scenario: Inputs[Values], transition: Transition) -> None:
    lines = scenario.values.lines
    for key, names in (("from", transition.from_), ("to", [transition.to])):
        check_names(place_of(scenario, f"art.transition.{key}"), "line of art.lines", names, lines)
    if not transition.from_:
        raise InputError(
            f"{place_of(scenario, 'art.transition.from')}: no regimen is named. Name one of "
            "art.lines, or remove the section."
        )
    if transition.line(lines) is None:
        last = next(name for name in reversed(lines) if name in transition.from_)
        raise InputError(
            f"{place_of(scenario, 'art.transition.to')}: children can only move to a later line, "
            f"and {transition.to} does not come after {last} in art.lines ({', '.join(lines)}). "
            "Reorder art.lines, or name a later one."
        )


def _check_weights(scenario: Inputs[Values], price: Table) -> None:
    values = scenario.values
    if not (values.costs and (bands := values.costs.weight_bands)):
        raise InputError(
            f"{price.rows.origin}: a price by weight needs the children's weight by age. Give "
            f"costs.weight_bands, with the columns {AGE} and {WEIGHT_KG}."
        )
    shares = defaultdict(list)
    for row, band in enumerate(items(bands)):
        shares[band[AGE]].append(band.get("share", 1.0))
        if band[WEIGHT_KG] < (lightest := price.edges(WEIGHT_KG)[0]):
            raise InputError(
                f"{bands.rows.place(row)}: no price covers {band[WEIGHT_KG]:g} kg, since "
                f"{price.rows.origin} starts at {lightest:g} kg. Add a row there."
            )
    for age, own in shares.items():
        check_shares(bands.rows.origin, own, f" for {AGE} = {age}")
    if min(shares) > (youngest := values.cohort.youngest_months):
        raise InputError(
            f"{bands.rows.origin}: no weight is given for ages {youngest} to {min(shares) - 1} "
            f"months. Add a row with {AGE} = {youngest}."
        )


def _check_intervention(scenario: Inputs[Values], name: str, one: Intervention) -> None:
    values = scenario.values

    def refuse(key: str, fault: str) -> None:
        raise InputError(f"{place_of(scenario, dotted(('interventions', name, key)))}: {fault}")

    if name == "cotrimoxazole" and values.cotrimoxazole:
        refuse("begins", "[cotrimoxazole] is there too. Remove one, or give this another name.")
    if one.oldest_months < one.youngest_months:
        refuse("oldest_months", f"it is below youngest_months, {one.youngest_months}. Swap them.")
    if one.doses and one.duration_months:
        refuse("doses", "the number of doses sets the course's length. Remove duration_months.")
    if (one.doses or 1) > 1 and not one.dose_interval_months:
        refuse("doses", f"{one.doses} doses need the time between them. Give dose_interval_months.")
    if one.doses and not (one.dose_interval_months or one.effect_months or one.dose_effect_months):
        refuse("doses", "nothing says how long the dose protects. Give dose_effect_months.")
    if one.dose_effect_months and one.effect_months:
        refuse("dose_effect_months", "effect_months also says how long it protects. Remove one.")
    last_dose = one.youngest_months + ((one.doses or 1) - 1) * (one.dose_interval_months or 0)
    if last_dose > one.oldest_months:
        refuse(
            "doses",
            f"the last would come at {last_dose} months at the earliest, after oldest_months. "
            "Give fewer doses, a shorter interval or a higher age.",
        )
    if one.begins == "breastfeeding" and not values.mother:
        refuse("begins", "only [mother] says who is breastfed. Add it, or begin at entry.")
    if one.transmission_rate_ratio != 1 and one.begins not in ("entry", "breastfeeding"):
        refuse(
            "transmission_rate_ratio",
            "only a child without HIV can be protected. Begin at entry or breastfeeding.",
        )
    youngest = max(one.youngest_months, values.cohort.youngest_months)
    oldest = min(one.oldest_months, values.last_age_months - 1)
    if one.below_cd4_pct is None and one.below_cd4_count is not None and youngest < AGE_5_MONTHS:
        refuse(
            "below_cd4_count",
            "under age 5, CD4 is a percentage. Give below_cd4_pct too (100 for all), or set "
            f"youngest_months to {AGE_5_MONTHS}.",
        )
    if one.below_cd4_count is None and one.below_cd4_pct is not None and oldest >= AGE_5_MONTHS:
        refuse(
            "below_cd4_pct",
            "from age 5, CD4 is a count. Give below_cd4_count too (10000 for all), or set "
            f"oldest_months to {AGE_5_MONTHS - 1}.",
        )
