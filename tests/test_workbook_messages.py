"""A fault's remedy is in the terms of the user's kind of file, and their words are untouched."""

from pathlib import Path

import pytest
from ways_of_saving import workbook

import cepac
from cepac.messages import Place
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.files import Layer, ScenarioFile, read_chain
from cepac.scenario.loading import from_files


def load(form, base, content):
    """A file of this form, as its reader hands it on."""
    origin = Place.of(file="mine").in_form(form)
    file = ScenarioFile.of(origin, [Layer(dict(content), Path(), origin)])
    return from_files("mine", [*read_chain(base), file])


def raise_cautions(scenario):
    raise cepac.InputError(*cautions(scenario))


# A base, changes to it and what is then done; the words for TOML, a guided and a plain workbook.
CASES = {
    "no strategies": (
        ("unaids", {}, cepac.compare),
        "Add [strategies.NAME] sections",
        "Add strategies on the sheet 'Strategies'.",
        "Add rows that name a strategy.",
    ),
    "nothing to draw": (
        ("when-to-start", {}, cepac.psa),
        "Add [uncertainty.NAME] sections with a distribution",
        "under 'Uncertainty: a new one', add an input with a distribution",
        "Add the inputs uncertainty.NAME.* with a distribution",
    ),
    "nothing to vary": (
        ("when-to-start", {}, cepac.sensitivity),
        "or add [uncertainty.NAME] sections.",
        "or add a range in the workbook, under 'Uncertainty: a new one'.",
        "or add the inputs uncertainty.NAME.*.",
    ),
    "another currency's sign": (
        ("routine-care", {"costs.visit": "€5"}, None),
        'under [price_years], as in "costs.visit" = "2025 €", or',
        """in the column 'Year of your price', as in "2025 €", or""",
        """in a row whose key starts with price_years, as in price_years.costs.visit with "2025""",
    ),
    "a year in the currency": (
        ("routine-care", {"costs.currency": "2012 US$"}, None),
        'Write currency = "US$".',
        "Type US$ there. Then give the year of the results as costs.price_year, and that of older "
        "prices in the column 'Year of your price'.",
        "Type US$ there.",
    ),
    "prices in two currencies": (
        ("first-line", {"costs.death": [{"cost": "€20"}]}, raise_cautions),
        "give costs.price_year and [price_years].",
        "give costs.price_year and the column 'Year of your price'.",
        "give costs.price_year and the inputs price_years.*.",
    ),
    "a number for a table": (
        ("first-line", {"events.risk": 0.1}, None),
        "is not a table. Give a file name, or rows",
        "is not a table. Name some of its rows under 'Applies to', or type #",
        "is not a table.",
    ),
    "a missing value": (
        ("first-line", {"cd4.mean_pct": None}, None),
        "Add what is missing",
        "no value is given for cd4.mean_pct. Fill in what is missing.",
        "Add what is missing",
    ),
    "a value for a section": (
        ("first-line", {"care": 5}, None),
        "is a value. Write [care] with keys under it.",
        *["is a value. Give one of its inputs, or FALSE to switch it off."] * 2,
    ),
    "a status without care": (
        ("unaids", {"cohort.groups": [{"status": "in_care"}]}, None),
        "Set a key under [care], or use",
        *["Set one of the inputs care.*, or use"] * 2,
    ),
    "a shared choice in a strategy": (
        ("first-line", {"strategies.no-art.economics.effect": "life_years"}, None),
        "Set it under [economics], outside the strategies.",
        *["Set it outside the strategies."] * 2,
    ),
    "a number for a text": (
        ("first-line", {"costs.currency": 5}, None),
        "Put it in quotation marks.",
        *["Give the cell the format Text, and type it again."] * 2,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_message_takes_the_words_of_its_file(case):
    (base, content, action), *expected = CASES[case]
    for form, words in zip(("toml", "guided workbook", "plain workbook"), expected, strict=True):
        with pytest.raises(cepac.InputError) as raised:
            scenario = load(form, base, content)
            action(scenario)
        assert words in str(raised.value), form


BOOK = "malawi [final].xlsx"
DESCRIPTION = "Add [strategies.NAME] sections, under [price_years]"


def write_book(*rows):
    top = [["strategy", "key", "value"], [None, "extends", "iedea"]]
    workbook([*top, [None, "description", DESCRIPTION], *rows], BOOK, sheet="scenario")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["[care]", "cd4.sd_pct", -1], f"{BOOK}, sheet 'scenario', cell C4, strategy [care], cd4"),
        ([None, "cd4.sd_pct", DESCRIPTION], f"cd4.sd_pct: '{DESCRIPTION}' is not a number"),
        (
            ["[care]", "cd4.mean_pct", None],
            f"{BOOK}, sheet 'scenario', cell C4, strategy [care]: the",
        ),
    ],
)
def test_a_users_words_reach_them_unchanged_in_a_fault(command, row, words):
    write_book(row)
    with pytest.raises(cepac.InputError) as raised:
        cepac.load(BOOK)
    assert words in str(raised.value)
    assert command("check", BOOK, code=2) == f"Error: {raised.value}\n"


def test_a_users_words_reach_them_unchanged_in_notes_and_analyses(command):
    write_book(["[care]", "care.monthly_loss_risk", 0.5])
    printed = " ".join(command("check", BOOK).split())
    assert f"The scenario: {DESCRIPTION}" in printed
    assert f"Caution for [care]: {BOOK}, sheet 'scenario', cell C4, strategy [care]," in printed
    write_book()
    refusal = command("compare", BOOK, code=2)
    assert refusal.startswith(f"Error: {BOOK}: ")
    assert "Add rows that name a strategy." in refusal
