"""Patient records as clinics keep them. All of these children are invented."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import cepac
from cepac.cli import cli
from cepac.fitting.target import read_target

UNAIDS = cepac.load("unaids")
AGES = "entry_age_months,exit_age_months"
DATES = "dob,enrolment_date,last_visit,date_of_death,outcome\n"
IEDEA = """\
PATIENT,BIRTH_D,ENROL_D,L_ALIVE_D,DEATH_Y,DEATH_D
1,2020-01-10,2020-01-10,,1,2020-04-25
2,2020-02-01,2020-02-01,,1,2020-10-16
3,2020-03-05,2020-03-05,2021-05-11,0,
4,2020-03-20,2020-03-20,2021-06-07,0,
"""
COUNTS = (
    "n,Count,children,weight,Freq,patients,No. of patients,Number of cases,Total children,"
    "Number of subjects,Number of babies,Count of ID,Count of dob,n_obs,persons,nombre"
)
VISITS = (
    f"{{}},{{}},{AGES},died\n"
    "A,1,0,1,1\nA,2,0,2,1\nA,3,0,3.5,1\nB,1,0,14,0\nC,1,0,14,0\nD,1,0,14,0\n"
)
CLOSED = """\
dob,enrolled,{},{},died
2020-01-10,2020-01-10,2021-12-31,2020-04-25,1
2020-01-01,2020-01-01,2021-12-31,,0
"""
# Those four, by hand: the months turned, and the days since over the days to the next.
FOUR = [
    (0, 3 + 15 / 30, "yes"),
    (0, 8 + 15 / 31, "yes"),
    (0, 14 + 6 / 31, "no"),
    (0, 14 + 18 / 31, "no"),
]


def loaded(target):
    if isinstance(target, str) and "\n" in target:
        Path("t.csv").write_text(target, encoding="utf-8")
        target = "t.csv"
    return UNAIDS.replace({"calibration.target": target})


def children(target):
    frame = loaded(target)["calibration.target"]
    assert list(frame) == [*AGES.split(","), "died"]
    return list(frame.itertuples(index=False, name=None))


def observed(target):
    return read_target(loaded(target), "calibration")[1]


def survival_at_12(target):
    return observed(target).curve.set_index("age_months").survival[12]


def four_dated(spelling=None):
    frame = pd.read_csv(
        io.StringIO(IEDEA), parse_dates=["BIRTH_D", "ENROL_D", "L_ALIVE_D", "DEATH_D"]
    )
    return frame.to_csv(index=False, date_format=spelling) if spelling else frame


def with_outcomes(heading, *outcomes):
    rows = [f"0,{age},{word}\n" for age, word in zip((3.5, 8.5, 14.2, 14.6), outcomes, strict=True)]
    return f"{AGES},{heading}\n" + "".join(rows)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y-%m-%d %H:%M",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%Y%m%d",
    ],
)
def test_dates_stand_in_for_ages(spelling):
    assert children(four_dated(spelling)) == FOUR
    assert survival_at_12(four_dated(spelling)) == 0.5


def test_dates_come_as_timestamps_cells_serial_numbers_and_toml():
    frame = four_dated()
    assert children(frame) == children(frame.set_index("PATIENT")) == FOUR
    frame.to_excel("cells.xlsx", index=False, startrow=2)
    assert children("cells.xlsx") == FOUR
    book = openpyxl.load_workbook("cells.xlsx")
    for cell in (cell for row in book.active.rows for cell in row):
        cell.number_format = "General"
    book.save("serial.xlsx")
    assert openpyxl.load_workbook("serial.xlsx").active["F4"].value == 43946
    assert children("serial.xlsx") == FOUR
    Path("s.toml").write_text(
        'extends = "unaids"\n[[calibration.target]]\nname = "A"\ndob = 2020-01-10\n'
        'enrolled = 2020-02-10T09:00:00\nexit_date = 2020-04-25\noutcome = "died"\n'
    )
    assert cepac.load("s.toml")["calibration.target"].values.tolist() == [[1, 3.5, "yes"]]


@pytest.mark.parametrize(
    "header",
    [
        "Date of birth,Date of enrolment,Date last seen,Died (Y/N),Date of death",
        "dob,enrollment_date,last_visit,dead,death_date",
        "birth_date,date_enrolled,last_seen,deceased,dod",
        "BirthDate,EntryDate,LastVisitDate,IsDead,DeathDate",
        "Child's date of birth,Enrolled on,Last known alive,Died?,Died on",
        "D.O.B.,registration date,exit_date,death,date.of.death",
        "birth_d,enrol_d,DROP_D,death_y,death_d",
    ],
)
def test_the_usual_names_of_columns(header):
    assert children(f"id,{header}\n" + IEDEA.split("\n", 1)[1]) == FOUR


def test_a_heading_may_state_the_order_of_day_and_month():
    text = "dob ({}),enrolled,outcome_date,outcome\n01/02/2020,01/02/2020,01/05/2020,died\n"
    assert children(text.format("dd/mm/yyyy")) == [(0, 3, "yes")]
    assert children(text.format("MM/DD/YYYY")) == [(0, 3 / 31, "yes")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (DATES + "2020-01-10,2020-01-10,2020-02-10,2020-04-10,died\n", (0, 3, "yes")),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,2020-04-10,\n", (0, 3, "yes")),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,,\n", (0, 1, "no")),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,1911-11-11,lost\n", (0, 1, "no")),
        ("dob,enrolled,last_seen,dod\n2020-01-10,2020-03-10,,2020-04-10\n", (2, 3, "yes")),
        ("dob,enrolled,exit_date,dod,died\n2020-01-10,2020-01-10,2020-05-10,,1\n", (0, 4, "yes")),
        (
            "dob,enrolled,exit_date,dod\n2020-01-10,2020-01-10,2020-05-10,2020-04-10\n",
            (0, 3, "yes"),
        ),
        (
            "dob,enrolled,L_ALIVE_D,DROP_D,DEATH_Y\n2020-01-10,2020-01-10,2020-06-10,2020-05-10,0\n",
            (0, 5, "no"),
        ),
        ("dob,entry_age_months,exit_date,died\n2020-01-10,2,2020-05-10,0\n", (2, 4, "no")),
        (f"{AGES},died,dob,last_visit\n2,4,0,01/02/03,soon\n", (2, 4, "no")),
        ("entry_age_months,last_visit_age_months,death_age_months\n0,2,3\n", (0, 3, "yes")),
        (
            "dob,enrolled,study_end_date,last_seen,died\n2020-01-10,2020-01-10,2021-01-10,2020-05-10,0\n",
            (0, 4, "no"),
        ),
        ("Age at entry (years),exit_age_days,died\n0.5,365.25,0\n", (6, 12, "no")),
    ],
)
def test_where_follow_up_ends(text, expected):
    assert children(text) == [pytest.approx(expected)]


def test_a_death_dated_only_by_the_last_visit_is_noted():
    text = "dob,enrolled,last_seen,status\n2020-01-10,2020-01-10,2020-04-10,died\n"
    assert children(text) == [(0, 3, "yes")]
    assert "last seen" in str(observed(text).cautions[0])


def test_follow_up_beyond_the_last_visit_is_noted():
    text = "dob,enrolled,last_seen,exit_date,status\n2020-01-10,2020-01-10,2020-04-10,{},lost\n"
    assert children(text.format("2020-10-10")) == [(0, 9, "no")]
    assert "until the date in exit_date" in str(observed(text.format("2020-10-10")).cautions[0])
    assert children(text.format("")) == [(0, 3, "no")]


@pytest.mark.parametrize(
    "text",
    [
        with_outcomes("died", "1.0", "1.0", "0.0", "0.0"),
        with_outcomes("died", "TRUE", "true", "FALSE", "False"),
        with_outcomes("died", "Deceased", "Deceased", "Transferred out", "LTFU"),
        with_outcomes("outcome", "Died", "DEAD", "In care", "Lost to follow-up"),
        with_outcomes("Vital status", "2 = Dead", "Décédé", "Active", "transfer-out"),
        with_outcomes("event", "death", "death", "censored", "alive"),
        with_outcomes("alive", 0, "no", 1, "yes"),
        with_outcomes("censored", 0, 0, 1, 1),
        with_outcomes("status,died", "2,1", "2,1", "1,0", "1,0"),
        with_outcomes("status,outcome", "HIV+,died", "HIV+,died", "HIV+,lost", "HIV+,alive"),
        with_outcomes("died,art_age_months", "1,2", "1,3", "0,6", "0,4"),
        with_outcomes("died,start_age_months", "1,2", "1,3", "0,6", "0,4"),
        with_outcomes("died,mother_id,weight_kg", "1,7,3", "1,7,4", "0,8,3", "0,9,5"),
        with_outcomes("died,age_months,diet,source", "1,1,a,1", "1,2,b,2", "0,3,c,3", "0,4,d,4"),
        with_outcomes("died,weight", "1,3.2", "1,4", "0,2.9", "0,5.1"),
        with_outcomes("died,weight,child_id", "1,3,a", "1,4,b", "0,3,c", "0,5,d"),
        with_outcomes("died,n", "1,1", "1,1", "0,1", "0,1"),
        f"folder,{AGES},died\n17,0,14.2,0\n# 18,0,3.5,1\n19,0,8.5,1\n20,0,14.6,0\n",
        '"","age_months","survival","lower_95","upper_95"\n"1",0,1,NA,NA\n"2",12,0.5,0.4,0.6\n',
        "age_months,survival,died\n0,1,0\n12,0.5,2\n",
        "age_months,survival,start_date,end_date,died\n12,0.5,2020-01-01,2021-06-01,2\n",
        with_outcomes("Censored (1=died/0=censored)", 1, 1, 0, 0),
        with_outcomes("Died (0=yes/1=no)", 0, "0.0", 1, 1),
        with_outcomes("Died [no=1; yes=0]", 0, 0, 1, 1),
        with_outcomes("Died (0 yes / 1 no)", 0, 0, 1, 1),
        with_outcomes("Died (0/1)", 1, 1, 0, 0),
        with_outcomes('"status (1=alive, 2=dead, 3=lost to follow-up)"', 2, 2, 1, 3),
        with_outcomes("status (1: dead; 0: alive on ART)", 1, 1, 0, 0),
        f"{AGES},died,cause_id\n" + "0,3,1,1\n0,4,1,2\n0,14,0,\n0,15,0,\n" * 5,
        with_outcomes("Outcome: D=died A=alive", "D", "d", "A", "lost"),
        with_outcomes("died,site,id", "1,A,1", "1,A,2", "0,B,1", "0,B,2"),
        with_outcomes("died,name", "1,Ana", "1,Ben", "0,Ana", "0,Eve"),
        with_outcomes("died,Clinic number", "1,1", "1,2", "0,1", "0,2"),
        with_outcomes("died,Weight (kg)", "1,3", "1,4", "0,3", "0,5"),
        CLOSED.format("censor_date", "Date of death (if died)"),
        CLOSED.format("Study end date", "death_date_if_known"),
        CLOSED.format("end_of_study_date", "last_visit"),
        CLOSED.format("end_date", "last_visit"),
        "Age at enrolment (months),Age at last visit (months),status\n0,3.5,Dead\n0,14,Alive\n",
        "entry_age_days,last_visit_age_years,Age at death (weeks)\n0,0.1,30\n0,1.5,\n",
        "entry_age_months,censor_age_months,death_age_months,died\n0,24,3,1\n0,24,,0\n",
    ],
)
def test_two_of_four_die_in_the_first_year(text):
    assert survival_at_12(text) == 0.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_outcomes("died,weight", "1,3.2", "1,4", "0,2.9", "0,5.1"), "weight is ignored"),
        (with_outcomes("died,Anzahl", "1,3", "1,2", "0,7", "0,9"), "Anzahl is ignored"),
        (with_outcomes("died,name", "1,Ana", "1,Ben", "0,Ana", "0,Eve"), "2 and 4 have the same"),
        (with_outcomes("died,site,id", "1,A,1", "1,A,2", "0,B,1", "0,B,2"), "another site"),
        (VISITS.format("Carnet", "note"), "rows 2 and 3 have the same Carnet"),
        (VISITS.format("note", "visit"), "not a visit"),
        (CLOSED.format("censor_date", "dod"), "alive until the date in censor_date"),
        (with_outcomes("died,cd4_count,arm", "1,300,a", "1,20,b", "0,700,a", "0,900,b"), ""),
    ],
)
def test_what_is_taken_for_granted_is_noted(text, words):
    notes = loaded(text).values.calibration.target.rows.cautions
    assert [words in str(note) for note in notes] == [True] * bool(words)


def test_a_copy_of_the_scenario_has_the_same_children(command):
    Path("t.csv").write_text(IEDEA)
    Path("s.toml").write_text('extends = "unaids"\ncalibration.target = "t.csv"\n')
    command("init", "s.toml", "copy")
    assert children(cepac.load("copy/scenario.toml")["calibration.target"]) == FOUR


def test_a_childs_periods_of_follow_up_count_as_one_child():
    rows = "A,0,3,0\nA,6,9.5,1\nA,3,6,0\nB,0,6,0\nB,6,13,0\nC,0,13,0\nD,0,13,0\n"
    assert survival_at_12(f"child_id,{AGES},died\n{rows}") == 0.75


def test_a_row_may_stand_for_a_stated_number_of_children():
    text = with_outcomes("died,Number of children", "1,3", "1,0", "0,7", "0,10")
    assert survival_at_12(text) == 17 / 20


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_outcomes("status", 2, 2, 1, 1), "row 2, status.*which code is a death"),
        (with_outcomes("status", 1, 1, 0, 0), "name does not say which code"),
        (with_outcomes("event", "yes", "yes", "no", "no"), "name does not say which code"),
        (with_outcomes("died", 1, 1, 2, 2), "row 4, died.*which code is a death"),
        (with_outcomes("outcome", "died", "died", "alive", "unknown"), "row 5.*is unknown"),
        (with_outcomes("outcome", "died", "not alive", "alive", "alive"), "row 3.*is unknown"),
        (with_outcomes("died", 1, 1, 0, ""), "row 5.*empty"),
        (with_outcomes("died,outcome", "1,died", "0,died", "0,", "0,"), "row 3.*tells of a death"),
        (f"child_id,{AGES},died\nA,0,3,1\nA,3,6,1\nB,0,13,0\n", "row 3, child_id.*row 2.*visits"),
        (f"Patient ID,{AGES},died\n7,0,3,0\n7,0,6,0\n7,0,9,1\n", "row 3, Patient ID.*visits"),
        (f"name,{AGES},died\nA,0,3,0\na,0,6,0\nA,0,9,1\n", "visits"),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,,died\n", "row 2, date_of_death.*missing"),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,1911-11-11,died\n", "placeholder"),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,1911-11-11,\n", "whether the child died"),
        (DATES + "2020-01-10,2020-01-10,2020-02-10,2020-04-10,lost\n", "tells of a death"),
        (DATES + "2020-01-10,2020-01-10,2020-05-10,2020-04-10,died\n", "seen alive after"),
        (DATES + "2020-01-10,2020-01-10,,,alive\n", "last_visit.*known to be alive"),
        (DATES + "1911-11-11,2020-01-10,2020-02-10,,alive\n", "row 2, dob.*placeholder"),
        (DATES + "2020-01-10,2019-12-10,2020-02-10,,alive\n", "before the date in dob"),
        (DATES + "2020-01-10,2020-03-10,2020-02-10,,alive\n", "before entering.*dates"),
        (DATES + "10/01/2020,10/01/2020,10/02/2020,,alive\n", "row 2, dob.*ambiguous"),
        ("enrolled,exit_date,died\n2020-01-10,2020-02-10,0\n", "date_of_birth is missing"),
        ("dob,enrolled,visit_date,died\n2020-01-10,2020-01-10,2020-02-10,0\n", "each visit"),
        ("dob,enrolled,dod\n2020-01-10,2020-01-10,2020-02-10\n", "or last_visit"),
        ("entry_age,exit_age,died\n0,3,1\n", "must end in its unit"),
        (f"{AGES},result\n0,3,1\n", "died is missing"),
        ("dob,enrolled,start_date,exit_date,died\n1,2,3,4,5\n", "both enrolled and start_date"),
        *(
            (with_outcomes(f"died,{name}", "1,3", "1,2", "0,7", "0,9"), f"{name} may be a count")
            for name in COUNTS.split(",")
        ),
        *((VISITS.format(name, "visit"), f"row 3, {name}.*visits") for name in ("Carnet", "name")),
        (VISITS.format("Clinic number", "visit"), "row 3, Clinic number.*visits"),
        (VISITS.format("Hospital No", "round"), "row 3, Hospital No.*visits"),
        (f"site,id,{AGES},died\nA,1,0,3,0\nA,1,0,6,0\nB,1,0,9,1\n", "row 3, id.*visits"),
        (CLOSED.format("censor_date", "Fecha de muerte"), "row 2, Fecha.*when the child died"),
        (CLOSED.format("end_date", "note"), "row 2, end_date.*end of the study"),
        (CLOSED.format("end_date", "Date of death (mother)"), "end of the study"),
        ("entry_age_months,last_visit_age_months,Age at death,died\n0,2,3,1\n", "with its unit"),
        (with_outcomes("Censored (1=died)", 1, 1, 0, 0), "row 4.*does not explain"),
        (with_outcomes("Censored (died/censored)", 1, 1, 0, 0), "row 2.*does not explain"),
        (with_outcomes("Died (1=yes/1=no)", 1, 1, 0, 0), "row 2.*does not explain"),
        (with_outcomes("status (1=lost/died; 0=alive)", 1, 1, 0, 0), "'lost died', is unknown"),
        ("a,b\n1,2\n", "'a' and 'b', is not understood.*date_of_birth"),
    ],
)
def test_doubtful_records_are_refused_with_the_cause(text, words):
    with pytest.raises(cepac.InputError, match=rf"t\.csv.*{words}"):
        loaded(text)


@pytest.mark.parametrize(("mark", "zeros"), [(".", "0"), (".", "00"), (",", "0")])
def test_numbers_may_lack_their_leading_zero_as_spss_writes_them(mark, zeros):
    rows = "entry_age_months;exit_age_months;died;on_art|.0;2.5;1.0;.0|.0;9.5;.0;.0|.0;13.5;1.0;."
    text = f"{rows}|.0;20.5;.0;.0|".replace(".0", mark + zeros).replace(".5", f"{mark}5")
    assert survival_at_12(text.replace("|", "\n")) == pytest.approx(0.75)
    assert loaded(text.replace("|", "\n")).values.calibration.target.rows.art_column is None


@pytest.mark.parametrize(
    ("plain", "marked"),
    [
        ("BIRTH_D", "DOB (EC)"),
        ("BIRTH_D", "dob_ec"),
        ("BIRTH_D", "DOB (EFY)"),
        ("BIRTH_D", "DOB (ET)"),
        ("DEATH_D", "Date of death E.C."),
        ("ENROL_D", "Enrolment date (Ethiopian calendar)"),
        ("PATIENT", "All dates are in the Ethiopian calendar\nPATIENT"),
        ("2020-10-16", "2013-02-06 E.C."),
    ],
)
def test_dates_of_another_calendar_are_refused(plain, marked):
    with pytest.raises(cepac.InputError, match="not the Gregorian"):
        loaded(IEDEA.replace(plain, marked))


def test_so_are_those_that_a_footnote_puts_in_one():
    with pytest.raises(cepac.InputError, match="not the Gregorian"):
        loaded(f"{IEDEA}\n\nAll dates are in the Ethiopian calendar\n")


def test_a_gregorian_date_is_read_in_place_of_an_ethiopian_one():
    header = "DOB (EC),DOB (GC),enrolment_date,exit_date,died,Clinic (EC)"
    text = f"{header}\n2012-05-01,2020-01-10,2020-01-10,2020-04-10,1,A\n"
    assert children(text) == [(0, 3, "yes")]


def test_nothing_of_a_record_reaches_a_result_or_the_best_scenario(command):
    frame = four_dated().assign(PATIENT=["Qz1", "Qz2", "Qz3", "Qz4"], source="Qz folder")
    frame.to_csv("t.csv", index=False)
    Path("grid.csv").write_text("input,lowest,highest,step\ncd4.mean_pct,40,44,2\n")
    wide = ["--set", "calibration.tolerance=1", "--set", "calibration.max_rmse=1"]
    printed = command(
        "calibrate",
        "--target",
        "t.csv",
        "--grid",
        "grid.csv",
        *wide,
        "-n",
        100,
        "-o",
        "fit.h5",
        "--json",
    )
    result = cepac.read_result("fit.h5")
    assert loaded("t.csv").values.calibration.target.rows.is_of_patients
    for scenario in (result.best_scenario, result.continuous_scenario, cepac.load("fit-best.toml")):
        assert not scenario.values.calibration.target.rows.is_of_patients
    stored = [printed, Path("fit-best.toml").read_text(), result._contents.scenario_toml]
    for secret in ("Qz", "2020-", "exit_age", "8.48", "14.19", "14.58"):
        assert not any(secret in text for text in stored), secret
    assert result.tables["target"].at_risk.dropna().round(9).isin([2, 3, 4]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "cells", "warned"),
    [
        ("died,art_age_months", ["1,2", "1,", "0,6", "0,"], True),
        ("died,RECART_Y", ["1,0", "1,0", "0,1", "0,1"], True),
        ("outcome", ["died", "died", "Alive on ART", "lost"], True),
        ("died,on_art", ["1,no", "1,no", "0,no", "0,"], False),
        ("died,mother_on_art,chart", ["1,yes,1", "1,no,2", "0,no,3", "0,yes,4"], False),
    ],
)
def test_a_fit_says_first_that_it_is_untreated_and_warns_of_art(heading, cells, warned):
    Path("t.csv").write_text(with_outcomes(heading, *cells))
    narrow = ["validation.mean_pct=42", "validation.points_per_month=[0.3, 5]"]
    options = [word for change in narrow for word in ("--set", change)]
    done = CliRunner().invoke(cli, ["validate", "--target", "t.csv", "-n", "100", *options])
    assert done.exit_code == 0
    first = done.output.split("\n\n")[0]
    assert "UNTREATED" in first
    assert first.startswith("WARNING") == warned
    assert "untreated" in done.stdout.split("\n")[0]
    assert ("shows ART" in " ".join(done.stdout.split())) == warned


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("0,0,1 0,12,1 0,24,0 0,36,0", "patients.exits-in-years"),
        ("0,3,1 0,3,1 0,3,1 0,3,1 0,6,1 0,6,1 0,20,0", "patients.deaths-heaped"),
        ("0,3.5,1 12,14.2,1 12,20,0 0,24,0", "patients.entries-in-years"),
        ("0,0,1 0,12,1 0,24,0 0,36,0 0,17,0", "patients.exits-in-years"),
        ("0,3,1 0,24,0 0,24,0 0,24,0 0,24,0", None),
        ("0,3,1 0,7,1 0,24,0 0,24,0", None),
    ],
)
def test_ages_that_seem_rounded_draw_a_caution(rows, code):
    table = loaded("\n".join([f"{AGES},died", *rows.split()])).values.calibration.target
    assert [caution.code for caution in table.rows.cautions] == [code] * bool(code)
