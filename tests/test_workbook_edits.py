"""No edit of a guided workbook passes in silence: a sample of all, and some that take several."""

import random
from collections import defaultdict
from pathlib import Path

import pytest
import spectrum_files
from workbook_edits import AS_SAID, CELL, SILENT, Edit, Workbook, batches, outcomes_of

import cepac
from cepac.scenario.checks.cautions import cautions, edition_notes
from cepac.scenario_io.copies import write_workbook

pytestmark = pytest.mark.slow
PRICE, FAILURE = (f"regimens.dolutegravir.monthly_{name}" for name in ("cost", "failure_risk"))
SHARED_PRICES = {3: 4.25, 6: 7.5, 10: 10, 14: 12.5, 20: 12.2, 35: 3.75}
FOR_ALL, OWN_BANDS = "dolutegravir-for-all", {0: 0.01, 60: 0.02}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    rows = [{"age_from_months": age, "monthly_risk": risk} for age, risk in OWN_BANDS.items()]
    scenario = cepac.load("dolutegravir@1.1").replace({"strategies.own": {FAILURE: rows}})
    (path,) = write_workbook(scenario, tmp_path_factory.mktemp("edits") / "q.xlsx", False)
    return Workbook(path)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    spectrum_files.write(folder / "a.PJNZ")
    cepac.import_spectrum(folder / "a.PJNZ", folder / "q.xlsx", 2020, extends="viral-load@1.1")
    return Workbook(folder / "q.xlsx")


def typed(book, key, number=0, below=0, **cells):
    """Type in the nth row of an input, or in a copy below it. With no cells, delete the row."""
    sheet, index, old = [row for row in book.rows() if row[2]["Key"].split(" (")[0] == key][number]
    new = {name.replace("_", " ").capitalize(): cell for name, cell in cells.items()}
    row = dict(enumerate((old | new if cells else dict.fromkeys(old)).values()))
    return Edit("", sheet, index + below, row, "", key)


def codes(scenario):
    return [message.code for message in (*cautions(scenario), *edition_notes(scenario))]


def test_a_sample_of_each_kind_of_edit_does_what_it_says_or_is_named(book):
    rng, by_kind = random.Random(0), defaultdict(list)
    for batch in batches(book.edits()):
        by_kind[batch[0].kind].append(batch)
    outcomes = defaultdict(list)
    for kind, listed in by_kind.items():
        (batch,) = rng.choices(listed, [len(batch) ** 2 for batch in listed])
        most = 3 if kind in ("deleted row", "filled cell") else 20  # these often take a load each
        for edit, outcome in outcomes_of(book, rng.sample(batch, min(len(batch), most))):
            outcomes[outcome].append(edit)
    assert not outcomes[SILENT]
    assert min(len(outcomes[AS_SAID]), len(outcomes[CELL])) > 30


def test_the_oracle_sees_an_edit_that_does_something_else(book):
    edit = next(e for e in book.edits() if (e.kind, e.key) == ("value", PRICE))
    edit.row += 2  # the next band
    assert list(outcomes_of(book, [edit])) == [(edit, SILENT)]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("prices", [{3: 3}, {10: 3, 35: 2}, {25: 8}])
def test_bands_that_are_copied_for_a_strategy_change_alone(book, version, prices):
    copies = [
        typed(book, PRICE, n, 1, strategy=FOR_ALL, applies_to=f"weight from kg = {kg}", value=price)
        for n, (kg, price) in enumerate(prices.items())
    ]
    scenario = book.load([*copies, typed(book, "format", value=version)])
    assert dict(scenario.strategy(FOR_ALL)[PRICE].to_numpy()[:, :2]) == SHARED_PRICES | prices
    assert dict(scenario[PRICE].to_numpy()[:, :2]) == SHARED_PRICES
    assert dict(scenario.strategy("own")[FAILURE].to_numpy()[:, :2]) == OWN_BANDS


def test_a_band_that_is_copied_unchanged_keeps_its_year(book):
    scenario = book.load([typed(book, "costs.event", 2, 1, strategy=FOR_ALL)])
    shared, own = (s.values.costs.event.values for s in (scenario, scenario.strategy(FOR_ALL)))
    assert list(own) == list(shared) == pytest.approx([83.02, 581.2, 332.1], rel=1e-3)


