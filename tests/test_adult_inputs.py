import re
import subprocess
import sys

import pytest

import cepac

DEATHS = "mortality.table=[{{age_from=0, age_to=50, deaths_per_person_year=0.1}}{}]"


@pytest.mark.parametrize(
    ("model", "assignment", "words"),
    [
        ("hsv2-therapy", "cohort.hsv2_share=90", "write 90%"),
        ("hsv2-therapy", "cohort.woman=5", "cohort.women"),
        ("hsv2-therapy", "cohort.annual_progression_risk=1", "raise steps_per_year"),
        ("hsv2-therapy", "comparator.default_multiplier=500", "above 1"),
        ("hsv2-therapy", "costs.drug_per_day=-1", "out of range"),
        ("art-scale-up", "countries.tanzania.end_year=2030", "multiple of 5"),
        ("art-scale-up", "countries.kenya.gdp=5", "countries.kenya.start_year"),
        ("art-scale-up", "survey.need_ratio_per_band=2", "past 1"),
        ("art-scale-up", "programme.infection_ratio=50", "outside 0 to 1"),
        ("art-scale-up", "survey.prevalence=[{age_from_years=18, prevalence=0.1}]", "Start at 15"),
        ("rwanda-continuum", "care.linkage=1", "more than 1"),
        ("rwanda-continuum", "people.cd4_share[cd4=>500]=0.5", "add up to 1.2"),
        ("rwanda-continuum", "people.stage_share=0.5", "over 1"),
        ("rwanda-continuum", "end_year=2015", "row 2: 2019 is outside the run"),
        (
            "rwanda-continuum",
            "calibration.ranges=[{input='care.link', lowest=0, highest=1}]",
            "care.linkage",
        ),
        ("zimbabwe-ncd", "start_year=2000", "population.table"),
        (
            "zimbabwe-ncd",
            "diseases.table=[{condition='ckd', sex='f', age_from=0, annual_probability=0}]",
            "one sex",
        ),
        ("zimbabwe-ncd", "end_year=1940", "1950 or later"),
        ("zimbabwe-ncd", "incidence.curve.women.values=[0.1]", "one of the values for each"),
        ("zimbabwe-ncd", "diseases.curves.astma.annual_rate=0", "asthma"),
        ("zimbabwe-ncd", DEATHS.format(""), "no row covers males aged 51"),
        (
            "zimbabwe-ncd",
            DEATHS.format(", {age_from=50, deaths_per_person_year=1}"),
            "row 2.*overlap",
        ),
        ("zimbabwe-ncd", "mortality.table=none.csv", "no such file"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_mend(command, model, assignment, words):
    assert re.search(words, command("adult", model, "--set", assignment, code=2))


def test_a_scenario_of_another_model_is_pointed_to_its_command(command):
    assert "cepac adult hsv2-therapy" in command("run", "hsv2-therapy", code=2)
    assert "cepac run" in command("adult", "zimbabwe-ncd", "iedea", code=2)
    command("init", "hsv2-therapy", "mine")
    assert "`cepac adult hsv2-therapy mine`" in command("run", "mine", code=2)
    assert "cepac adult MODEL mine" in command("adult", "mine", code=2)
    assert "Leave out --country" in command("psa", "mine", "--country", "kenya", code=2)
    with pytest.raises(cepac.InputError, match="for the art-scale-up model"):
        cepac.adult.hsv2_therapy(cepac.adult.load("art-scale-up"))


@pytest.mark.slow
def test_pediatric_work_never_imports_the_adult_models():
    script = (
        "import cepac, sys; cepac.compare('when-to-start', 10).save('r.h5');"
        "cepac.write_report(cepac.rerun('r.h5'), 'r.html'); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "cepac.report.writing" in modules
    assert "cepac.adult" not in modules


def test_a_result_opens_with_an_answer_that_its_tables_bear_out():
    cheap = cepac.adult.load("art-scale-up").replace({"costs.art_per_year": 1})
    dear = cheap.replace({"costs.art_per_year": 1e6})
    for inputs, words in ((cheap, "in every country"), (dear, "nowhere")):
        printed = " ".join(repr(cepac.adult.art_scale_up(inputs, individuals=0)).split())
        assert printed.index(f"early-start does so {words}") < printed.index("Adults aged 15")
    result = cepac.adult.zimbabwe_ncd(people_per_agent=9000)
    first = result.tables["diseases"].set_index("condition")["share_with_hiv"].nlargest(1)
    assert f"The commonest are {first.index[0]} ({first.iloc[0]:.0%})" in result.notes[0]


def test_a_file_name_is_not_taken_for_a_strategy(tmp_path):
    path = tmp_path / "plan, strategy 2.toml"
    path.write_text('extends = "zimbabwe-ncd"\n[strategies.few]\nend_year = 2030\n')
    inputs = cepac.adult.load(path)
    for case, label in ((inputs, "baseline"), (inputs.strategy("few"), "few")):
        result = cepac.adult.zimbabwe_ncd(case, people_per_agent=100_000, threads=1)
        assert result.tables["summary"]["strategy"].tolist() == [label]
