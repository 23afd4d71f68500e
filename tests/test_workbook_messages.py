"""Each rewording for a workbook is tied to a real message, so that neither can change alone."""

import re
from functools import cache

import pytest

import cepac
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.rewording import _REWORDINGS, in_terms_of


def changed(overrides, name="first-line"):
    return cepac.load(name).replace(overrides)


def in_todays_dollars(overrides):
    return changed(overrides, "routine-care")


def raise_cautions(overrides):
    raise cepac.InputError(" ".join(map(str, cautions(changed(overrides)))))


# What goes wrong, and the words for it in a guided workbook and in a plain one.
CASES = {
    "no strategies": (
        lambda: cepac.compare("unaids"),
        "Add strategies on the sheet 'Strategies'.",
        "Add rows that name a strategy.",
    ),
    "nothing to draw": (
        lambda: cepac.psa("when-to-start"),
        "On the sheet 'Uncertainty', add an input with a distribution",
        "Add the inputs uncertainty.NAME.* with a distribution",
    ),
    "nothing to vary": (
        lambda: cepac.sensitivity("when-to-start"),
        "or add ranges on the sheet 'Uncertainty'.",
        "or add the inputs uncertainty.NAME.*.",
    ),
    "another currency's sign": (
        lambda: in_todays_dollars({"costs.visit": "€5"}),
        """in the column 'Year of your price', as in "2025 €", or""",
        """in a row whose key starts with price_years, as in price_years.costs.visit with "2025""",
    ),
    "a year in the currency": (
        lambda: in_todays_dollars({"costs.currency": "2012 US$"}),
        "Type US$ there. Then give the year of the results as costs.price_year, and that of older "
        "prices in the column 'Year of your price'.",
        "Type US$ there.",
    ),
    "prices in two currencies": (
        lambda: raise_cautions({"costs.death": [{"cost": "€20"}]}),
        "give costs.price_year and the column 'Year of your price'.",
        "give costs.price_year and the inputs price_years.*.",
    ),
    "a number for a table": (
        lambda: changed({"events.risk": 0.1}),
        "is not a table. Name some of its rows under 'Applies to', or type #",
        "is not a table.",
    ),
    "a missing value": (
        lambda: changed({"cd4.mean_pct": None}),
        "no value is given for cd4.mean_pct. Fill in what is missing.",
        "Add what is missing",
    ),
    "a value for a section": (
        lambda: changed({"care": 5}),
        *["is a value. Give one of its inputs, or FALSE to switch it off."] * 2,
    ),
    "a status without care": (
        lambda: changed({"cohort.groups": [{"status": "in_care"}]}, "unaids"),
        *["Set one of the inputs care.*, or use"] * 2,
    ),
    "a shared choice in a strategy": (
        lambda: changed({"strategies.no-art.economics.effect": "life_years"}),
        *["Set it outside the strategies."] * 2,
    ),
    "a number for a text": (
        lambda: changed({"costs.currency": 5}),
        *["Give the cell the format Text, and type it again."] * 2,
    ),
}


@cache
def message_of(case):
    with pytest.raises(cepac.InputError) as raised:
        CASES[case][0]()
    return str(raised.value)


@pytest.mark.parametrize("case", CASES)
def test_a_message_takes_the_workbooks_words(case):
    _, guided, plain = CASES[case]
    assert guided in in_terms_of("guided workbook", message_of(case))
    assert plain in in_terms_of("plain workbook", message_of(case))
    assert in_terms_of("toml", message_of(case)) == message_of(case)


def test_every_rewording_is_needed_by_one_of_those_messages():
    unused = {rewording for own in _REWORDINGS.values() for rewording in own}
    for rewordings in _REWORDINGS.values():
        for message in map(message_of, CASES):
            for pattern, words in rewordings:
                message, matches = re.subn(pattern, words, message)
                if matches:
                    unused.discard((pattern, words))
    assert unused == set()
