"""Brackets that pick cells: to read, set and vary them."""

import pytest

import cepac
from cepac.evaluate.parameter_space import ParameterSet, ParameterSpace
from cepac.scenario.writing import to_toml
from cepac.scenario_io.copies import write_workbook

GROUPS = [
    {"group": "Infants", "children": 3, "youngest_months": 2, "cd4_pct": 25},
    {"group": "older, on ART", "youngest_months": 70, "status": "suppressed", "cd4_count": 800},
    {"group": "older, on ART", "youngest_months": 70, "status": "failing", "cd4_count": 300},
]
CLASSES = [
    {"class": "good", "share": 0.6},
    {"class": "fair", "share": 0.2},
    {"class": "Poor", "share": 0.2, "failure_rate_ratio": 2},
]
BANDS = [
    {"age_from_months": 0, "weight_from_kg": 3},
    {"age_from_months": 24, "weight_from_kg": 10, "share": 0.75},
    {"age_from_months": 24, "weight_from_kg": 14, "share": 0.25},
]


@pytest.fixture(scope="module")
def scenario():
    tables = {"cohort.groups": GROUPS, "adherence.classes": CLASSES, "costs.weight_bands": BANDS}
    others = {"cohort.follow_up_months": 24, "strategies.no-art": None}
    return cepac.load("first-line").replace(tables | others)


def space_of(scenario, *texts, **more):
    sections = {
        f"p{n}": {"keys": [key], "lowest": 0, "highest": 1} | more for n, key in enumerate(texts)
    }
    return ParameterSpace.of(scenario.replace({"uncertainty": sections}), list(sections))


def varied(scenario, key, value, **more):
    return space_of(scenario, key, **more).values_at(ParameterSet({"p0": value}))[0]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("adherence.classes[class=poor, failure_rate_ratio]", 2),
        ("adherence.classes[class=good, loss_rate_ratio]", 1),
        ("cohort.groups[cd4_pct]", 25),
        ("cohort.groups[group=infants, hiv_share]", 1),
        ('cohort.groups[group="older, on ART", status=failing, cd4_count]', 300),
        ("cohort.groups[status=failing, months_on_art]", 24),
        ("cohort.groups[resistant_share]", 0),
        ("costs.weight_bands[age_from_months=0, share]", 1),
    ],
)
def test_a_cell_is_read_or_else_its_default(scenario, key, value):
    assert scenario[key] == value


def test_the_default_months_on_art_are_the_kernels(scenario):
    key = "cohort.groups[months_on_art]"
    runs = (cepac.simulate(s, 500) for s in (scenario, scenario.replace({key: 24})))
    assert next(runs).monthly.equals(next(runs).monthly)


def test_several_labels_and_bands_are_set_at_once():
    base = cepac.load("iedea")
    key = "mortality.acute[event={}, age_from_months=0]"
    both = base.replace({key.format("tb | who3"): 0.5})
    assert [both[key.format(e)] for e in ("tb", "who3", "who4")] == [
        0.5,
        0.5,
        base[key.format("who4")],
    ]
    with pytest.raises(cepac.InputError, match="no row has event = flu"):
        base.replace({key.format("tb|flu"): 0.5})


def test_a_multiplier_starts_from_the_default_and_passes_over_other_units(scenario):
    values = varied(scenario, "adherence.classes[failure_rate_ratio]", 3, multiplies=True)
    assert values.adherence.classes.rows.cells["failure_rate_ratio"] == (3, 3, 6)
    values = varied(scenario, "cohort.groups[cd4_count]", 0.5, multiplies=True)
    assert [row.cd4_count for row in values.cohort.rows] == [None, 400, 150]


def test_the_other_shares_make_up_the_rest(scenario):
    values = varied(scenario, "adherence.classes[class=poor, share]", 0.6)
    assert values.adherence.classes.rows.cells["share"] == pytest.approx((0.3, 0.1, 0.6))
    values = varied(scenario, "costs.weight_bands[weight_from_kg=14, share]", 0.5)
    assert values.costs.weight_bands.rows.cells["share"] == (None, 0.5, 0.5)


