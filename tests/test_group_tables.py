"""`cohort.groups` as a programme's spreadsheet has it."""

import pytest

import cepac
from cepac.messages import Place
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.schema.cohort import GROUPS


def rows_of(tmp_path, text):
    (tmp_path / "groups.csv").write_text(text.replace("/", "\n") + "\n")
    return (
        cepac.load("lifetime")
        .replace({"cohort.groups": tmp_path / "groups.csv"})
        .values.cohort.rows
    )


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("cd4_pct,Youngest (years),Oldest (years)/20,5,14/20,0,0", [(60, 179), (0, 11)]),
        ("cd4_pct,Age (years)/20,0/20,14", [(0, 11), (168, 179)]),
        ("cd4_pct,youngest_months,youngest_years/20,2,/20,,5", [(2, 2), (60, 71)]),
        ("cd4_pct,oldest_years/20,4", [(0, 59)]),
        ("cd4_pct,group/20,<01/20,01-04/20,10-14", [(0, 11), (12, 59), (120, 179)]),
        ('cd4_pct,group/20,"Under 1, Male"/20,ages 5 to 9', [(0, 11), (60, 119)]),
        ("cd4_pct,Age band/20,0/20,<=2 months/20,18m - 4 years", [(0, 11), (0, 2), (18, 59)]),
        ("cd4_pct,group/20,1/20,2", [(0, 0), (0, 0)]),
    ],
)
def test_years_run_to_the_next_birthday(tmp_path, text, months):
    assert [(row.youngest_months, row.oldest) for row in rows_of(tmp_path, text)] == months


@pytest.mark.parametrize(
    ("text", "children"),
    [
        ('group,children/a,"5,000"/b,800', [5_000, 800]),
        ('group,children/a,"5,125"/b,"0,5"', [5.125, 0.5]),
    ],
)
def test_children_may_have_thousands_marks(tmp_path, text, children):
    assert [row.children for row in rows_of(tmp_path, text)] == children


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cd4_pct,youngest_months,oldest_years/20,6,4", "row 2.*both units"),
        ("cd4_pct,age_years,oldest_years/20,3,4", "row 2.*Keep one"),
        ("cd4_pct,youngest_years,oldest_years/20,14,5", "row 2.*oldest_years, 5.*Swap"),
        ("cd4_pct,age_years/20,5 to 14", "row 2.*use youngest_years and oldest_years"),
        ("cd4_pct,age_group/20,15+", "row 2.*two clear ends"),
        ("cd4_pct,age_group/20,<1/20,Unknown Age", "row 3.*delete a row that has no age"),
        ("cd4_pct,age_group/20,1-Apr", "row 2.*is a date"),
        ("cd4_pct,age_group,youngest_years/20,1-4,1", "row 2.*Keep one"),
        ("cd4_pct,youngest_years/20,1.5", "not a whole number"),
        ("cd4_pct,age_months/20,24", "no column 'age_months'"),
        ("cd4_pct,age_years,status/20,5,On ART", "suppressed and failing"),
        ("group,children,age_years,cd4_pct/a,5,3,20/All ages,5,,", "row 3.*a total.*delete it"),
        ("group;children/a;5,000/b;800", "ambiguous"),
        ("group,children per month/a,50", "per month"),
    ],
)
def test_a_doubtful_row_is_refused(tmp_path, text, message):
    with pytest.raises(cepac.InputError, match=message):
        rows_of(tmp_path, text)


def test_a_missing_number_of_children_raises_a_caution(tmp_path):
    (tmp_path / "groups.csv").write_text("group,children\na,45000\nb,n/a\n")
    (caution,) = GROUPS.load("groups.csv", tmp_path, Place.of(origin="here")).rows.cautions
    assert "row 3: children is empty" in str(caution)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("group,children/<01,400/01-04,3600/05-09,7000/10-14,9000", {}),
        ("group,children/<01,40/01-04,360/05-14,1600/<15,2000", {"group-like-total": 5}),
        ("group,children/<15,2100/<01,40/01-04,360/05-14,1600", {"group-covers-others": 2}),
        ("group,children,age_years/boys,40,3/girls,50,3/Both,90,3", {"group-like-total": 4}),
        ("status,children/in_care,40/not_in_care,50/,90", {"group-like-total": 4}),
        ("group,children/low,25/middle,26/high,51", {}),
        ("group,children/north,250/south,260/both clinics,510", {"group-like-total": 4}),
        ("age_years,children/3,250/3,260/3,510", {"group-like-total": 4}),
        ("group,children/north,250/south,260/All sites,600", {"named-like-total": 4}),
        ("group/age_1_4/age_5_9", {"names-like-ages": 2}),
        ("group/Y000_004/Y005_009", {"names-like-ages": 2}),
        ("age_group,status,children/<5,lost,9/5-14,lost,20/<15,failing,70", {}),
        ("youngest_years,oldest_years/0,0/1,5/5,10", {"shared-year": 3}),
        ("youngest_months,oldest_months/0,12/12,60", {"shared-month": 2}),
        ("age_group,children/1-4,70/5-9,90/1-4,70", {"group-repeated": 4}),
        ("group,youngest_months,oldest_months/05-09,5,9", {"name-of-other-ages": 2}),
        ("group/0-5/6-11", {"band-as-years": 2}),
        ("group/01-04/15+", {"names-like-ages": 3}),
        ("group,status/school age,suppressed", {"on-art-at-birth": None}),
        ("age_years,cd4_pct_lowest/1,5/2,0.15", {"cd4-as-fraction": 3}),
        ("age_years,status,resistant_share/1,suppressed,0.1", {"resistance-unused": 2}),
    ],
)
@pytest.mark.parametrize("key", ["cohort.groups", "budget.yearly_entrants"])
def test_rows_get_the_same_cautions_under_each_key(tmp_path, key, text, expected):
    header, *rows = text.split("/")
    lines = [f"{header},cd4_pct", *(f"{row},25" for row in rows)]
    (tmp_path / "groups.csv").write_text("\n".join(lines) + "\n")
    raised = cautions(cepac.load("national-cohort").replace({key: tmp_path / "groups.csv"}))
    assert {c.code.partition(".")[2]: c.place.get("row") for c in raised} == expected
