"""Columns of the programme's tables that may not be passed over."""

import pytest

from cepac._errors import InputError
from cepac.scenario.schema import care, cohort, economics, infancy, treatment


@pytest.mark.parametrize(
    ("kind", "known", "column"),
    [
        (cohort.GROUPS, "Status,N", "Youngest (years)"),
        (care.CLASSES, "class,share", "Failure RR"),
        (economics.WEIGHT_BANDS, "age_from_months,weight_from_kg", "Proportion"),
        (infancy.MOTHER_TESTS, "age_months,uptake", "Site"),
        (infancy.SCHEDULE, "assay,uptake", "Who"),
        (treatment.DRUG_COST, "age_from_months,monthly_cost", "Kg"),
        (care.LOSS_RISK, "age_from_months,monthly_risk", "Years in care"),
        (treatment.CHRONIC_RATIO, "age_from_months,rate_ratio", "Time on ART"),
    ],
)
def test_an_unknown_column_is_refused(tmp_path, kind, known, column):
    (tmp_path / "t.csv").write_text(f"{known},{column}\n0,1,1\n")
    with pytest.raises(InputError, match="Its columns are") as caught:
        kind.load("t.csv", tmp_path, "here")
    assert column in str(caught.value)


def test_notes_and_empty_columns_pass(tmp_path):
    (tmp_path / "t.csv").write_text("Number of children,Remarks,Site\n40,survey,\n")
    assert cohort.GROUPS.load("t.csv", tmp_path, "here").rows.records() == [{"children": 40}]


@pytest.mark.parametrize("heading", ["Weight (kg)", "weight_kg", "Weight band"])
def test_plain_names_for_weight(tmp_path, heading):
    (tmp_path / "t.csv").write_text(f"{heading},Monthly cost\n3-5.9,1\n6-9.9,2\n")
    assert treatment.DRUG_COST.load("t.csv", tmp_path, "here").edges("weight_from_kg") == (3, 6)