def test_a_unit_a_year_and_an_emptied_status_are_read_or_named(book):
    status = next(
        edit
        for edit in book.edits()
        if (edit.kind, edit.key, [*edit.cells]) == ("emptied cell", "cohort.groups", [4])
    )
    scenario = book.load(
        [
            typed(book, "costs.routine_care", value=72, unit="US$ for a year"),
            typed(book, "country", value="Malawi"),
            typed(book, "economics.threshold", year_of_your_price=2025),
            status,
        ]
    )
    assert list(scenario.values.costs.routine_care.values) == [6]
    assert scenario.values.economics.threshold == 3299
    (caution,) = (c for c in cautions(scenario) if c.code == "tables.cell-emptied")
    assert f"(cell E{status.row + 1}): this row was copied with its status" in str(caution)


def test_a_currency_in_a_unit_is_checked(book):
    with pytest.raises(cepac.InputError, match="written in MWK, but would be taken as 2025 US"):
        book.load([typed(book, "costs.counselling", value=9000, unit="MWK")])


def test_deleted_prices_draw_cautions_until_they_are_given(book):
    scenario = book.load([typed(book, "costs.counselling"), typed(book, PRICE, 5)])
    assert scenario.values.costs.counselling == 0
    text = " ".join(map(str, cautions(scenario)))
    assert "costs.counselling was copied with a price" in text
    assert f"{PRICE}: it was copied with a price for weight_from_kg = 35, but" in text
    assert "prices.deleted" not in codes(scenario.replace({"costs.counselling": 0}))


def listed(book, name, **cells):
    rows = [row for *_, row in book.rows() if row["Key"] == "description"]
    return typed(book, "description", [row.get("Strategy") for row in rows].index(name), **cells)


def varied(scenario):
    return [key for section in scenario.values.uncertainty.values() for key in section.keys or ()]


@pytest.mark.parametrize("has_descriptions", [True, False])  # release 1.1.0 wrote none
def test_inherited_strategies_are_renamed_and_deleted(imported, has_descriptions):
    base, cleared = cepac.load("viral-load@1.1"), {} if has_descriptions else {"value": None}
    names = {"current-practice": "today", "same-day-results": "fast, 2.0"}
    edits = [listed(imported, old, strategy=new, **cleared) for old, new in names.items()]
    scenario = imported.load([*edits, listed(imported, "six-monthly", strategy=None, value=None)])
    kept = [name for name in base.strategies if name != "six-monthly"]
    assert list(scenario.strategies) == [names.get(name, name) for name in kept]
    assert scenario["economics.comparator"] == "today"
    assert 'strategies."fast, 2.0".costs.viral_load_test' in varied(scenario)
    for old, new in names.items():
        assert scenario.strategy(new).values.art == base.strategy(old).values.art
    assert codes(scenario).count("scenario.taken-as-renamed") == 2 * (not has_descriptions)


def test_a_new_name_that_may_be_either_of_two_strategies_is_refused(imported):
    first, second = imported.strategies[1:3]
    edits = [listed(imported, first), listed(imported, second, strategy="new", value=None)]
    with pytest.raises(cepac.InputError, match=f"'new' stands where {first} and {second} stood"):
        imported.load(edits)


def test_a_deleted_range_goes_and_any_other_inherited_row_is_named(imported):
    keys = [row["Key"] for *_, row in imported.rows()]
    gone = [key for key in keys if key.startswith("uncertainty.cost-of-care.")]
    scenario = imported.load([typed(imported, key) for key in (*gone, "cohort.groups")])
    assert "cost-of-care" not in scenario.values.uncertainty
    (caution,) = (
        c for c in cautions(scenario) if c not in imported.cautions and "keys" in c.values
    )
    assert caution.values["keys"] == ("cohort.groups",)


def test_a_file_renames_and_deletes_strategies_wherever_they_are_named():
    changes = 'same-day-results = false\ntoday.renames = "current-practice"\nsix = false'
    Path("mine.toml").write_text(f'extends = "viral-load@1.1"\n[strategies]\n{changes}')
    scenario = cepac.load("mine.toml")
    assert scenario.strategies[0] == scenario["economics.comparator"] == "today"
    assert "costs.viral_load_test" in varied(scenario)
    assert not any("same-day" in text for text in (*scenario.strategies, *varied(scenario)))
    assert "scenario.nothing-to-delete" in codes(scenario)
    for old, words in (("stay", "no strategy 'stay'"), ("today", "already a strategy")):
        with pytest.raises(cepac.InputError, match=words):
            scenario.replace({"strategies.six-monthly.renames": old})
