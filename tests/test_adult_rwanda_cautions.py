"""Values written against the flows of 1.0.0 now meet fitted ones, and their author is told."""

from pathlib import Path

import pytest

import cepac
from cepac.scenario.checks.cautions import cautions

BASE = cepac.adult.load("rwanda-continuum")


def by_year(risks):
    return [{"year_from": year, "monthly_risk": risk} for year, risk in risks.items()]


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({"care.loss_linked": 0.008}, ["care.loss_linked replaces the bundled 0.00357 a month,"]),
        ({"care.loss_linked": 0.008, "sources": {"care": "published: a cohort"}}, ["0.00357"]),
        ({"care.start_if_eligible[year_from=2017]": 0.2}, ["0.544 a month from 2017"]),
        ({"care.linkage": by_year({2004: 0.15, 2025: 0.3})}, ["0.552", "care.linkage_ratio = 1"]),
        ({"care.failure": 0.002}, ["care.failure_ratio, fitted as 0.367, 1.26 and 3.43"]),
        ({"care.diagnosis[cd4=>500]": 0.02}, ["care.diagnosis_ratio, fitted as 0.322"]),
        ({"care.failure": 0.002, "care.failure_ratio": 1}, []),
        ({"care.diagnosis": 0.05, "care.diagnosis_ratio[group=sex_workers]": 0.5}, []),
        ({"care.loss_linked": by_year({2004: 0.00357, 2025: 0.001})}, []),
        ({"care.loss_linked": [{"annual_risk": 0.042}]}, []),  # the bundled value
    ],
)
def test_a_value_that_meets_a_fitted_one_raises_a_caution(changes, wanted):
    for inputs, opening in (
        (BASE.replace(changes), "Caution: "),
        (BASE.replace({"strategies.policy": changes}), "Caution for policy: "),
    ):
        found = list(map(str, cautions(inputs)))
        assert len(found) == len(wanted)
        for text, words in zip(found, wanted, strict=True):
            assert text.startswith(opening)
            assert words in text


def test_a_file_that_extends_is_cautioned_and_an_edited_copy_is_not(command):
    Path("own.toml").write_text('extends = "rwanda-continuum"\ncare.loss_linked = 0.008')
    notes = cepac.adult.rwanda_continuum("own.toml", draws=0).notes
    assert any("bundled 0.00357" in note for note in notes)
    command("init", "rwanda-continuum", "copy")
    table = Path("copy/care_loss_linked.csv")
    table.write_text(table.read_text().replace("0.00357", "0.008"))
    copy = cepac.adult.load("copy/scenario.toml").replace({"care.diagnosis[cd4=>500]": 0.02})
    assert copy.values.care.loss_linked.values == [0.008]
    assert cautions(copy) == []


def test_the_points_of_a_sensitivity_analysis_raise_none():
    vary = {"care.loss_linked": (0.001, 0.008), "care.failure": (0.001, 0.002)}
    notes = cepac.sensitivity(BASE.replace({"end_year": 2020}), vary, steps=2).notes
    assert not any("Caution" in note for note in notes)
