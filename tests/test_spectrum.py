"""Importing a Spectrum file. The numbers are worked by hand from those in spectrum_files.py."""

import struct
import zipfile
from functools import cache
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import spectrum_files as made
from pytest import approx

import cepac
from cepac import limits
from cepac.analysis.budget.reference import reference_notes
from cepac.spectrum.details import Details
from cepac.spectrum.estimates import Unread, read_estimates
from cepac.spectrum.groups import groups as imported_groups

FILE = Path("country.PJNZ")
QUESTION = """extends = "routine-care"
art.lines = ["lopinavir", "dolutegravir"]
budget.start_year = 2027
budget.uptake = [{ year_from = 2028, share = 0.5 }, { year_from = 2030, share = 1 }]
cohort.groups = "groups.csv"
[strategies.now]
[strategies.better]
care.monthly_loss_risk = 0
"""
GROUPS = """children,youngest_years,oldest_years,status,regimen,resistant_share,cd4_pct
70,2,4,suppressed,lopinavir,,30
30,2,4,failing,lopinavir,0.03,20
50,5,9,suppressed,lopinavir,,30
50,5,9,suppressed,dolutegravir,,30
"""
REPORTED = {"known": (900, 1800, 3600), "tested": (500, 800, 900), "suppressed": (300, 600, 810)}


def imported(changed=None, output="out.toml", country_code=72, region="", **arguments):
    made.write(FILE, made.text(changed), country_code, region=region)
    return cepac.import_spectrum(FILE, output, 2020, **arguments)


def sources(scenario, key):
    listed = scenario.inputs
    own = listed[listed.key.str.startswith(key)]
    return set(own.status + ": " + own.source)


def shares(scenario):
    return scenario["mother.prophylaxis"].set_index("prophylaxis").share.to_dict()


def with_cell(tag, row, value):
    rows = made.blocks()[tag]
    rows[row][1] = value
    return {tag: rows}


@pytest.fixture
def refusal(command):
    def refused(*options, year=2020):
        before = set(Path().iterdir())
        message = command("import", FILE, "out.toml", "--year", year, *options, code=2)
        assert set(Path().iterdir()) == before
        return message

    return refused


@pytest.mark.parametrize("output", ["out.toml", "out.xlsx", "out"])
def test_the_scenario_has_the_years_children_and_entrants(output):
    scenario = imported(made.cascade(**REPORTED), output=output)
    groups = scenario["cohort.groups"]
    assert groups.groupby("status").children.sum().to_dict() == approx(
        {"suppressed": 900, "failing": 300, "lost": 600, "not_in_care": 1800}
    )
    aged_7 = groups[(groups.youngest_months == 84) & (groups.oldest_months == 95)]
    assert list(aged_7.children) == [75, 25, 35, 105]
    assert scenario["cohort.female_share"] == approx(1650 / 3600, abs=0.001)
    entrants = scenario["budget.yearly_entrants"]
    by_age = entrants.groupby("youngest_months").children.sum().to_dict()
    assert by_age == approx({0: 60, 1: 30, 12: 30})
    in_care = entrants.children[entrants.status == "in_care"].sum()
    assert in_care == approx(120 * 200 / 700, abs=0.02)
    assert scenario["budget.start_year"] == 2021
    assert (scenario["brief.place"], scenario["budget.reference_hiv_deaths"]) == ("Botswana", 150)
    for key in ("cohort.groups", "budget.yearly_entrants", "mortality.non_aids", "mother.proph"):
        (source,) = sources(scenario, key)
        assert source.startswith("derived: Spectrum file country.PJNZ, 2020. Assumed: ")


def test_the_command_says_what_it_found_and_assumed_and_its_scenario_runs(command):
    said = " ".join(command("import", made.write(FILE), "out.toml", "--year", 2021).split())
    assert "7,200 children of 0 to 14 with HIV, 2,400 of them on ART" in said
    assert "240 new infections" in said
    assert "150 AIDS deaths" in said
    assert "The file ends in 2021" in said
    assert "times the 150 of Spectrum file country.PJNZ, 2021" in said
    assert "89% of those on ART are suppressed" in said
    assert "not on ART" in command("run", "out.toml", "-n", 200, "--set", "end_age_months=200")


@cache
def routine_care():
    return cepac.load("routine-care").values


