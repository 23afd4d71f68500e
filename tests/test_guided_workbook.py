"""The workbook that `cepac init --excel` writes, filled in as its user would."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from guided_workbooks import Guided, filling_in
from ways_of_saving import workbook

import cepac
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.files import questions
from cepac.scenario.schema.values import Values
from cepac.scenario.sections import ANY_NAME, declared_keys
from cepac.scenario_io.copies import write_workbook

BOOK = "q.xlsx"
DEFLATOR = {2012: 72.269, 2016: 76.190, 2020: 81.725, 2025: 100.0}


@cache
def written(name):
    with TemporaryDirectory() as folder:
        return write_workbook(cepac.load(name), Path(folder, BOOK), False)[0].read_bytes()


def copy_of(name):
    Path(BOOK).write_bytes(written(name))
    return filling_in(BOOK)


@pytest.fixture(scope="module")
def question(tmp_path_factory):
    (path := tmp_path_factory.mktemp("question") / BOOK).write_bytes(written("dolutegravir"))
    return Guided(path)


def place(cell):
    return f"sheet '{cell.parent.title}', cell {cell.coordinate}"


def refusal():
    with pytest.raises(cepac.InputError) as error:
        cepac.load(BOOK)
    assert not re.search(r" \[[a-z]", str(error.value))  # no section of a scenario file
    return str(error.value)


@pytest.mark.slow
def test_every_input_has_one_cell_with_a_label_a_meaning_and_a_unit(question):
    rows = [row for row in question.editable() if row["Key"].value]
    shared = [row for row in rows if row["Value"].parent.title != "Strategies"]
    cells = [(r["Key"].value, r["Applies to"].value if "Applies to" in r else None) for r in shared]
    assert len(set(cells)) == len(cells)
    declared = {".".join(key) for key, field in declared_keys(Values) if not field.is_section}
    first_rows = {row["Key"].value.partition(" (")[0]: row for row in reversed(shared)}
    for key in declared:
        row = first_rows[key.replace(ANY_NAME, "<new>")]
        assert all(row[name].value for name in ("Input", "Meaning", "Unit") if name in row), key
    row, risk = question.row(key := "care.monthly_return_risk"), cepac.load("routine-care")[key]
    assert [cell.value for cell in row.values()][:5] == [
        *("Return to care", None, risk, "a monthly risk", "0 to 0.25")
    ]
    assert row["Status and source"].value.startswith("fitted: ")


def test_the_first_sheet_has_the_question_and_what_is_varied(question):
    assert question.sheets.sheetnames == [
        *("Start", "Prices", "Strategies", "Who enters"),
        *("Inputs", "Tables", "Other inputs", "Copied values"),
    ]
    labels = list(dict.fromkeys(r["Input"].value for r in question.on("Start") if r["Unit"].value))
    assert labels[:4] == ["Description", "Country", "Comparator", "Cost-effectiveness threshold"]
    assert {"Late failure (lopinavir)", "Price of the regimen (dolutegravir)"} < set(labels)
    assert 20 <= labels.index("Title") <= 28


@pytest.mark.slow
def test_the_deciding_price_is_first_and_unused_inputs_are_apart_but_read():
    with copy_of("viral-load") as book:
        sheets = {row["Key"].value: row["Value"].parent.title for row in book.editable()}
        prices = (row for row in book.on("Prices") if row["Unit"].value == "a cost")
        assert next(prices)["Key"].value == "costs.viral_load_test"
        unused = ("mother.", "transmission.", "assays.", "regimens.lopinavir.", "costs.cd4_test")
        assert {sheets[key] for key in sheets if str(key).startswith(unused)} == {"Other inputs"}
        book.set("art.lines", "dolutegravir, nevirapine")
        book.set("regimens.nevirapine.monthly_cost", 7)
    mine = cepac.load(BOOK)
    assert mine.values.regimens["nevirapine"].monthly_cost.values == [7]
    write_workbook(mine, Path("next.xlsx"), force=False)
    price = Guided("next.xlsx").row("regimens.nevirapine.monthly_cost")["Value"]
    assert (price.parent.title, price.value) == ("Prices", 7)


def title_of(sheet, name):
    return next(cell for cell in sheet["A"] if cell.value == f"Table: {name}")


def test_tables_that_share_a_sheet_are_read_apart():
    risks = cepac.load("iedea")["events.risk"]
    with copy_of("iedea") as book:
        sheet = book.sheets["Tables"]
        title = title_of(sheet, "Target (validation)")
        last = sheet.cell(title.row - 2, risks.columns.get_loc("monthly_risk") + 1)
        assert last.value == risks.monthly_risk.iloc[-1]
        last.value = 0.02
    assert list(cepac.load(BOOK)["events.risk"].monthly_risk) == [*risks.monthly_risk[:-1], 0.02]
    last.value = "high"
    book.sheets.save(BOOK)
    assert f"sheet 'Tables', row {last.row} (cell {last.coordinate})" in refusal()
    title.value = "Table: Risk of clinical events"
    book.sheets.save(BOOK)
    assert "'Table: Risk of clinical events' stands twice" in (message := refusal())
    assert "no cell of the first column says 'Table: Target (validation)'" in message


def test_links_and_lists_lead_where_they_say(question):
    sheets = question.sheets
    links = [cell for sheet in sheets for row in sheet for cell in row if cell.hyperlink]
    assert len(links) > 50
    for cell in links:
        name, target = re.fullmatch(r"'(.*)'!(A\d+)", cell.hyperlink.location).groups()
        label = sheets[name.replace("''", "'")][target].value
        own_label = cell.parent.cell(cell.row, 1).value
        if cell.value.startswith("Set it on"):
            assert label.startswith(own_label) or own_label.startswith(label)
        elif cell.value.startswith("#"):
            assert label.startswith(f"Table: {own_label}")

    def offered(key):
        cell = question.row(key)["Value"]
        (rule,) = (r for r in cell.parent.data_validations.dataValidation if cell.coordinate in r)
        name, _, cells = rule.formula1.rpartition("!")
        if name:
            return [cell.value for (cell,) in sheets[name.strip("'")][cells] if cell.value]
        return cells.strip('"').split(",")

    assert offered("economics.comparator") == ["current-practice", "dolutegravir-for-all"]
    assert offered("art.monitoring.viral_load") == ["TRUE", "FALSE"]
    assert "Malawi" in offered("country")


@pytest.mark.slow
def test_a_country_and_three_prices_as_the_manual_says():
    with copy_of("viral-load") as book:
        start, prices = book.sheets["Start"], book.sheets["Prices"]
        start["C8"], prices["C17"], prices["C30"], prices["C13"] = "Malawi", 22, 9, 12
        prices["F13"] = 2020
    mine = cepac.load(BOOK)
    own = mine.inputs.query("status == 'user'").set_index("key")
    assert own.value.to_dict() == {
        "country": "malawi",
        "regimens.dolutegravir.monthly_cost[weight_from_kg=3]": "22",
        "costs.routine_care": "9",
        "costs.viral_load_test": "12",
    }
    assert own.given_in.tolist()[1:] == ["2025 US$", "2025 US$", "2020 US$"]
    assert mine.values.costs.viral_load_test == pytest.approx(12 * 100 / DEFLATOR[2020])
    assert mine.values.costs.cd4_test == pytest.approx(4.79 * 100 / DEFLATOR[2016])
    others = ~mine.inputs.key.isin(own.index)
    assert mine.inputs[others].equals(
        cepac.load("viral-load").replace({"country": "malawi"}).inputs[others]
    )


@pytest.mark.slow
def test_each_price_keeps_its_own_year():
    strategies = {"dear": {"costs.cd4_test": 50}}
    write_workbook(cepac.load("routine-care").replace({"strategies": strategies}), Path(BOOK), True)
    with filling_in(BOOK) as book:
        _, who4, tb = book.rows("costs.event")
        who4["Value"].value = 300
        tb["Value"].value, tb["Year of your price"].value = 200, "2016 US$"
        book.set("costs.cd4_test", 7)["Year of your price"].value = 2020
        book.row("costs.cd4_test", "dear")["Value"].value = 60
        # A copied row, whose price is no longer the one of 2016.
        copied = book.row("costs.viral_load_test")
        new = {name: cell.value for name, cell in copied.items()} | {"Strategy": "dear", "Value": 8}
        book.sheets["Prices"].append(list(new.values()))
    mine = cepac.load(BOOK)
    expected = [60 * 100 / DEFLATOR[2012], 300, 200 * 100 / DEFLATOR[2016]]
    assert mine.values.costs.event.values == pytest.approx(expected)
    assert mine.values.costs.cd4_test == pytest.approx(7 * 100 / DEFLATOR[2020])
    dear = mine.strategy("dear").values.costs
    assert (dear.cd4_test, dear.viral_load_test) == (60, 8)
    assert any(
        "the column 'Year of your price' can change it" in str(text) for text in cautions(mine)
    )

    with filling_in(BOOK) as book:
        (cell := book.row("costs.counselling")["Copied price is in"]).value = "2019 US$"
    assert place(cell) in refusal()


@pytest.mark.slow
def test_features_strategies_and_words_can_be_added():
    texts = {"brief.title": 2027, "brief.funding": "#1 [none]", "brief.setting": "FALSE"}
    new = {"": "Support", ".begins": "entry", ".loss_rate_ratio": 0.5, ".start_cost": 30}
    with copy_of("first-line") as book:
        for key, value in texts.items():
            assert book.set(key, value)["Value"].number_format == "@"
        for key, value in new.items():
            book.set(f"interventions.<new>{key}", value)
        book.set("quality.weight", 0.8)["Status and source"].value = "published: hy\xadphen"
        book.change("less TB", "events.risk", "0.4%", "event = tb")
        book.change("less TB", "care", "FALSE")
        book.set("economics.comparator", "less TB")
    mine = cepac.load(BOOK)
    assert [mine[key] for key in texts] == ["2027", "#1 [none]", "FALSE"]
    support = mine.values.interventions["support"]
    assert (support.loss_rate_ratio, support.start_cost) == (0.5, 30)
    weight = mine.inputs.set_index("key").loc["quality.weight"]
    assert (weight.value, weight.status, weight.source) == ("0.8", "published", "hy\xadphen")
    assert mine.strategies == ("no-art", "nevirapine-first", "lopinavir-first", "less TB")
    risks, old = mine.strategy("less TB")["events.risk"], mine["events.risk"]
    assert set(risks.monthly_risk[risks.event == "tb"]) == {0.004}
    assert risks.monthly_risk[risks.event != "tb"].equals(old.monthly_risk[old.event != "tb"])
    assert mine.strategy("less TB")["care.monthly_loss_risk"] == 0 < mine["care.monthly_loss_risk"]


def typed(cell, value):
    cell.value = value
    return cell


def pointer(book, sheet, label):
    return next(row for row in book.on(sheet) if row["Input"].value == label)["Value"]


def without_name(book):
    book.set("regimens.<new>.suppression", 0.9)
    return book.row("regimens.<new>")["Value"]


def half_a_feature(book):
    book.set("regimens.<new>", "My drug")
    book.set("regimens.<new>.suppression", 0.9)
    return book.row("regimens.<new>.monthly_failure_risk")["Value"]


def mistyped_strategy(book):
    return typed(book.change("a", "cd4.sd_pct", 5)["Strategy"], "b")


FAULTS = {
    "is out of range": lambda b: typed(b.row("cd4.sd_pct")["Value"], 400),
    "is not a number": lambda b: typed(b.rows("mortality.acute")[1]["Value"], "high"),
    "names no band": lambda b: typed(b.rows("mortality.acute")[1]["Applies to"], "6 months"),
    "is empty": lambda b: typed(b.rows("mortality.acute")[1]["Value"], None),
    "is also set in": lambda b: typed(pointer(b, "Inputs", "Discount rate"), 0.05),
    "would not be read": lambda b: typed(pointer(b, "Start", "The question"), 5),
    "is not the year": lambda b: typed(b.set("costs.visit", 5)["Year of your price"], "last"),
    "the name is empty": without_name,
    "no value is given for": half_a_feature,
    "is not in the list": mistyped_strategy,
}


@pytest.mark.slow
@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_names_its_sheet_and_cell(words):
    with copy_of("iedea") as book:
        cell = FAULTS[words](book)
    assert words in (message := refusal())
    assert place(cell) in message


def test_a_lost_sheet_or_heading_is_missed():
    with copy_of("iedea") as book:
        book.sheets["Prices"].title = "Our prices"
    assert "no sheet 'Prices'" in refusal()
    with copy_of("iedea") as book:
        book.sheets["Prices"]["F5"] = "Year"
    assert "sheet 'Prices': the heading 'Year of your price' is missing" in refusal()


def test_an_analysis_speaks_of_the_workbook(command):
    Path(BOOK).write_bytes(written("iedea"))
    assert "Add strategies on the sheet 'Strategies'." in command("compare", BOOK, code=2)
    workbook([["key", "value"], ["extends", "iedea"]], BOOK, sheet="scenario")
    assert "Add rows that name a strategy." in command("compare", BOOK, code=2)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_libreoffice_saves_the_same_inputs_and_text_stays_text(tmp_path, suffix):
    words = {"brief.title": "=1+1", "brief.funding": "-5", "strategies": {"=A1": {}, "007": {}}}
    scenario = cepac.load("dolutegravir").replace(words | {"cd4.sd_pct": 100 / 11})
    scenarios = {name: cepac.load(name) for name in questions()} | {"dolutegravir": scenario}
    books = [write_workbook(s, Path(f"{name}.xlsx"), False)[0] for name, s in scenarios.items()]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", suffix, "--outdir", "saved", *books]
    subprocess.run(["soffice", profile, *convert], check=True, capture_output=True)
    for name, original in scenarios.items():
        saved, columns = cepac.load(f"saved/{name}.{suffix}"), ["key", "value", "status"]
        assert saved.inputs[columns].equals(cepac.load(f"{name}.xlsx").inputs[columns])
        assert cautions(saved) == []
        assert cepac.compare(saved, 200).table.equals(cepac.compare(original, 200).table)
        assert saved.values.brief == original.values.brief
