"""Long names and many of them leave the plots readable."""

from itertools import pairwise

import pytest

import cepac

HALF = "Lopinavir first and then a switch " * 5
NAMES = [f"{HALF}{middle}{HALF}".strip() for middle in "ab"]
TERMS = {"children": 50, "strategies": NAMES, "threshold": 3000}
ENTRANTS = [{"children": 1000, "youngest_months": 12, "cd4_pct": 25}]


@pytest.fixture(scope="module")
def scenario():
    strategies = {name: {"costs.visit": 10 * at} for at, name in enumerate(NAMES)}
    changes = {"end_age_months": 24, "costs.currency": "dollars " * 40, "strategies": strategies}
    changes["budget"] = {"start_year": 2027, "years": 1, "yearly_entrants": ENTRANTS}
    return cepac.load("first-line").replace(changes)


def assert_readable(figure):
    figure.draw_without_rendering()
    for axes in figure.axes:
        panel, plot = axes.figure.bbox, axes.bbox
        assert plot.width > 0.35 * panel.width
        assert plot.height > 0.5 * panel.height
        for artist in filter(None, (axes.get_legend(), axes.xaxis.label, axes.yaxis.label)):
            box = artist.get_window_extent()
            assert box.width < 0.8 * panel.width
            assert box.height < panel.height
        if legend := axes.get_legend():
            box = legend.get_window_extent()
            assert not box.overlaps(plot.padded(-1))
            assert not box.overlaps(axes.xaxis.label.get_window_extent())


@pytest.mark.slow
@pytest.mark.parametrize(
    "analyse",
    [
        cepac.compare,
        lambda scenario, **terms: cepac.psa(scenario, 3, **terms),
        lambda scenario, **terms: cepac.sensitivity(scenario, ["care-costs"], **terms),
        lambda scenario, **terms: cepac.sensitivity(
            scenario, ["care-costs", "discount-rate"], two_way=True, steps=2, **terms
        ),
        lambda scenario, **terms: cepac.sensitivity(
            scenario, ["care-costs"], comparator=NAMES[0], **terms
        ),
        lambda scenario, threshold, **terms: cepac.budget(scenario, **terms),
    ],
    ids=["compare", "psa", "one-way", "two-way", "against a comparator", "budget"],
)
def test_long_names_are_shortened(scenario, analyse):
    assert_readable(cepac.plot(analyse(scenario, **TERMS)))


@pytest.mark.slow
def test_the_long_names_of_many_inputs_stay_apart(scenario):
    mixed = {"keys": ["costs.death", "costs.cd4_test"], "multiplies": True, "lowest": 0.5}
    vary = {f"{'a-very-long-name-' * 9}{at}": mixed | {"highest": 2} for at in range(15)}
    figure = cepac.plot(cepac.sensitivity(scenario, vary, **TERMS))
    assert_readable(figure)
    labels = figure.axes[0].get_yticklabels()
    assert len({label.get_text() for label in labels}) == 15
    boxes = [label.get_window_extent().padded(-1) for label in labels]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


@pytest.mark.slow
def test_shortened_names_still_differ_and_tables_keep_them_whole(scenario):
    result = cepac.compare(scenario, **TERMS)
    survival, plane, _ = (
        [text.get_text() for text in axes.get_legend().texts] for axes in cepac.plot(result).axes
    )
    assert len(set(survival)) == 2
    assert plane[1:] == [f"{survival[0]} (cheapest)", f"{survival[1]} (dominated)"]
    assert list(result.table.index) == NAMES


@pytest.mark.slow
def test_many_strategies_have_a_legend_beside_the_plot():
    strategies = {f"s{number}": {"cd4.mean_pct": 20 + number} for number in range(30)}
    scenario = cepac.load("iedea").replace({"end_age_months": 6, "strategies": strategies})
    figure = cepac.plot(cepac.compare(scenario, 20))
    assert_readable(figure)
    legend = figure.axes[0].get_legend()
    assert legend.texts[-1].get_text() == "and 11 more"
    assert legend.get_window_extent().x0 >= figure.axes[0].bbox.x1


def test_a_budgets_plots_of_money_say_its_currency_and_year():
    figure = cepac.plot(cepac.budget("dolutegravir", 50))
    of_money = [axes for axes in figure.axes if "cost" in axes.get_title("left").lower()]
    assert len(of_money) == 3
    assert all("2025 US$" in axes.get_xlabel() + axes.get_ylabel() for axes in of_money)


def test_a_printed_table_keeps_the_users_names_of_groups():
    groups = [{"group": name, "youngest_months": 12, "cd4_pct": 25} for name in ("lead_art", "set")]
    scenario = cepac.load("lifetime").replace({"end_age_months": 14, "cohort.groups": groups})
    assert "\n  lead_art " in repr(cepac.simulate(scenario, 10))