def split(changed, region="", suppressed=None):
    """The children of 2020 by status, the statuses whose rows are assumed, and the notes."""
    estimates = read_estimates(made.write(FILE, made.text(changed), region=region), 2020)
    found = imported_groups(estimates, routine_care(), suppressed)
    rows = pd.DataFrame(found.value)
    statuses = rows.get("source", pd.Series(index=rows.index, dtype=str)).fillna(found.status)
    assumed = set(rows.status[statuses.str.startswith("assumed")])
    return rows.groupby("status").children.sum(), assumed, " ".join(map(str, found.assumed))


@pytest.mark.parametrize("layout", ["MV3", "MV4"])
@pytest.mark.parametrize(
    ("tested", "suppressed", "region", "share", "fallback"),
    [
        ((500, 800, 900), (300, 600, 810), "", 0.75, ""),
        ((500, 800, 900), (300, 600, 810), "North", 0.75, ""),
        ((500, -9999, 900), (300, -9999, 810), "", 0.6, "the figure of 2019"),
        ((500, "", ""), (300, "", ""), "", 0.6, "the figure of 2019"),
        ((500, 800, 900), (300, 801, 810), "", 0.6, "the figure of 2019"),
        ((0, 0, 900), (0, 0, 810), "", 0.89, "no children tested in 2020"),
        ((0, 800, 900), (0, -9999, 810), "", 0.89, "no children tested in 2020"),
        ((0, 800, 900), (0, 900, 810), "", 0.89, "900 children suppressed of 800"),
        ((500, 8000, 900), (300, 6000, 810), "", 0.75, "a wider area"),
        ((5000, 800, 900), (3000, 600, 810), "North", 0.75, "a wider area"),
    ],
)
def test_suppression_is_the_files_or_is_marked(layout, tested, suppressed, region, share, fallback):
    changed = made.cascade(REPORTED["known"], tested, suppressed, layout)
    children, assumed, notes = split(changed, region)
    assert [children.suppressed, children.failing] == approx([1200 * share, 1200 * (1 - share)])
    assert assumed == ({"suppressed", "failing"} if fallback else set())
    assert fallback in notes


def test_the_users_suppression_wins_and_percentages_are_not_read_as_children():
    assert split(made.cascade(**REPORTED), suppressed=0.5)[0].suppressed == 600
    children, _, notes = split(made.cascade(**REPORTED) | {"ViralSuppressionInputType MV2": [[1]]})
    assert children.suppressed == approx(1200 * 0.89)
    assert "not given as numbers" in notes


@pytest.mark.parametrize("layout", ["MV3", "MV4"])
@pytest.mark.parametrize(
    ("known", "lost", "fallback"),
    [
        (1800, 600, ""),
        (1200, 0, ""),
        (3600, 2400, ""),
        (-9999, 0, "no figure for children in 2020"),
        ("", 0, "no figure for children in 2020"),
        (0, 0, "no figure for children in 2020"),
        (1100, 0, "fewer children of known status (1,100) than on ART (1,200)"),
        (3700, 2400, "more children of known status (3,700) than with HIV (3,600)"),
        (36_000, 0, "more children of known status (36,000)"),
    ],
)
def test_known_status_divides_those_not_on_art(layout, known, lost, fallback):
    changed = made.cascade(**REPORTED | {"known": (900, known, 3600)}, layout=layout)
    children, assumed, notes = split(changed)
    assert [children.get("lost", 0), children.get("not_in_care", 0)] == approx([lost, 2400 - lost])
    assert assumed == ({"lost" if lost else "not_in_care"} if fallback else set())
    assert fallback in notes


@pytest.mark.parametrize(
    ("version", "is_at_mid_year"),
    [
        *((old, True) for old in ("5.87", "6.1", "6.13", "6.19 Beta 7", '"6,19"', "6,19")),
        *((new, False) for new in ("6.2", "6.20", "6.2 Beta 19", "6,2", "6.21", "6.44", "10.1")),
    ],
)
def test_versions_before_6_2_are_at_mid_year(version, is_at_mid_year):
    details = Details.read(made.text({"ValidVers MV": [[version]]}), "")
    assert details.version and details.is_at_mid_year == is_at_mid_year


