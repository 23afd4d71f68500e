"""A projection's yearly series: what they do to the other inputs, and what is refused."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx
from test_projection import ON_ART, changed, small

import cepac
from cepac.analysis.projection.programme import Programme
from cepac.evaluate.parameter_space import ParameterSpace

BIRTHS = pd.DataFrame({"year": range(2016, 2026), "births": 1_000, "mothers_with_hiv": 100})


def inputs_by_date(scenario, strategy=""):
    periods = Programme.of(ParameterSpace.of(scenario)).periods[strategy]
    return {period.start_date: period.values for period in periods}


def on_art(**by_year):
    numbers = ON_ART | {int(year[1:]): number for year, number in by_year.items()}
    return [{"year": year, "children": n} for year, n in numbers.items() if n is not None]


def change(key, value, first=None, last=None):
    return {"key": key, "first_year": first, "last_year": last, "value": value}


def test_births_and_treated_mothers_give_the_shares_of_a_cohort_of_births():
    kinds = [("nevirapine", 15), ("art-late", 45)]
    treated = [{"year": 2025, "prophylaxis": kind, "mothers": n} for kind, n in kinds]
    by_date = inputs_by_date(
        changed(births=BIRTHS.assign(annual_incidence=0.1), prophylaxis=treated)
    )
    before, last, future = (by_date[12 * (year - 2016)].mother for year in (2024, 2025, 2026))
    in_pregnancy = 0.9 * (1 - 0.9**0.75)
    assert last.hiv_share == approx(0.1 + in_pregnancy)
    assert last.infected_in_pregnancy_share == approx(in_pregnancy / (0.1 + in_pregnancy))
    assert (before.known_share, last.known_share, future.known_share) == (0, 0.6, 0.6)
    shares = last.prophylaxis.at(mother_cd4=["low"], prophylaxis=["nevirapine", "art-late"])
    assert shares.ravel().tolist() == [0.25, 0.75]


def test_years_that_end_in_june_begin_in_the_july_before():
    births = BIRTHS.assign(mothers_with_hiv=range(100, 200, 10))
    by_date = inputs_by_date(changed(births=births, mid_year=True, prophylaxis=None))
    assert [by_date[date].mother.hiv_share for date in (0, 6, 18)] == approx([0.1, 0.11, 0.12])


def test_a_strategy_acts_after_the_last_year_of_data_and_over_the_series():
    rows = [change("care.return_on_event", "10%", 2020)]
    scenario = changed(changes=rows).replace({"strategies.back": {"care.return_on_event": 0.9}})
    shares = {d: v.care.return_on_event for d, v in inputs_by_date(scenario, "back").items()}
    assert [shares[date] for date in (0, 48, 108, 120)] == [
        small()["care.return_on_event"],
        0.1,
        0.1,
        0.9,
    ]


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"births": BIRTHS.drop(index=[3, 4])}, "no row for 2019 and 2020"),
        ({"births": BIRTHS.assign(births=50)}, "fewer than mothers with HIV"),
        ({"on_art": on_art(y2021=None)}, "no row for 2021"),
        ({"on_art": on_art(y2025=None)}, "no row for 2025"),
        ({"on_art": on_art(y2024=0, y2025=0)}, "set projection.last_data_year to 2023"),
        ({"on_art": [{"year": 2025, "oldest_years": 9, "children": 5}]}, "each age from 0 to 14"),
        ({"on_art": on_art(y2010=5)}, "before projection.births begins"),
        ({"last_data_year": 2040}, "runs from 2016 to 2025"),
        ({"end_year": 2025}, "Give a year from 2026"),
        ({"changes": [change("care.los", "1")]}, "care.los"),
        ({"changes": [change("care.return_on_event", "200%")]}, "200%"),
        ({"changes": [change("projection.end_year", "2031")]}, "cannot be given by year"),
        ({"changes": [change("discounting.annual_rate", "5%", 2028)]}, "cannot be given by year"),
        ({"changes": [change("events.risk", "risks.csv")]}, "cannot be given in one cell"),
        ({"changes": [change("costs.visit", "1", 2020, 2019)]}, "Swap them"),
        ({"changes": [change("costs.visit", "1", y) for y in (2019, 2020)]}, "in row 1 too"),
        ({"changes": [change("art.lines", "zidovudine", 2020)]}, "inputs of 2020.*zidovudine"),
        ({"changes": [change("end_age_months", "300", 2020)]}, "the same in all the years"),
        ({"eligibility": [{"year_from": 2016, "age_from_months": 12}]}, "begin at age 0"),
        (
            {
                "hiv_deaths": [
                    {
                        "year_from": 2016,
                        "age_from_months": 12,
                        "rate_ratio": 2,
                        "added_monthly_risk": 0,
                    }
                ]
            },
            "begin at age 0",
        ),
    ],
)
def test_a_faulty_series_is_refused(series, words):
    with pytest.raises(cepac.InputError, match=words):
        cepac.project(changed(**series), 100)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"projection.births": BIRTHS}, "more mothers are treated than have HIV"),
        ({"projection.on_art": on_art(y2026=1_800)}, "2026 are after projection.last_data_year"),
        ({"projection.on_art": on_art(y2025=17_000)}, "from 1,500 to 17,000 in 2025"),
        ({"mother.hiv_share": 0.3}, "mother.hiv_share changes nothing in a projection"),
        ({"projection.prophylaxis": []}, "no mother is treated in any year"),
        ({"projection.prophylaxis": None}, "coverage of mothers holds from 2016"),
        ({"projection.on_art": []}, "no number on ART is given"),
        ({"projection.births": BIRTHS.assign(annual_incidence=0.25)}, "is 25% in 2016"),
        ({"projection.births": BIRTHS}, "10.0% of mothers already have HIV"),
        (
            {"projection.changes": [change("care.return_on_event", "1", 2040)]},
            "outside 2016 to 2030",
        ),
        ({"projection.changes": [change("costs.visit", "1", 2018, 2020)]}, "outside 2026 to 2030"),
    ],
)
def test_a_doubtful_series_gets_a_caution(changes, words):
    assert any(words in note for note in cepac.project(small().replace(changes), 100).notes)


def test_a_strategy_cannot_change_the_past():
    with pytest.raises(cepac.InputError, match="share one past"):
        small().replace({"strategies.more": {"projection.on_art": on_art(y2025=9)}})


def test_no_rows_of_mothers_treated_is_none_treated():
    assert inputs_by_date(changed(prophylaxis=[]))[108].mother.known_share == 0


def test_a_strategy_is_described_against_the_series(command):
    strategies = "--set", "strategies.now={}", "--set", "strategies.same.mother.known_share=0.92"
    text = " ".join(command("check", "national-programme", *strategies).split())
    assert re.search(r"was 0\.9[45]\d*, now 0\.92", text)
    assert "no change" not in text


def test_interventions_of_one_name_must_begin_alike():
    strategies = {f"strategies.{b}.interventions.x.begins": b for b in ("entry", "care")}
    with pytest.raises(cepac.InputError, match="Give each its own name"):
        cepac.project(small().replace(strategies), 100)


def test_a_strategys_intervention_is_the_same_beside_another_of_its_name():
    def cost(**oldest_months):
        course = {"begins": "care", "monthly_cost": 1}
        strategies = {
            f"strategies.{name}.interventions.x": course | {"oldest_months": months}
            for name, months in oldest_months.items()
        }
        table = cepac.project(small().replace(strategies), 2_000).tables["components"]
        return table.query("strategy == 'all' and component == 'x'").cost.sum()

    assert cost(infants=11, all=200) == cost(all=200, infants=11) > 0


def test_a_range_that_a_series_would_hide_is_refused():
    with pytest.raises(cepac.InputError, match="varying it would change nothing"):
        cepac.sensitivity(small(), {"mother.hiv_share": (0.1, 0.3)}, checkpoint="kept")
    assert not Path("kept").exists()


def test_a_cohort_is_not_projected_and_a_projection_run_as_a_cohort_says_so(command):
    assert "no yearly series" in command("project", "routine-care", code=2)
    assert "this is a projection" in command("brief", "national-programme", code=2)
    assert any("use `cepac project`" in note for note in cepac.simulate(small(), 100).notes)


def test_check_tries_every_years_inputs(command):
    rows = '[{ key = "art.lines", first_year = 2031, value = "zidovudine" }]'
    text = command("check", "national-programme", "--set", f"projection.changes={rows}")
    assert "inputs of 2031" in " ".join(text.split())


def test_the_workbook_takes_a_users_own_series(command):
    command("init", "national-programme", "own.xlsx")
    book = openpyxl.load_workbook("own.xlsx")
    sheet = book["Children on ART"]
    header = next(row[0].row for row in sheet.iter_rows() if row[0].value == "year")
    sheet.delete_rows(header + 1, sheet.max_row)
    for number, row in enumerate([(2024, 15_000), (2025, "20 000")], header + 1):
        sheet.cell(number, 1, row[0]), sheet.cell(number, 2, row[1])
    book.save("own.xlsx")
    result = cepac.project("own.xlsx", 8_000)
    on_art = result.table.set_index("year").on_art
    assert on_art[[2023, 2024, 2025]].tolist() == approx([0, 15_000, 20_000], rel=0.015)
    assert "projection.births" in result.notes[0] and "projection.on_art" not in result.notes[0]
