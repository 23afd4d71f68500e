from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cepac
from cepac.adult.scale_up.outcomes import figures_of
from cepac.adult.scale_up.projection import by_band, project_countries
from cepac.scenario_io.copies import write_workbook

BASE = cepac.adult.load("art-scale-up")
BY = ["country", "strategy"]


def expected(overrides):
    return cepac.adult.art_scale_up(BASE.replace(overrides), individuals=0)


@pytest.fixture(scope="module")
def result():
    return cepac.adult.art_scale_up(individuals=5_000)


def test_208_printed_cells_are_reproduced_and_the_rest_are_cameroons(result):
    cells = result.tables["transitions"]
    misses = cells[(cells.derived - cells.printed).abs() > 0.0002]
    assert (len(cells), len(misses)) == (252, 44)
    assert set(misses.country) == {"cameroon"}
    assert (misses.transition == "progression").sum() == 14


def test_it_follows_a_separate_implementation_that_used_the_full_un_tables(result):
    other = pd.read_csv(Path(__file__).parent / "data/scale_up_rebuild.csv")
    other["country"] = other.country.str.lower()
    other["strategy"] = other.scenario.replace({"none": "no-access", "early": "early-start"})
    both = other.merge(result.tables["steps"], on=[*BY, "year"], suffixes=("_other", ""))
    # It has no deferred state, which first alters infections in the third step.
    both = both[(both.strategy != "early-start") | (both.groupby(BY).cumcount() < 2)]
    assert len(both) == 57
    # The gaps are those between our three-figure curves and the tables.
    np.testing.assert_allclose(both.prevalence, both.prevalence_other, rtol=0.03)
    np.testing.assert_allclose(
        both.five_year_incidence, both.five_year_incidence_existing_adults, rtol=0.02
    )
    np.testing.assert_allclose(both.cumulative_deaths, both.cumulative_deaths_other, rtol=0.02)


def test_an_early_start_follows_the_equations_on_its_page(result):
    cells = result.tables["transitions"].query("country == 'swaziland'")
    n, p01, p03, p12, p13, p23 = cells.printed.to_numpy().reshape(6, 2, 7)
    values = BASE.values
    h = by_band(values.survey.prevalence, "swaziland")
    persons, first = values.persons("swaziland"), np.array([1 - h, h * (1 - n), 0 * h, h * n])
    people, infections, output, cost = persons[0] * first, [], 0, 0
    for step in range(5):
        s, i, d, z = people
        ratio, covered, dying = (0.7, 1, p23 - 0.1) if step else (1, 0.4237, p23)
        partners = (i / (s + i + d + z) / first[1])[:, [1, 2, 3, 4, 5, 6, 6]]
        new = s * ratio * p01 * partners
        moved = [
            s * (1 - p03) - new,
            i * (1 - p12 - p13) + new,
            d * (1 - ratio * p12 - p13) + i * (1 - ratio) * p12,
            z * covered * (1 - dying) + (i + d) * ratio * p12,
        ]
        people = np.dstack([(persons[step + 1] * first)[..., :1], np.array(moved)[..., :-1]])
        infections.append(new.sum())
        treated, years = covered * z * (1 - dying / 2), 5 / 1.03 ** (5 * step + 2.5)
        output += years * (s + i + d + 0.9 * treated + 0.25 * (1 - covered) * z).sum()
        cost += years * 880 * (treated + 0.3 * (i + d) * (step > 0)).sum()
    own = "country == 'swaziland' and strategy == 'early-start'"
    assert result.tables["steps"].query(own).infections[1:].tolist() == pytest.approx(infections)
    economics = result.tables["economics"].query(own).iloc[0]
    assert economics.discounted_output == pytest.approx(output * 3.29e9 / persons[0].sum())
    assert economics.discounted_cost == pytest.approx(cost)


def test_slower_progression_saves_lives_and_does_not_raise_incidence():
    slower = {"programme.access": "universal", "programme.progression_ratio": 0.7}
    few = slower | {"programme.early_treated_share": 0.01}
    strategies = {"slower": slower, "few": few}
    found = expected({"strategies": strategies, "reference_strategy": "universal"})
    summary = found.summary.xs("slower", level="strategy")
    assert (summary.deaths_averted > 0).all()
    assert summary.incidence_change.between(-0.02, 0).all()
    # The deferred are paid for, so 1% treated early adds a cost only before there are any.
    cost = found.tables["economics"].query("country == 'swaziland'").set_index("strategy")
    second = found.tables["steps"].query("country == 'swaziland' and year == 2013").iloc[-1]
    most = 0.01 * second.adults * second.prevalence * 880 * 5 / 1.03**7.5
    assert 0.5 * most < cost.discounted_cost["few"] - cost.discounted_cost["slower"] < most
    paid_for = [note.split(":")[0] for note in found.notes if "Their ART is paid for" in note]
    assert paid_for == ["slower", "few"]


@pytest.mark.parametrize("table", ["steps", "simulated_steps"])
def test_people_are_conserved_in_every_step(result, table):
    for _, run in result.tables[table].groupby(BY):
        change = run.entrants - run.deaths - run.turned_50
        np.testing.assert_allclose(
            run.adults[1:], run.adults[:-1].to_numpy() + change[1:], rtol=1e-12
        )