@pytest.mark.parametrize(
    ("version", "source"),
    [([[6.19]], "children of mid-year 2020"), (None, "names no version of Spectrum")],
)
def test_a_start_that_is_not_the_files_date_is_assumed(version, source):
    (found,) = sources(imported({"ValidVers MV": version}), "budget.start_year")
    assert found.startswith("assumed: ") and source in found


@pytest.mark.slow
def test_check_and_the_brief_have_the_place_and_the_questions_words(command):
    scenario = imported(extends="tb-prevention")
    asked, checked = cepac.load("tb-prevention")["description"], command("check", "out.toml")
    assert "Place: Botswana." in checked
    assert "no longer hold" not in checked
    short = scenario.replace({"cohort.follow_up_months": 12, "budget.years": 3})
    cepac.write_report([cepac.compare(short, 100), cepac.budget(short, 100)], "brief.html")
    page = " ".join(Path("brief.html").read_text(encoding="utf-8").split())
    assert f"<title>{asked}</title>" in page
    brief = page.partition("Appendix A")[0]
    assert "2 strategies in Botswana, for" in brief
    assert "times the 150 of Spectrum file country.PJNZ, 2021" in brief


def test_a_budget_sets_its_hiv_deaths_under_15_beside_the_reference():
    """HIV kills 1% a month and other causes 2%. The older group turns 15 after 3 months."""
    ages = [{"children": 1000, "youngest_months": age, "cd4_pct": 20} for age in (24, 177)]
    scenario = cepac.load("lifetime").replace(
        {
            "care.entry_share": 0,
            "care.diagnosis_on_event": 0,
            "mortality.acute": 0,
            "mortality.chronic": 0.01,
            "mortality.chronic_from_age_5": 0.01,
            "mortality.chronic_multiplier": 1,
            "mortality.chronic_in_event_month": True,
            "mortality.non_aids": 0.02,
            "cohort.groups": ages,
            "budget": {"start_year": 2021, "yearly_entrants": ages[:1], "reference_hiv_deaths": 50},
        }
    )
    (note,) = reference_notes(scenario, cepac.Run(1))
    dead = [(1 - (0.99 * 0.98) ** months) / 3 for months in range(13)]  # a third are of HIV
    expected = 1000 * (dead[12] + dead[3] + sum(dead) / 12)
    assert note.values["deaths"] == approx(expected, rel=0.03)
    assert note.values["ratio"] == approx(expected / 50, rel=0.03)
    adults = scenario.replace({"cohort.groups": [{"children": 9, "age_years": 15, "cd4_pct": 20}]})
    assert [n.code for n in reference_notes(adults, cepac.Run(1))] == ["budget.reference-unmatched"]


@pytest.mark.slow
def test_a_region_is_named_and_does_not_take_the_nations_mothers(command):
    changed = {"ChildOnPMTCT MV": made.constant([8000])}
    scenario, checked = (
        imported(changed, country_code=454, region="North"),
        command("check", "out.toml"),
    )
    assert "Place: North, Malawi." in checked
    assert "children with HIV are missing" not in " ".join(checked.split())
    assert not any("Spectrum" in source for source in sources(scenario, "mother.prophylaxis"))
    assert any("seem to be the whole nation's" in s for s in sources(scenario, "cohort.groups"))


def test_survival_ratios_are_met_from_the_middle_of_one_age_to_that_of_the_next():
    table = imported().values.mortality.non_aids
    boys, girls = 1 - table.at(sex=["male", "female"], age_from_months=range(1200))
    assert boys[:6].prod() == approx(0.96, abs=1e-5)
    assert boys[6:18].prod() == approx(0.99, abs=1e-5)
    assert girls[:30].prod() == approx(0.97 * 0.999**2, abs=1e-5)
    assert boys[954:966].prod() == approx(0.998, abs=1e-5)
    assert girls[-12:].prod() == approx(0.85, abs=1e-5)


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({}, {"art-before-conception": 0.5, "art-in-pregnancy": 0.2, "art-late": 0.1, "none": 0.2}),
        (
            {"ARVRegimen MV3": made.regimens(percents=(8, 4, 4, 4, 50, 10, 0))},
            {"nevirapine": 0.08, "zidovudine": 0.08, "art-in-pregnancy": 0.14, "none": 0.2},
        ),
        ({"ChildOnPMTCT MV": made.constant([1200])}, {"art-late": 0.125, "none": 0}),
        ({"ARVRegimen MV3": None}, {"art-before-conception": 0.8 * 65 / 96, "none": 0.2}),
    ],
)
def test_mothers_coverage(changed, expected):
    found = shares(imported(changed))
    assert {name: found[name] for name in expected} == approx(expected, abs=1e-5)


