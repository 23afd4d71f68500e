"""Cautions on quantities that differ between strategies but have no price."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cepac.messages import Caution, Message, Place
from cepac.scenario.descriptions import InputDescription
from cepac.scenario.differences import differences
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.prices.conversion import amounts_in
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import Key

_VISITS: Key = ("care", "visit_interval_months")
_MONITORING = ("art", "monitoring")
_WHO_GETS_IT = (
    "begins offered_to youngest_months oldest_months below_cd4_pct below_cd4_count coverage "
    "duration_months monthly_stop_risk doses dose_interval_months"
)


class _Item(NamedTuple):
    """Something that is bought."""

    name: Message
    prices: list[Any]  # Any one of them is enough.
    drivers: list[Key]  # the inputs that say how much of it is given


def unpriced_cautions(strategies: Mapping[str, Inputs[Any]], comparator: str) -> Iterator[Caution]:
    """A caution on each item that a strategy gives more or less of than the comparator, for free.

    Only what a strategy sets counts. Any that saves lives also adds visits, and that is no news.
    """
    if not all(strategy.values.costs for strategy in strategies.values()):
        return  # A comparison says so already.
    items = {name: dict(_items(strategy.values)) for name, strategy in strategies.items()}
    differing: dict[tuple[Key, Message], list[str]] = defaultdict(list)
    for name, strategy in strategies.items():
        for key, item in {**items[comparator], **items[name]}.items():
            given = [items[side][key] for side in (comparator, name) if key in items[side]]
            if name == comparator or all(map(_is_priced, given)):
                continue
            if given[1:]:
                differs = bool(differences(strategies[comparator], strategy, item.drivers))
            else:  # Visits come with care, whose monthly cost may well include them.
                differs = item.drivers != [_VISITS]
            differing[key, item.name] += [name] if differs else []
    for (key, item_name), names in differing.items():
        if names:
            place = Place().named_by(place_of(strategies[names[0]], dotted(key)))
            price = {"input": InputDescription(Values, key).full_label, "key": dotted(key)}
            yield Caution(
                "idle.no-price", place, item=item_name, names=names, other=comparator, **price
            )


def _is_priced(item: _Item) -> bool:
    return any(price is not None and any(amounts_in(price)) for price in item.prices)


def _keys(section: Key, names: str) -> list[Key]:
    return [(*section, name) for name in names.split()]


def _items(values: Values) -> Iterator[tuple[Key, _Item]]:
    """What some children get, by the key of its price."""
    for key, item in (*_services(values), *_named_items(values)):
        if values.uses(key):
            yield key, item


def _services(values: Values) -> Iterator[tuple[Key, _Item]]:
    costs, mother = values.costs, ("mother",)
    viral_loads = _keys(_MONITORING, "viral_load_interval_months viral_load_uptake")
    if not (values.art and values.art.monitoring.viral_load_interval_months):
        viral_loads.append(_VISITS)
    cd4_tests = [
        _VISITS,
        ("art", "start"),
        *_keys(_MONITORING, "cd4_fall_share below_cd4_pct below_cd4_count"),
    ]
    high_results = [*viral_loads, (*_MONITORING, "result_return_share")]
    confirmed = [*high_results, *_keys(_MONITORING, "counselling_months counselling_resuppression")]
    on_art = "known_share tests art_uptake monthly_art_stop_risk monthly_art_start_risk"
    on_art += " breastfeeding_share breastfeeding_mean_months"
    for price, code, drivers in (
        ("visit", "idle.of-visits", [_VISITS]),
        ("viral_load_test", "idle.of-viral-loads", viral_loads),
        ("cd4_test", "idle.of-cd4-tests", cd4_tests),
        ("counselling", "idle.of-counselling", high_results),
        ("resistance_test", "idle.of-resistance-tests", confirmed),
        ("mother_test", "idle.of-mothers-tests", _keys(mother, "tests")),
        ("mother_art", "idle.of-mothers-art", _keys(mother, on_art)),
    ):
        yield ("costs", price), _Item(Message(code), [getattr(costs, price)], drivers)
    if costs and values.cohort.exposed:
        name, prices = Message("idle.of-prophylaxis"), [costs.prophylaxis, costs.mother_art]
        yield ("costs", "prophylaxis"), _Item(name, prices, _keys(mother, "prophylaxis"))


def _named_items(values: Values) -> Iterator[tuple[Key, _Item]]:
    key: Key
    for name, assay in values.assays.items():
        drivers = [("testing", "schedule"), *_keys(("assays", name), "error_risk repeat_share")]
        item = _Item(Message("idle.of-tests", name=name), [assay.cost], drivers)
        yield ("assays", name, "cost"), item
    switches = _keys(_MONITORING, "on_confirmed_failure switch_share")
    on_drug = [*_keys(("art",), "lines transition start stop_after_last_failure"), *switches]
    for name, regimen in values.regimens.items():
        key, drug = ("regimens", name), Message("idle.of-drug", name=name)
        yield (*key, "monthly_cost"), _Item(drug, [regimen.monthly_cost], on_drug)
        toxic, drivers = Message("idle.of-toxicity", name=name), [(*key, "monthly_toxicity_risk")]
        yield (*key, "toxicity_cost"), _Item(toxic, [regimen.toxicity_cost], on_drug + drivers)
    if values.cotrimoxazole:
        key, drug = ("cotrimoxazole",), Message("idle.of-drug", name="cotrimoxazole")
        ages = _keys(key, "start_age_months end_age_months")
        yield (*key, "monthly_cost"), _Item(drug, [values.cotrimoxazole.monthly_cost], ages)
    for name, course in values.interventions.items():
        key = ("interventions", name)
        prices = [course.start_cost, course.monthly_cost, course.dose_cost]
        item = _Item(Message("idle.of-courses", name=name), prices, _keys(key, _WHO_GETS_IT))
        yield (*key, "start_cost"), item
