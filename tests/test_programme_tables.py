"""Columns of the programme's tables that may not be passed over."""

import pytest

import cepac
from cepac.messages import InputError, Place
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.schema import cohort, economics, infancy, treatment
from cepac.scenario.schema import treatment as care


@pytest.mark.parametrize(
    ("kind", "known", "column"),
    [
        (cohort.GROUPS, "Status,N", "District"),
        (care.CLASSES, "class,share", "Failure RR"),
        (economics.WEIGHT_BANDS, "age_from_months,weight_from_kg", "Proportion"),
        (infancy.MOTHER_TESTS, "age_months,uptake", "Site"),
        (care.LOSS_RISK, "age_from_months,monthly_risk", "Years in care"),
    ],
)
def test_an_unknown_column_is_refused(tmp_path, kind, known, column):
    (tmp_path / "t.csv").write_text(f"{known},{column}\n0,1,1\n")
    with pytest.raises(InputError, match="is not read") as caught:
        kind.load("t.csv", tmp_path, Place.of(origin="here"))
    assert column in str(caught.value)


def test_notes_and_empty_columns_pass(tmp_path):
    (tmp_path / "t.csv").write_text("Number of children,Remarks,Site\n40,survey,\n")
    assert cohort.GROUPS.load("t.csv", tmp_path, Place.of(origin="here")).rows.records() == [
        {"children": 40}
    ]


@pytest.mark.parametrize("heading", ["Weight (kg)", "weight_kg", "Weight band"])
def test_plain_names_for_weight(tmp_path, heading):
    (tmp_path / "t.csv").write_text(f"age_from_months,{heading}\n0,3-5.9\n6,6-9.9\n")
    bands = economics.WEIGHT_BANDS.load("t.csv", tmp_path, Place.of(origin="here"))
    assert bands.rows.cells["weight_from_kg"] == (3, 6)


@pytest.mark.parametrize(
    ("kind", "known", "column"),
    [
        (infancy.SCHEDULE, "assay,uptake", "Who"),
        (treatment.DRUG_COST, "age_from_months,monthly_cost", "Weight (kg)"),
        (treatment.CHRONIC_RATIO, "age_from_months,rate_ratio", "Time on ART"),
    ],
)
def test_a_table_of_the_first_release_is_still_read_with_a_caution(tmp_path, kind, known, column):
    (tmp_path / "t.csv").write_text(f"{known},{column}\n0,1,1\n")
    (caution,) = kind.load("t.csv", tmp_path, Place.of(origin="here")).rows.cautions
    assert f"'{column}' is not read" in str(caution)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cohort.groups": [{"cd4_pct": 0.25}]}, "cd4_pct"),
        (
            {
                "cohort.groups": [
                    {"group": n, "children": c} for n, c in (("a", 1), ("b", 2), ("All", 3))
                ]
            },
            "row 3: the row's children equal the sum",
        ),
    ],
)
def test_a_likely_slip_in_groups_raises_a_caution(change, words):
    (caution,) = cautions(cepac.load("lifetime").replace(change))
    assert words.lower() in str(caution).lower()