def test_an_assumption_takes_the_place_of_any_other_block_that_cannot_be_read():
    changed = {"SurvRate MV2": None, "SurvRate MV3": [[1, 1, 1]], "HIV MV": None}
    scenario = imported(changed | with_cell("ChildOnPMTCT MV", 0, -9999))
    base = cepac.load("routine-care")
    assert scenario["mortality.non_aids"].equals(base["mortality.non_aids"])
    assert shares(scenario) == shares(base)
    (source,) = sources(scenario, "cohort.groups")
    for fault in ("has <SurvRate MV3>", "<ChildOnPMTCT MV> has a missing value", "no <HIV MV>"):
        assert fault in source


def test_an_edited_number_is_no_longer_the_files():
    imported()
    path = Path("out.toml")
    path.write_text(path.read_text().replace("female_share = 0.458", "female_share = 0.5"))
    (source,) = sources(cepac.load(path), "cohort.female_share")
    assert source.startswith("user: changed from 0.458")


@pytest.mark.slow
def test_the_files_values_win_over_its_countrys():
    scenario, plain = imported(country_code=454), imported(output="plain.toml")
    assert scenario["country"] == "malawi"
    assert plain.values.country is None
    for key in ("mortality.non_aids", "mother.prophylaxis"):
        assert scenario[key].equals(plain[key])


@pytest.mark.slow
@pytest.mark.parametrize("output", ["out.toml", "out.xlsx"])
def test_a_country_without_figures_does_not_keep_those_of_the_base(output):
    Path("own.toml").write_text('extends = "routine-care"\ncountry = "kenya"')
    values = imported(output=output, extends="own.toml").values
    assert (values.country, values.economics.threshold) == (None, None)


def test_a_bundled_question_takes_the_children():
    scenario = imported(extends="dolutegravir")
    assert scenario.strategies == cepac.load("dolutegravir").strategies
    assert scenario["cohort.groups"].children.sum() == approx(3600)
    assert scenario["budget.yearly_entrants"].children.sum() == approx(120)


def test_children_put_into_a_question_take_its_regimens_and_its_roll_out(command):
    Path("question.toml").write_text(QUESTION)
    Path("groups.csv").write_text(GROUPS)
    Path("new").mkdir()
    scenario = imported(output="new/out.toml", extends="question.toml")
    groups = scenario["cohort.groups"]
    assert groups.groupby("regimen").children.sum().to_dict() == approx(
        {"lopinavir": 200 + 500, "dolutegravir": 500}
    )
    assert groups.children[groups.status == "failing"].sum() == approx(1200 * 30 / 200)
    assert set(groups.resistant_share.dropna()) == {0.03}
    assert scenario.values.budget.uptake_by_year == [0, 0.5, 0.5, 1, 1]
    assert "better" in command("compare", "new/out.toml", "-n", 200, "--set", "end_age_months=200")


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        ("cohort.exposed = true", "cohort of births"),
        ("cohort.groups = [{ hiv_share = 0.02 }]", "children without HIV"),
        ("strategies.young.cohort.groups = [{ children = 1 }]", "young sets cohort.groups"),
        ('uncertainty.a.keys = ["mortality.non_aids[age_from_months=3]"]', "uncertainty.a"),
        ("end_age_months = 60", "--extends own.toml: it cannot take the children of country.PJNZ"),
        ("strategies.none.art.lines = []", "--extends own.toml: its strategy none has no ART"),
    ],
)
def test_a_base_that_cannot_take_the_children_is_refused(refusal, lines, fault):
    made.write(FILE)
    Path("own.toml").write_text(f'extends = "routine-care"\n{lines}')
    assert fault in refusal("--extends", "own.toml")


def test_a_file_is_replaced_only_with_force_and_never_by_its_own_extension(refusal):
    made.write(FILE)
    Path("out.toml").write_text(own := 'extends = "routine-care"')
    assert "--force" in refusal()
    assert "extend itself" in refusal("--force", "--extends", "out.toml")
    assert Path("out.toml").read_text() == own
    assert imported(force=True)["budget.start_year"] == 2021


