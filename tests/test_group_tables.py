"""`cohort.groups` as a programme's spreadsheet has it."""

import pytest

import cepac
from cepac.messages import Place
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
        ("cd4_pct,youngest_years/20,1.5", "not a whole number"),
        ("cd4_pct,age_months/20,24", "no column 'age_months'"),
        ("cd4_pct,age_years,status/20,5,On ART", "suppressed and failing"),
        ("group,children,age_years,cd4_pct/a,5,3,20/All ages,5,,", "row 3.*a total.*delete it"),
        ("group;children/a;5,000/b;800", "ambiguous"),
    ],
)
def test_a_doubtful_row_is_refused(tmp_path, text, message):
    with pytest.raises(cepac.InputError, match=message):
        rows_of(tmp_path, text)


def test_a_missing_number_of_children_raises_a_caution(tmp_path):
    (tmp_path / "groups.csv").write_text("group,children\na,45000\nb,n/a\n")
    (caution,) = GROUPS.load("groups.csv", tmp_path, Place.of(origin="here")).rows.cautions
    assert "row 3: children is empty" in str(caution)
