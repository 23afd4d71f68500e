"""Whatever is declared is also used, so that an edit which was forgotten shows here."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import random_scenarios

import cepac
from cepac._kinds import MODELS, inputs_class
from cepac.engine.cohort import tally_children
from cepac.engine.counts import Counts
from cepac.engine.declared import COUNTS
from cepac.engine.inputs import build_inputs
from cepac.engine.sampling import PLAIN, Sampling
from cepac.engine.tallies import as_counts
from cepac.outcomes.declared import OUTCOMES, Outcomes
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import ANY_NAME, declared_keys, walk
from cepac.tables.cells import Number
from cepac.tables.table import Table, TableKind

SETTINGS = (
    "description",
    "brief",
    "economics",
    "report",
    "uncertainty",
    "validation",
    "calibration",
)
# These act only together, and test_prices.py works each by hand.
CONVERSION_KEYS = ("price_year", "exchange_rate", "us_price_index", "local_price_index")
INPUTS = {
    ".".join(key): field
    for key, field in declared_keys(Values)
    # The tests of budgets and of projections take each of their keys.
    if key[0] not in (*SETTINGS, "budget", "projection")
    and key[-1] not in CONVERSION_KEYS
    and (field.type is bool or isinstance(field.reader, Number | TableKind))
}


@cache
def scenarios():
    """Between them, they have every rule."""
    mixed = [family(seed) for seed in range(12) for family in random_scenarios.WITH_CARE]
    births = random_scenarios.rare_births(2)
    clinical = [random_scenarios.clinical(scenario, 0) for scenario in (mixed[2], births)]
    clinical.append(random_scenarios.clinical(mixed[2], 1))
    return [mixed[0], births, *clinical, *mixed[1:]]


def run(scenario, has_records=False):
    """Records are always of plainly sampled children."""
    model = build_inputs(scenario.values, PLAIN if has_records else Sampling.of([scenario.values]))
    layout, (tallies, records) = model.layout, tally_children(model, 0, range(1500), has_records)
    matrix, outcomes = np.zeros(layout.shape, np.longlong), Outcomes(scenario.values, layout)
    tallies.add_to(matrix)
    counts, names = Counts.of(layout, as_counts(matrix, layout)), list(outcomes.declared)
    sums = outcomes.sums(counts, names)
    assert outcomes.weigh(tallies, names, range(len(matrix))) == pytest.approx(sums, rel=1e-10)
    return counts, sums, records


unchanged_run = cache(run)


def other_values(scenario, key):
    value = dict(walk(scenario.values)).get(tuple(key.split(".")))
    if isinstance(value, Table):
        table = scenario[key]
        columns = [value.value_column] if value.value_column else table.select_dtypes("number")
        return [
            table.assign(**{column: change(table[column].to_numpy())})
            for column in columns
            for change in (np.flip, lambda old: old / 2)
        ]
    return [True, False, 0.5, 30] if value is None else [not value, value / 2, value + 3, 0.5, 12]


def changes_a_result(scenario, key):
    counts, outcomes, _ = unchanged_run(scenario)
    for value in other_values(scenario, key):
        try:
            new_counts, new_outcomes, _ = run(scenario.replace({key: value}))
        except cepac.InputError:
            continue
        if new_outcomes != outcomes or not np.array_equal(new_counts.matrix, counts.matrix):
            return True
    return False


def keys_in(scenario, declared):
    """The key under each name, if the scenario has its section."""
    parts = declared.split(".")
    sections = {key[: len(parts) - 1] for key, _ in walk(scenario.values)}
    for section in sorted(sections):
        if len(section) == len(parts) - 1 and all(
            p in (s, ANY_NAME) for p, s in zip(parts, section, strict=False)
        ):
            yield ".".join([*section, parts[-1]])


@pytest.mark.slow
@pytest.mark.parametrize("declared", INPUTS)
def test_every_input_changes_a_count_or_an_outcome(declared):
    assert any(changes_a_result(s, key) for s in scenarios() for key in keys_in(s, declared))


@pytest.mark.parametrize("model", MODELS)
def test_every_input_has_a_label_and_help(model):
    for key, field in declared_keys(inputs_class(model)._schema):
        assert field.is_section or (field.label and field.help), key


def test_every_count_is_counted_and_its_record_adds_up():
    never_counted = set(COUNTS)
    for scenario in scenarios():
        counts, _, records = run(scenario, has_records=True)
        never_counted -= {name for name in COUNTS if counts.since_entry[name].any()}
        for position, column in enumerate(counts.layout.record):
            if column.rows:
                assert records[:, position].sum() == counts.of_rows(column.rows).sum(), column.name
    assert never_counted == {"squared_weights"}
    weighted, _, _ = run(random_scenarios.rare_births(2))
    assert weighted["squared_weights"].any()


def test_every_outcome_has_a_case_worked_by_hand():
    """A girl who is infected in utero, is found at birth, and dies of a third month's TB."""
    scenario = cepac.load("exposed").replace(
        {
            "end_age_months": 12,
            "transmission": {"by_delivery": 1, "in_utero_share": 1},
            "testing.schedule": [{"age_months": 0, "assay": "perfect", "uptake": 1}],
            "assays.perfect": {"sensitivity": 1, "specificity": 1, "cost": 4},
            "care": {"diagnosis_on_event": 0, "monthly_loss_risk": 0},
            "events": {"risk": [{"event": "tb", "monthly_risk": 1}], "risk_from_age_5": None},
            "mortality.acute": [
                {"age_from_months": 0, "risk": 0},
                {"age_from_months": 2, "risk": 1},
            ],
            "mortality.acute_multiplier": 1,
            "mortality.non_aids": 0,
            "costs": {"event": 100, "death": 7, "routine_care": 0},
            "regimens.lopinavir.monthly_cost": 10,
            "quality.weight": 0.5,
            "disability": {"weight": 0.2, "event_weight": 0.25},
            "economics.deaths_within_months": 3,
        }
    )
    by_hand = {
        "life_years": 2.5 / 12,
        "qalys": 1.25 / 12,
        "healthy_years": 0.8 * (2.5 - 3 * 0.25) / 12,
        "early_deaths": 1,
        "cost": 3 * 100 + 7 + 2 * 10 + 4,
        "deaths": 1,
        "deaths_under_5": 1,
        "infections": 1,
        "children_found": 1,
        "events": 3,
        "years_on_art": 1.5 / 12,
    }
    by_hand |= {f"{n}_before_20": by_hand[n] for n in ("life_years", "qalys", "healthy_years")}
    assert by_hand.keys() == OUTCOMES.keys()
    summary = cepac.simulate(scenario, 3, outcomes=list(OUTCOMES)).summary
    assert summary.value[list(by_hand)].to_dict() == pytest.approx(by_hand)


def test_a_column_takes_its_unit_from_its_count_and_not_from_its_name():
    events = {"events.risk": [{"event": "low_cost", "monthly_risk": 0.1}], "mortality.acute": 0}
    cepac.export(cepac.solve(cepac.load("iedea").replace(events)), "all.csv", force=True)
    assert set(pd.read_csv("all.csv").query("column == 'events_low_cost'").unit) == {"events"}


def test_the_exact_solver_refuses_any_input_that_it_would_leave_out():
    base = cepac.load("lifetime").replace(
        {"end_age_months": 60, "art": None, "care": None, "costs": None}
    )
    cepac.solve(base)
    for overrides in (
        {"mother.orphan_rate_ratio": 2},
        {"care.visit_interval_months": 6},
        {"cotrimoxazole": {"event_rate_ratio": 1, "chronic_rate_ratio": 1, "monthly_cost": 0}},
        {"end_age_months": 61},
        {"costs.prophylaxis": 5},
    ):
        with pytest.raises(cepac.InputError, match="Simulate it instead"):
            cepac.solve(base.replace(overrides))