def test_the_files_name_stays_text():
    path = made.write(Path("=1+1 'a' #b.PJNZ"))
    scenario = cepac.import_spectrum(path, "out.xlsx", 2020)
    assert path.name in scenario["description"]
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if path.name in str(cell.value)} == {"s"}


@pytest.mark.parametrize(
    ("delimiter", "number"),
    [
        (";", lambda cell: str(cell).replace(".", ",")),
        (",", lambda cell: f'"{cell}"'.replace(".", ",")),
        (";", str),
    ],
)
def test_decimal_commas_and_semicolons(delimiter, number):
    plain = read_estimates(made.write(FILE), 2020)
    assert not isinstance(plain.survival_ratios, Unread)
    assert read_estimates(made.write(FILE, made.text(None, delimiter, number)), 2020) == plain


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        ({"OnARTBySingleAge MV": None, "ValidVers MV": [[5.63]]}, "5.63, which is too old"),
        ({"FirstYear MV2": None, "ValidVers MV": [['"5,4"']]}, "5.4, which is too old"),
        ({"HIVBySingleAge MV2": None}, "has no <HIVBySingleAge MV2>"),
        ({"NewInfectionsBySingleAge MV": None}, "has no <NewInfectionsBySingleAge MV>"),
        ({"OnARTBySingleAge MV": None, "OnARTBySingleAge MV2": [[1]]}, "only the layout MV is"),
        ({"HIVBySingleAge MV2": made.by_year([1] * 243)}, "243 rows"),
        (with_cell("HIVBySingleAge MV2", 3, -9999), "a missing value for 2020 in its row 4"),
        (with_cell("HIVBySingleAge MV2", 3, -5), "has -5 for 2020"),
        (with_cell("HIVBySingleAge MV2", 3, "NAN"), "'NAN' for 2020 in line 18"),
        (with_cell("HIVBySingleAge MV2", 3, '"1,090"'), "among numbers with decimal points"),
        (with_cell("HIVBySingleAge MV2", 3, "90,5"), "one number for each of the 3 years"),
        (with_cell("OnARTBySingleAge MV", 21, 110), "ages 5 to 9 in 2020 add up to 510.0"),
        (with_cell("OnARTBySingleAge MV", 0, 101) | {"OnART MV": None}, "more children on ART"),
        ({"HIVBySingleAge MV2": made.by_year([0] * 162), "HIV MV": None}, "no children of 0 to 14"),
    ],
)
def test_childrens_numbers_that_cannot_be_trusted_are_refused(refusal, changed, fault):
    made.write(FILE, made.text(changed))
    assert fault in refusal()


def test_a_year_that_is_not_covered_is_refused(refusal):
    made.write(FILE)
    assert "covers 2019 to 2021, and not 2022" in refusal(year=2022)


def patched(offset, layout, value):
    """Changes a field of the first member, in the zip's directory."""
    data = bytearray(FILE.read_bytes())
    struct.pack_into(layout, data, data.index(b"PK\x01\x02") + offset, value)
    FILE.write_bytes(data)


def test_a_file_that_is_no_whole_spectrum_file_is_refused(refusal):
    assert "no such file" in refusal()
    FILE.write_text(made.text(), encoding="utf-8")
    assert "not a zip" in refusal()
    FILE.write_bytes(made.write(FILE).read_bytes()[:-200])
    assert "cut short" in refusal()
    made.write(FILE, made.text()[:3000])
    assert "cut short" in refusal()
    made.write(FILE, made.text() * 2)
    assert "more than once" in refusal()
    made.write(FILE, method=zipfile.ZIP_BZIP2)
    assert "method" in refusal()
    made.write(FILE)
    patched(8, "<H", 1)
    assert "encrypted" in refusal()
    with zipfile.ZipFile(made.write(FILE), "a") as archive:
        archive.writestr("other.dp", "")
    assert "2 projections" in refusal()
    zipfile.ZipFile(FILE, "w").close()
    assert "no .DP" in refusal()


def test_a_file_that_unpacks_past_the_limit_is_refused_whatever_size_it_declares(
    refusal, monkeypatch
):
    monkeypatch.setattr(limits, "SPECTRUM_FILE_BYTES", 100_000)
    made.write(FILE, made.text() + "," * 100_000)
    assert "unpacks to more than" in refusal()
    patched(24, "<I", 50_000)
    assert "damaged" in refusal()
