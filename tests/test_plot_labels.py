"""Long names and many of them leave the plots readable."""

import pytest

import cepac

HALF = "Lopinavir first and then a switch " * 5
NAMES = [f"{HALF}{middle}{HALF}".strip() for middle in "ab"]
TERMS = {"children": 50, "strategies": NAMES, "threshold": 3000}


@pytest.fixture(scope="module")
def scenario():
    strategies = {name: {"costs.visit": 10 * at} for at, name in enumerate(NAMES)}
    changes = {"end_age_months": 24, "costs.currency": "dollars " * 40, "strategies": strategies}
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


@pytest.mark.parametrize(
    "analyse",
    [
        cepac.compare,
        lambda scenario, **terms: cepac.psa(scenario, 3, **terms),
        lambda scenario, **terms: cepac.sensitivity(scenario, ["care-costs"], **terms),
        lambda scenario, **terms: cepac.sensitivity(
            scenario, ["care-costs", "discount-rate"], two_way=True, steps=2, **terms
        ),
    ],
    ids=["compare", "psa", "one-way", "two-way"],
)
def test_long_names_are_shortened(scenario, analyse):
    assert_readable(cepac.plot(analyse(scenario, **TERMS)))


def test_shortened_names_still_differ_and_tables_keep_them_whole(scenario):
    result = cepac.compare(scenario, **TERMS)
    survival, plane = (
        [text.get_text() for text in axes.get_legend().texts] for axes in cepac.plot(result).axes
    )
    assert len(set(survival)) == 2
    assert plane[1:] == [f"{survival[0]} (cheapest)", f"{survival[1]} (dominated)"]
    assert list(result.table.index) == NAMES


def test_many_strategies_have_a_legend_beside_the_plot():
    strategies = {f"s{number}": {"cd4.mean_pct": 20 + number} for number in range(30)}
    scenario = cepac.load("iedea").replace({"end_age_months": 6, "strategies": strategies})
    figure = cepac.plot(cepac.compare(scenario, 20))
    assert_readable(figure)
    legend = figure.axes[0].get_legend()
    assert legend.texts[-1].get_text() == "and 11 more"
    assert legend.get_window_extent().x0 >= figure.axes[0].bbox.x1
