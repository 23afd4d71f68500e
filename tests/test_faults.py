"""Independent faults are listed together, each once, and none that only follows from another."""

import json
import pickle
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from guided_workbooks import filling_in
from ways_of_saving import workbook

import cepac
from cepac.cli import cli
from cepac.messages import Place
from cepac.scenario.keys import implying
from cepac.scenario.writing import to_toml


def write(*lines, base="iedea"):
    Path("s.toml").write_text("\n".join([f'extends = "{base}"' if base else "", *lines]))
    return "s.toml"


def faults_of(path):
    with pytest.raises(cepac.InputError) as raised:
        cepac.load(path)
    return [(fault.place.get("strategy"), fault.place.get("key")) for fault in raised.value.faults]


def checked(*arguments, code=2):
    done = CliRunner().invoke(cli, ["check", *arguments, "--json"], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return json.loads(done.stdout)


def places(report, *steps):
    return [tuple(fault[step] for step in steps) for fault in report["faults"]]


INDEPENDENT = {
    "cd4.meen_pct = 40": (None, "cd4.meen_pct"),
    "cohort.female_share = 5.2": (None, "cohort.female_share"),
    'mortality.acute = "acute.csv"': (None, "mortality.acute"),
    "strategies.a.cd4.sd_pct = -1": ("a", "cd4.sd_pct"),
    'strategies.b."events.risk[event=pcp]" = 0.1': ("b", "events.risk[event=pcp]"),
    "end_age_months = 0": (None, "end_age_months"),
}


def test_independent_faults_read_together_as_each_does_alone(command):
    Path("acute.csv").write_text("event,risk\ntb,0.1\nwho3,5.2\nwho4,0.1\n")
    alone = {command("run", write(line), code=2) for line in INDEPENDENT}
    together = command("run", write(*INDEPENDENT), code=2)
    assert sorted(together.splitlines(keepends=True)) == sorted(alone)
    assert set(faults_of("s.toml")) == set(INDEPENDENT.values())
    report = checked("s.toml")
    assert report["verdict"] == "fault"
    assert ("mortality.acute", "acute.csv", 3, "B3") in places(report, "key", "file", "row", "cell")
    assert "message.verbatim" not in {fault["code"] for fault in report["faults"]}


GROUPS = "cohort.groups = [{youngest_months = 100, cd4_count = 500}]"


@pytest.mark.parametrize(
    ("base", "lines"),
    [
        ("iedea", ["end_age_months = -1", "cohort.entry_age_months = 30", "strategies.a = {}"]),
        ("lifetime", ["cohort.groups = 5", '"cohort.groups[cd4_pct]" = 20']),
        ("iedea", ["end_age_months = 0", "strategies.a.cohort.entry_age_months = 3"]),
        ("iedea", ["events.risk = 'lost.csv'", "mortality.acute = [{event = 'pcp', risk = 0}]"]),
        ("iedea", ["cd4.meen_pct = 4", 'sources."cd4.meen_pct" = "published: x"']),
        ("lifetime", ["regimens.new = 5", 'art.lines = ["new"]']),
        ("iedea", ["care.monthly_loss_risk = 7", 'cohort.groups = [{status = "in_care"}]']),
        ("routine-care", ["costs.counselling = -1", 'price_years."costs.counselling" = 2020']),
        ("first-line", ['costs.price_year = "last"', 'price_years."costs.visit" = 2020']),
        ("first-line", ['"events.risk[event=pcp]" = 0.1']),
        ("zimbabwe-ncd", ["art.goal_year = -7.5"]),  # a strategy removes [art]
        ("lifetime", ["interventions.x = {doses = 3, dose_interval_months = -1}"]),
        ("", ['extend = "iedea"', '"events.risk[event=tb]" = 0.1']),
    ],
)
def test_no_fault_is_listed_that_only_follows_from_another(base, lines):
    assert len(checked(write(*lines, base=base))["faults"]) == 1


@pytest.mark.parametrize("line", ["end_age_month = 1200", 'end_age_months = "lifetime"'])
def test_a_check_is_not_made_against_the_value_that_a_refused_one_was_to_replace(line):
    short = write("end_age_months = 60", base="lifetime")
    Path(short).rename("short.toml")
    assert len(faults_of(write(GROUPS, base="short.toml"))) == 1  # they are too old to enter
    assert faults_of(write(GROUPS, line, base="short.toml")) == [(None, line.split()[0])]


def test_a_refused_value_is_not_also_missing_but_another_is():
    text = to_toml(cepac.load("iedea")).replace("\nsd_pct = 9.4", "\nsd_pct = -1")
    assert faults_of(write(text, base="")) == [(None, "cd4.sd_pct")]
    text = "\n".join(line for line in text.splitlines() if not line.startswith("mean_pct"))
    assert faults_of(write(text, base="")) == [(None, "cd4.sd_pct"), (None, "cd4.mean_pct")]


def test_in_a_list_a_fault_at_a_shared_key_names_the_strategy_that_has_it(command):
    lines = [f"strategies.{name}.cohort.entry_age_months = {age}" for name, age in ("a7", "b8")]
    first, second = command("run", write("end_age_months = 6", *lines), code=2).splitlines()
    assert "end_age_months, strategy a: the run ends at 6 months, but children enter at 7" in first
    assert "strategy b:" in second


def test_a_bad_value_leaves_the_other_cross_checks_of_its_section_to_be_made():
    path = write("art.cd4_ceiling_pct = -1", 'art.start.events = ["pcp"]', base="lifetime")
    assert faults_of(path) == [(None, "art.cd4_ceiling_pct"), (None, "art.start.events")]


def test_a_bug_in_a_cross_check_is_not_hidden_by_a_fault(monkeypatch):
    monkeypatch.setattr(cepac.Scenario, "_check", lambda scenario: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cepac.load(write("cd4.sd_pct = -1"))


def test_a_place_keeps_the_key_that_names_its_table_when_it_gains_a_strategy():
    key = Place.of(file="s.toml", key="events.risk")
    place = implying(Place.of(file="risk.csv").named_by(key), Place.of(strategy="a"))
    assert (str(place), place.named_in) == ("risk.csv", key.at(strategy="a"))


def test_a_faulty_file_leaves_the_defaults_of_other_scenarios_alone():
    faults_of(write("discounting.annual_rate = 7"))
    assert cepac.load("iedea").values.discounting.annual_rate == 0.03


def test_check_adds_the_faults_of_overrides_and_of_ranges():
    ranges = [
        f'uncertainty."{key}" = {{lowest = 9, highest = 1}}'
        for key in ("cd4.sd_pct", "cd4.mean_pct")
    ]
    report = checked(write("cd4.mean_pct = -1", *ranges), "--set", "cohort.female_share=7")
    keys = [key for (key,) in places(report, "key")]
    assert keys == ["cd4.mean_pct", "cohort.female_share", 'uncertainty."cd4.sd_pct".lowest']


def test_overrides_are_refused_together():
    with pytest.raises(cepac.InputError) as raised:
        cepac.load("iedea").replace({"cd4.sd_pct": -1, "cd4.mean": 4})
    assert [fault.place.get("key") for fault in raised.value.faults] == ["cd4.sd_pct", "cd4.mean"]


def test_a_long_list_is_cut_short_but_the_error_and_the_json_hold_it_all(command):
    path = write(*(f"strategies.s{number}.cd4.sd_pct = -1" for number in range(30)))
    lines = command("check", path, code=2).splitlines()
    assert len(lines) == 21
    assert "10 more faults" in lines[-1]
    with pytest.raises(cepac.InputError) as raised:
        cepac.load(path)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (len(str(error).splitlines()), len(error.faults)) == (21, 30)
    assert len(checked(path)["faults"]) == 30


def test_a_file_that_cannot_be_parsed_still_gives_json():
    assert places(checked(write("cd4 = ")), "code", "file") == [("scenario.invalid-toml", "s.toml")]


def test_the_json_of_a_sound_scenario_has_its_cautions_as_text_and_as_data():
    report = checked("lifetime", "--set", "care.monthly_loss_risk=0.12", code=0)
    (message,) = report["messages"]
    assert (message["severity"], message["key"]) == ("caution", "care.monthly_loss_risk")
    assert (report["cautions"], report["faults"]) == ([message["text"]], [])


def test_a_caution_says_its_key_once_and_still_has_it_as_data():
    path = write('art.lines = ["nevirapine", "nevirapine"]', base="lifetime")
    (message,) = [m for m in checked(path, code=0)["messages"] if m["key"] == "art.lines"]
    assert message["text"].startswith("Caution: s.toml: art.lines has nevirapine twice")


@pytest.mark.parametrize("base", ["iedea", "routine-care@1.1"])
def test_a_fault_in_a_bundled_table_names_its_scenario_and_not_where_it_is_installed(base):
    path = write("events.risk = [{event = 'pcp', monthly_risk = 0.1}]", base=base)
    faults = [fault for fault in checked(path)["faults"] if fault["file"]]
    assert faults
    for fault in faults:
        assert re.match(r"bundled [\w-]+, \w+\.csv\b", fault["text"])


def test_a_fault_of_a_whole_row_on_a_sheet_has_the_rows_first_cell():
    workbook([["youngest_months", "oldest_months", "cd4_pct"], [9, 3, 20]], "g.xlsx", sheet="g")
    assert places(checked(write('cohort.groups = "g.xlsx"')), "row", "cell") == [(2, "A2")]


def test_a_lone_fault_names_the_strategy_that_causes_it_and_the_cell_of_its_change():
    rows = [["strategy", "key", "value"], [None, "extends", "dolutegravir"]]
    workbook([*rows, ["mine", "art.lines", "dolutegravir, darunavir"]], "a.xlsx", sheet="scenario")
    (fault,) = checked("a.xlsx")["faults"]
    assert "art.transition.from, strategy mine: " in fault["text"]
    assert fault["related"] == [{"key": "art.lines", "sheet": "scenario", "cell": "C3"}]


def test_a_lost_sheet_is_placed_at_the_cell_that_names_it():
    rows = [["key", "value"], ["extends", "iedea"], ["cohort.groups", "#Nope"]]
    workbook(rows, "a.xlsx", sheet="scenario")
    assert places(checked("a.xlsx"), "sheet", "cell") == [("scenario", "B3")]


def test_a_workbook_is_told_in_its_own_terms_of_a_country_and_of_its_edition():
    rows = [["key", "value"], ["format", 1], ["extends", "routine-care"]]
    workbook(rows, "a.xlsx", sheet="scenario")
    assert re.search("See .*cell B2.* and .*cell B3", checked("a.xlsx", code=0)["notes"][0])
    workbook([*rows, ["country", "Ghana"]], "b.xlsx", sheet="scenario")
    assert "For another country, type FALSE" in checked("b.xlsx")["faults"][0]["text"]


@pytest.mark.parametrize(
    ("arguments", "ending"),
    [
        ("iedea --country malawi@1.1", "after the scenario's name, as in routine-care@1.1."),
        ("iedea --set edition=1.1", "of a bundled scenario, as in routine-care@1.1."),
        ("routin-care@1.1", "Did you mean 'routine-care@1.1'?"),
        ("iedea@1.0", "Give 1.1 or 1.2."),
        ("iedea@1.1.0", "Give 1.1 or 1.2."),
        ("iedea@1.10", "or upgrade cepac for a later one."),
    ],
)
def test_a_misplaced_or_unknown_edition_gets_a_remedy_that_fits(arguments, ending):
    (fault,) = checked(*arguments.split())["faults"]
    assert fault["text"].endswith(ending)


def test_an_adult_model_may_be_named_with_its_edition(command):
    assert "hsv2-therapy@1.1" in command("adult", "hsv2-therapy@1.1", "--draws", "0")


def test_one_empty_number_of_children_gives_one_caution():
    path = write("cohort.groups = [{youngest_months = 0, children = 5}, {youngest_months = 0}]")
    assert [m["code"] for m in checked(path, code=0)["messages"]] == ["inputs.group-without-size"]


def test_a_plain_workbook_lists_each_faulty_cell():
    rows = [["strategy", "key", "value"], [None, "extends", "iedea"], [None, "cd4.mean_pct", None]]
    rows += [
        [None, "cd4.sd_pct", -1],
        ["a", "cohort.female_shar", 0.5],
        [None, "extends", "unaids"],
    ]
    workbook(rows, "a.xlsx", sheet="scenario")
    assert sorted(places(checked("a.xlsx"), "cell", "strategy", "key")) == [
        ("C3", None, "cd4.mean_pct"),
        ("C4", None, "cd4.sd_pct"),
        ("C5", "a", "cohort.female_shar"),
        ("C6", None, "extends"),
    ]


@pytest.mark.slow
def test_a_guided_workbook_lists_each_faulty_cell_and_those_of_the_inputs_named(command):
    command("init", "iedea", "q.xlsx")
    with filling_in("q.xlsx") as book:
        rows = {
            "cohort.female_share": book.set("cohort.female_share", 52),
            "cd4.sd_pct": book.set("cd4.sd_pct", None),
            "end_age_months": book.set("end_age_months", 0),
            "mortality.acute": book.rows("mortality.acute")[1],
            "cd4.mean_pct": book.change("low", "cd4.mean_pct", "lots"),
        }
        rows["mortality.acute"]["Value"].value = 5.2
    expected = {
        (key, row["Value"].parent.title, row["Value"].coordinate) for key, row in rows.items()
    }
    assert sorted(places(checked("q.xlsx"), "key", "sheet", "cell")) == sorted(expected)

    command("init", "iedea", "r.xlsx")
    with filling_in("r.xlsx") as book:
        (row := book.set("cd4.mean_pct", None))["Status and source"].value = None
    cell = row["Value"]
    assert places(checked("r.xlsx"), "key", "cell") == [("cd4.mean_pct", cell.coordinate)]
    listed = f"\n  sheet '{cell.parent.title}', cell {cell.coordinate}, cd4.mean_pct"
    assert listed in command("check", "r.xlsx", code=2)