@pytest.mark.parametrize("strategy", ["freeze", "early-start"])
def test_the_microsimulation_agrees_with_the_expected_counts(result, strategy):
    values = BASE.strategy(strategy).values
    runs = pd.DataFrame(
        figures_of(project_countries(values, {"swaziland": True}, 10_000, seed)["swaziland"])
        for seed in range(16)
    )
    for name in ("prevalence", "deaths", "infections"):
        exact, error = result.summary[name]["swaziland", strategy], runs[name].sem()
        assert abs(runs[name].mean() - exact) < 4 * error < 0.04 * exact


def test_a_changed_survey_input_takes_effect_in_its_country_alone(result):
    changed = expected({"countries.tanzania.infection_factor": 0.194})
    ratio = changed.tables["steps"].infections / result.tables["steps"].infections
    first = ratio[changed.tables["steps"].groupby(BY).cumcount() == 1]
    assert first.tolist() == pytest.approx([1] * 8 + [0.5] * 4, rel=0.005)
    assert any("tanzania use probabilities derived" in note for note in changed.notes)


def test_enough_frozen_places_are_universal_access():
    summary = expected({"programme.places_multiplier": 1000}).summary
    assert summary.deaths.xs("freeze", level=1).equals(summary.deaths.xs("universal", level=1))


def test_a_full_table_takes_the_curves_place(result):
    values = BASE.values
    rows = [
        (name.title(), year, sex, 15 + 5 * band, 19 + 5 * band, 2 * persons[step, 0, band])
        for name, country in values.countries.items()
        for persons in [values.persons(name)]
        for step, year in enumerate(country.years)
        for sex in ("male", "female")
        for band in range(7)
    ]
    table = pd.DataFrame(rows, columns=["country", "year", "sex", "age_from", "age_to", "persons"])
    np.testing.assert_allclose(
        expected({"population": table}).summary.deaths, 2 * result.summary.deaths
    )
    with pytest.raises(
        cepac.InputError, match="no row for tanzania covers females aged 45 in 2034"
    ):
        expected({"population": table[:-1]})
    with pytest.raises(cepac.InputError, match="cameroon has no rows for 2009"):
        expected({"population": table[table.year != 2009]})


def test_all_strategies_use_the_formulas_if_one_must():
    nearly = {"programme.access": "frozen", "countries.cameroon.infection_factor": 0.5110001}
    summary = expected({"strategies": {"nearly": nearly}}).summary
    assert abs(summary.deaths_averted["cameroon", "nearly"]) < 1


def test_a_text_that_is_set_empty_stays_empty_when_saved(tmp_path):
    result = expected({"reference_strategy": ""})
    assert "cost_recovery" not in result.summary
    assert "cost_recovery" not in cepac.rerun(result).summary
    with pytest.raises(cepac.InputError, match="empty reference_strategy"):
        write_workbook(result.scenario, tmp_path / "copy.xlsx", force=False)
    assert not list(tmp_path.iterdir())


def test_the_page_counts_the_published_figures_as_the_table_does(result):
    table = result.tables["published"]
    near = table[table.within_10_pct]
    page = (Path(__file__).parents[1] / "docs/art-scale-up.md").read_text(encoding="utf-8")
    assert (
        f"Of the {len(table)} figures in the table `published`, {len(near)} are within 10%, "
        f"and {near.fitted.sum()} of those"
    ) in page
    assert near.indicator[near.fitted].tolist() == ["incidence_change"]
    assert result.summary.incidence_change.xs("early-start", level=1).between(-0.66, -0.54).all()


def test_a_point_of_a_sensitivity_analysis_is_a_direct_run_against_its_own_reference(result):
    key = "programme.places_multiplier"  # it moves the reference alone
    tornado = cepac.sensitivity(BASE, {key: (1, 5)}, strategies=["early-start"]).tables["tornado"]
    assert len(tornado) == 9
    for end, direct in (("base", result), ("highest", expected({key: 5}))):
        own = direct.summary.xs("early-start", level="strategy")
        figures = [own[row.outcome][row.country] for row in tornado.itertuples()]
        assert tornado[f"value_at_{end}"].tolist() == pytest.approx(figures, rel=1e-12)


def test_the_gap_between_printed_and_derived_probabilities_is_no_effect():
    keys = ["survey.excess_death_on_art", "survey.prevalence"]
    keys += [f"countries.cameroon.{key}" for key in ("infection_factor", "progression_factor")]
    keys += ["countries.cameroon.past_coverage"]
    one = BASE.replace({"countries.swaziland": None, "countries.tanzania": None})
    barely = {"lowest": 1 - 1e-9, "highest": 1 + 1e-9, "multiplies": True}
    for key in keys:
        found = cepac.sensitivity(one, {key: barely}, strategies=["freeze"], outcomes=["deaths"])
        assert 0 < found.tables["tornado"].value_swing[0] < 1, key
    with pytest.raises(cepac.InputError, match="Vary the two in separate analyses"):
        cepac.sensitivity(one, {keys[0]: barely, "printed.infection": barely})


def test_an_older_list_of_published_figures_gets_no_credit_for_an_input_or_the_chosen_rule():
    rows = [
        ("cameroon, freeze", 2004, "prevalence", 0.0544),
        ("tanzania, early-start", 2034, "incidence_change", -0.6),
    ]
    older = pd.DataFrame(rows, columns=["case", "year", "indicator", "value"])
    table = expected({"published": older}).tables["published"]
    assert table[["indicator", "fitted"]].to_numpy().tolist() == [["incidence_change", True]]