def test_shares_of_one_whole_are_not_varied_together(scenario):
    keys = [f"adherence.classes[class={name}, share]" for name in ("good", "poor")]
    with pytest.raises(cepac.InputError, match="Keep one of the two"):
        space_of(scenario, *keys).refuse_overlaps()
    with pytest.raises(cepac.InputError, match="shares of one whole"):
        space_of(scenario.replace({"uncertainty": None}), "", keys=keys)
    with pytest.raises(cepac.InputError, match="no other row has a share"):
        space_of(scenario, "adherence.classes[share]", multiplies=True)
    space_of(scenario, keys[1], "adherence.classes[class=poor, loss_rate_ratio]").refuse_overlaps()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("adherence.classes[class=poor]", 1, "name one column"),
        ("adherence.classes[class=poor, shares]", 1, "Did you mean 'share'"),
        ("adherence.classes[class=bad, share]", 1, "Choose from: 'good', 'fair', 'Poor'"),
        ("adherence.classes[class=poor, share]", 0.5, "add up to 1.3"),
        ("cohort.groups[youngest_months=2|70, cd4_pct]", 20, "row 2 is picked too"),
        ("cohort.groups[group=infants, cd4_count]", 900, "both units"),
        ("cohort.groups[hiv_share]", 5, "out of range"),
        ("costs.weight_bands[weight_from_kg=14, weight_from_kg]", 10, "duplicate"),
    ],
)
def test_a_wrong_cell_is_refused(scenario, key, value, message):
    with pytest.raises(cepac.InputError, match=message):
        scenario.replace({key: value})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["copy.toml", "copy.xlsx"])
def test_cells_survive_a_copy(scenario, tmp_path, name):
    key = 'cohort.groups[group="older, on ART", past_event_share]'
    changed = scenario.replace(
        {"cohort.groups[group=infants, hiv_share]": 0.5, "strategies.ill": {key: "30%"}}
    )
    if name.endswith("toml"):
        (tmp_path / name).write_text(to_toml(changed))
    else:
        write_workbook(changed, tmp_path / name, force=False)
    rows = cepac.load(tmp_path / name).strategy("ill").values.cohort.rows
    assert [(r.hiv_share, r.past_event_share) for r in rows] == [(0.5, 0), (1, 0.3), (1, 0.3)]


@pytest.mark.slow
@pytest.mark.parametrize(("column", "ends"), [("hiv_share", (0.01, 1)), ("children", (0, 9))])
def test_a_varied_mix_agrees_with_plain_runs_of_it(scenario, tmp_path, column, ends):
    rare = scenario.replace({"cohort.groups[hiv_share]": 0.05})  # so the infected are weighed
    key = f"cohort.groups[group=infants, {column}]"
    result = cepac.sensitivity(rare, {key: ends}, children=20_000)
    points = result.points.query("strategy == 'lopinavir-first'")
    for end in ends:
        plain = rare.replace({key: end, "cohort.weighted_sampling": False})
        row = cepac.simulate(plain.strategy("lopinavir-first"), 20_000, seed=1).summary.loc[
            "discounted_cost"
        ]
        found = points.loc[points["varied_value"] == end, "discounted_cost"].item()
        assert found == pytest.approx(row["value"], abs=5 * row["standard_error"])
    result.save(tmp_path / "varied.h5")
    assert cepac.rerun(tmp_path / "varied.h5").points.equals(result.points)


def test_a_multiplier_out_of_range_is_not_taken_for_a_percentage(scenario):
    ends = {"lowest": 1, "highest": 2e6, "multiplies": True}
    with pytest.raises(cepac.InputError, match="out of range") as error:
        cepac.sensitivity(scenario, {"adherence.classes[class=good, share]": ends})
    assert "percentage" not in str(error.value)


def test_a_note_tells_only_of_cells_that_a_strategy_replaces(scenario):
    key = "adherence.classes[class={}, failure_rate_ratio]"
    supported = scenario.replace({"strategies.lopinavir-first": {key.format("poor"): 1}})
    assert not space_of(supported, key.format("good")).notes()
    assert not space_of(supported, "adherence.classes[class=poor, share]").notes()
    assert "does not hold" in str(space_of(supported, key.format("poor")).notes()[0])
