"""Faults and cautions on the programme: ART, adherence, doses by weight and interventions."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cepac import limits
from cepac.messages import Caution, Fault
from cepac.scenario.checks.clinical import add_up_to_1, is_as_bundled, missing_cost, unknown_name
from cepac.scenario.inputs import Inputs, draft_of, place_of, typed_names
from cepac.scenario.keys import dotted
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, WEIGHT_KG, items
from cepac.scenario.schema.treatment import Art, Intervention, Transition
from cepac.scenario.schema.values import Values
from cepac.tables.rows import Rows
from cepac.tables.table import Table, is_total

_LINES = "art.lines"
_CEILING_KEYS = ("art.cd4_ceiling_pct", "art.cd4_ceiling_count")
_CONVERSION_KEYS = ("cd4.count_at_age_5.intercept", "cd4.count_at_age_5.cells_per_point")


def faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    values = scenario.values
    if values.art:
        yield from _art_faults(scenario, values.art)
    if cotrimoxazole := values.cotrimoxazole:
        if (end := cotrimoxazole.end_age_months) < cotrimoxazole.start_age_months:
            place = place_of(scenario, "cotrimoxazole.end_age_months")
            yield Fault("checks.ends-before-start", place, end=end)
        if values.costs and cotrimoxazole.monthly_cost is None:
            yield missing_cost(scenario, ("cotrimoxazole", "monthly_cost"))
    if values.adherence:
        yield from _adherence_faults(values.adherence.classes.rows)
    if (count := len(values.interventions)) > (limit := limits.INTERVENTIONS):
        place = place_of(scenario, "interventions")
        yield Fault("checks.too-many-interventions", place, count=count, limit=limit)
    for name, intervention in values.interventions.items():
        for key, fault in _intervention_faults(values, name, intervention):
            yield fault.changed(place=place_of(scenario, dotted(("interventions", name, key))))


def _art_faults(scenario: Inputs[Values], art: Art) -> Iterator[Fault]:
    values, regimens, rules = scenario.values, scenario.values.regimens, art.monitoring
    for name in values.regimens_used:
        if name not in regimens:
            place = place_of(scenario, _LINES if name in art.lines else "art.transition.to")
            yield unknown_name(place, "regimen", name, regimens)
        elif (price := regimens[name].monthly_cost) and price.edges(WEIGHT_KG):
            yield from _weight_faults(values, price)
        elif values.costs and price is None:
            yield missing_cost(scenario, ("regimens", name, "monthly_cost"))
    if (count := len(art.lines)) > (limit := limits.ART_LINES):
        yield Fault("checks.too-many-lines", place_of(scenario, _LINES), count=count, limit=limit)
    for key, criteria in (("art.start.events", art.start), ("art.monitoring.events", rules)):
        for name in criteria.events:
            if name not in values.event_names:
                yield unknown_name(place_of(scenario, key), "event", name, values.event_names)
    if not art.lines:
        return
    if rules.viral_load and rules.counselling_resuppression and not rules.counselling_months:
        key = "art.monitoring.counselling_months"
        if tuple(key.split(".")) not in draft_of(scenario).entries:
            place = place_of(scenario, "art.monitoring.counselling_resuppression")
            yield Fault("checks.counselling-length", place, key=key)
    if art.young_children and (name := art.young_children.regimen) not in art.lines:
        place = place_of(scenario, "art.young_children.regimen")
        yield unknown_name(place, "line", name, art.lines)
    if art.transition and set(art.lines) <= regimens.keys():
        yield from _transition_faults(scenario, art.transition)


def _transition_faults(scenario: Inputs[Values], transition: Transition) -> Iterator[Fault]:
    """Faults in a planned change of regimen, which must start from a line and never lead back."""
    lines = scenario.values.lines
    unknown = [name for name in transition.from_ if name not in lines]
    for name in unknown:
        yield unknown_name(place_of(scenario, "art.transition.from"), "line", name, lines)
    if transition.oldest_months < (youngest := transition.youngest_months):
        place = place_of(scenario, "art.transition.oldest_months")
        yield Fault("checks.ages-swapped", place, youngest=youngest)
    if not transition.from_:
        yield Fault("checks.no-transition", place_of(scenario, "art.transition.from"), key=_LINES)
    elif not unknown and transition.line(scenario.values.regimens_used) is None:
        last = next(name for name in reversed(lines) if name in transition.from_)
        place, to = place_of(scenario, "art.transition.to"), transition.to
        yield Fault("checks.earlier-line", place, to=to, last=last, lines=lines, key=_LINES)


def _adherence_faults(classes: Rows) -> Iterator[Fault]:
    totals = [row for row, label in enumerate(classes.cells["class"]) if is_total(label)]
    for row in totals:
        yield Fault("checks.total-as-class", classes.place(row))
    if not (totals or add_up_to_1(classes.cells["share"])):
        yield Fault("checks.shares", classes.origin, total=sum(classes.cells["share"]))
    if (count := len(classes) - len(totals)) > (limit := limits.ADHERENCE_CLASSES):
        yield Fault("checks.too-many-classes", classes.origin, count=count, limit=limit)


def _weight_faults(values: Values, price: Table) -> Iterator[Fault]:
    """Faults in costs.weight_bands, which must give each age a weight that this price covers."""
    if not (values.costs and (bands := values.costs.weight_bands)):
        yield Fault("checks.no-weights", price.rows.origin, key="costs.weight_bands")
        return
    rows, lightest, shares_by_age = bands.rows, price.edges(WEIGHT_KG)[0], defaultdict(list)
    for band in items(bands):
        shares_by_age[band[AGE]].append(band.get("share", 1.0))
    if (weight := min(rows.cells[WEIGHT_KG])) < lightest:
        place, table = rows.place(rows.cells[WEIGHT_KG].index(weight)), price.rows.origin
        yield Fault("checks.unpriced-weight", place, weight=weight, table=table, lightest=lightest)
    for age, shares in shares_by_age.items():
        if not add_up_to_1(shares):
            yield Fault("checks.shares-by-age", rows.origin, total=sum(shares), age=age)
    if (first := min(shares_by_age)) > (youngest := values.cohort.youngest_months):
        yield Fault("checks.no-weight-for-age", rows.origin, first=youngest, last=first - 1)


def _intervention_faults(
    values: Values, name: str, course: Intervention
) -> Iterator[tuple[str, Fault]]:
    """The faults of one intervention, each with the key under it that is at fault."""
    doses, interval = course.doses or 1, course.dose_interval_months or 0
    last_dose = course.youngest_months + (doses - 1) * interval
    if name == "cotrimoxazole" and values.cotrimoxazole:
        yield "begins", Fault("checks.cotrimoxazole-twice")
    if course.oldest_months < course.youngest_months:
        yield "oldest_months", Fault("checks.ages-swapped", youngest=course.youngest_months)
    elif last_dose > course.oldest_months:
        yield "doses", Fault("checks.late-dose", age=last_dose)
    if course.doses and course.duration_months:
        yield "doses", Fault("checks.doses-and-duration")
    elif doses > 1 and not interval:
        yield "doses", Fault("checks.no-dose-interval", doses=doses)
    elif course.doses and not (interval or course.effect_months or course.dose_effect_months):
        yield "doses", Fault("checks.no-dose-effect")
    if course.dose_effect_months and course.effect_months:
        yield "dose_effect_months", Fault("checks.two-effect-lengths")
    if course.monthly_stop_risk and course.effect_months:
        yield "monthly_stop_risk", Fault("checks.drop-out-with-lasting-effect")
    if course.only_unsuppressed and not (values.mother and values.cohort.exposed):
        yield "offered_to", Fault("checks.unsuppressed-needs-births")
    if course.begins == "breastfeeding" and not (values.mother or values.cohort.exposed):
        yield "begins", Fault("checks.breastfeeding-needs-mothers")
    if course.transmission_rate_ratio != 1 and course.begins not in ("entry", "breastfeeding"):
        yield "transmission_rate_ratio", Fault("checks.protection-after-infection")
    has_pct, has_count = course.below_cd4_pct is not None, course.below_cd4_count is not None
    youngest = max(course.youngest_months, values.cohort.youngest_months)
    oldest = min(course.oldest_months, values.last_age_months - 1)
    if has_count and not has_pct and youngest < AGE_5_MONTHS:
        yield "below_cd4_count", Fault("checks.count-under-5")
    if has_pct and not has_count and oldest >= AGE_5_MONTHS:
        yield "below_cd4_pct", Fault("checks.percentage-from-5")


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    values = scenario.values
    art, conversion = values.art, values.cd4.count_at_age_5
    if not art or not art.lines:
        return
    rules, regimens = art.monitoring, [values.regimens[n] for n in values.regimens_used]
    cd4_rules = (rules.cd4_fall_share, rules.below_cd4_pct, rules.below_cd4_count)
    is_monitored = rules.viral_load or any(cd4_rules) or rules.events
    moves = art.transition or any(regimen.monthly_toxicity_risk for regimen in regimens)
    if len(art.lines) + art.stop_after_last_failure > 1 and not is_monitored and not moves:
        yield Caution("checks.failure-unseen", place_of(scenario, "art.monitoring.viral_load"))
    if art.transition and is_monitored and rules.on_confirmed_failure != "stay":
        yield from _transition_cautions(scenario, art.transition)
    yield from _weight_cautions(values)
    yield from () if art.toxicity_keeps_line else _toxicity_cautions(scenario, art)
    resistance = any(regimen.monthly_resistance_risk for regimen in regimens)
    resistance = resistance or any(group.resistant_share for group in values.cohort.rows)
    if rules.on_confirmed_failure == "resistance-test" and not resistance:
        place = place_of(scenario, "art.monitoring.on_confirmed_failure")
        yield Caution("checks.no-resistance", place)
    for line, following in pairwise(typed_names(scenario, art.lines)):
        if line == following:
            yield Caution("checks.repeated-line", place_of(scenario, _LINES), key=_LINES, name=line)
    if values.passes_age_5 and conversion and (ceiling := art.cd4_ceiling_count) is not None:
        cells = conversion.intercept + conversion.cells_per_point * art.cd4_ceiling_pct
        is_kept = cells > ceiling and not art.cd4_cut_to_ceiling
        if is_kept and not is_as_bundled(scenario, "lifetime", _CEILING_KEYS + _CONVERSION_KEYS):
            place = place_of(scenario, "art.cd4_ceiling_count")
            yield Caution("checks.ceilings-differ", place, cells=cells, ceiling=ceiling)


def _weight_cautions(values: Values) -> Iterator[Caution]:
    """A caution for each band of a price that starts inside one of costs.weight_bands."""
    if not (values.costs and (bands := values.costs.weight_bands)):
        return
    weights = sorted(set(bands.rows.cells[WEIGHT_KG]))
    for name in values.regimens_used:
        if not (price := values.regimens[name].monthly_cost):
            continue
        for edge in price.edges(WEIGHT_KG):
            if weights[0] < edge < weights[-1] and edge not in weights:
                place = price.rows.cell_place(price.rows.cells[WEIGHT_KG].index(edge), WEIGHT_KG)
                taken = next(weight for weight in weights if weight > edge)
                yield Caution("checks.weight-between-bands", place, edge=edge, taken=taken)


def _transition_cautions(scenario: Inputs[Values], transition: Transition) -> Iterator[Caution]:
    """A caution if the user listed the new regimen as a line, so that failure leads to it too."""
    lines, draft = scenario.values.lines, draft_of(scenario)
    if transition.to not in lines[1:] or draft.entries["art", "lines"].bundled_name:
        return
    before = lines[lines.index(transition.to, 1) - 1]
    if before in transition.from_ and transition.is_for_all:
        return
    # A regimen of routine care is a line in its own right.
    if transition.to not in next(draft.bundled("routine-care")).entries["art", "lines"].value:
        name, before = typed_names(scenario, (transition.to, before))
        place = place_of(scenario, _LINES)
        yield Caution("checks.change-is-a-line", place, key=_LINES, name=name, before=before)


def _toxicity_cautions(scenario: Inputs[Values], art: Art) -> Iterator[Caution]:
    """A caution for each toxic regimen that has a line after it."""
    planned = scenario.values.regimens_used[len(art.lines) :] if art.lines[1:] else ()
    for name in dict.fromkeys([*art.lines[:-1], *planned]):
        if scenario.values.regimens[name].monthly_toxicity_risk:
            place = place_of(scenario, dotted(("regimens", name, "monthly_toxicity_risk")))
            yield Caution("checks.toxicity-helps", place, key="art.toxicity_keeps_line")
