"""Messages are data: their codes and values agree with the catalogues, and survive a file."""

import ast
import json
import pickle
from collections import defaultdict
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

import cepac
from cepac.messages import Amount, Caution, Faults, InputError, Message, Place, Rounded, catalogue
from cepac.messages.message import from_data, to_data

CLASSES = {"Message", "Verdict", "Caution", "Alert", "Fault", "coded"}
NODES = [
    (path.name, node)
    for path in Path(cepac.__file__).parent.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
AREAS = sorted(path.stem for path in (catalogue.CATALOGUES / "en").glob("*.po"))


def placeholders_by_code():
    """The values that a code's sentences use, in any of its contexts and plural forms."""
    used = defaultdict(set)
    for area in AREAS:
        for entry in list(catalogue.read_catalogue("en", area))[1:]:
            code, forms = (
                (entry.id[0], entry.string) if entry.pluralizable else (entry.id, [entry.string])
            )
            assert code.partition(".")[0] == area
            assert all(forms), code
            used[code] |= {"count"} if entry.pluralizable else set()
            used[code] |= {
                name for form in forms for _, name, _, _ in Formatter().parse(form) if name
            }
    return used


def literal_codes(node):
    if isinstance(node, ast.IfExp):
        return [*literal_codes(node.body), *literal_codes(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) else []


def test_each_message_in_the_code_has_a_sentence_and_gives_all_its_values():
    placeholders, wrong = placeholders_by_code(), []
    for file, node in NODES:
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in CLASSES:
            given = {keyword.arg for keyword in node.keywords}
            for code in literal_codes(node.args[0]):
                if code not in placeholders or (placeholders[code] - given and None not in given):
                    wrong.append((file, node.lineno, code))
    assert wrong == []


def test_each_sentence_is_used_and_each_code_has_one():
    """It also sees codes that are chosen from a table, since each is written out somewhere."""
    texts = {node.value for _, node in NODES if isinstance(getattr(node, "value", None), str)}
    codes = {
        text
        for text in texts
        if text.partition(".")[0] in AREAS and "-" in text and not {" ", "/", ":"} & set(text)
    }
    assert placeholders_by_code().keys() - texts == set()
    assert codes - placeholders_by_code().keys() == set()


@pytest.mark.parametrize("area", AREAS)
def test_no_catalogue_has_a_code_twice(area):
    lines = (catalogue.CATALOGUES / "en" / f"{area}.po").read_text("utf-8").splitlines()
    assert sum(line.startswith("msgid ") for line in lines) == len(
        catalogue.read_catalogue("en", area)
    )


@pytest.fixture
def two_languages(tmp_path, monkeypatch):
    english = (catalogue.CATALOGUES / "en/message.po").read_text("utf-8")
    files = {
        "en/message.po": english,
        "en/trial.po": """
            msgid "trial.fall"
            msgid_plural "trial.fall"
            msgstr[0] "One child of {names:and} costs {cost}."
            msgstr[1] "{count:,} children of {names:and} cost {cost}."

            msgid "trial.remedy"
            msgstr "Add a section for {name}."

            msgctxt "workbook"
            msgid "trial.remedy"
            msgstr "Add a row for {name}."
            """,
        "fr/trial.po": r"""
            msgid ""
            msgstr "Plural-Forms: nplurals=2; plural=(n > 1);\n"

            msgid "trial.fall"
            msgid_plural "trial.fall"
            msgstr[0] "{count} enfant : {cost}."
            msgstr[1] "{count:,} enfants : {cost}."
            """,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(catalogue, "CATALOGUES", tmp_path)
    catalogue.read_catalogue.cache_clear()
    yield
    catalogue.read_catalogue.cache_clear()


def test_each_language_has_its_own_plurals_and_numbers(two_languages):
    def fall(count):
        return Message("trial.fall", count=count, names=["a", "b", "c"], cost=Amount(2.5, "MWK"))

    assert str(fall(1)) == "One child of a, b and c costs 2.50 MWK."
    assert str(fall(0)) == "0 children of a, b and c cost 2.50 MWK."
    assert fall(0).worded("fr") == "0 enfant : 2,50 MWK."
    assert fall(1200).worded("fr") == "1\u202f200 enfants : 2,50 MWK."


def test_a_remedy_is_in_the_terms_of_its_file_and_users_words_are_untouched(two_languages):
    name, place = "[strategies.NAME] {name} 1,5", Place.of(file="malawi [final].xlsx")
    remedy = Message("trial.remedy", place, name=name)
    assert str(remedy) == f"malawi [final].xlsx: Add a section for {name}."
    in_a_workbook = remedy.changed(
        place=place.at(sheet="A", row=3, cell="B3").in_form("guided workbook")
    )
    assert (
        str(in_a_workbook)
        == f"malawi [final].xlsx, sheet 'A', row 3 (cell B3): Add a row for {name}."
    )


def test_a_message_survives_json_with_every_kind_of_value():
    inner = Message("message.choose-from", names=np.array([1.5, 2.0]))
    values = {"text": [inner, Amount(3, "US$"), Rounded(1234.5, 2), Path("a")], "only_for": ["b"]}
    caution = Caution("message.verbatim", Place.of(file="f", row=2), **values)
    again = from_data(json.loads(json.dumps(to_data(caution))))
    assert again == caution
    assert str(again) == "Caution for b: f, row 2: Choose from: 1.5, 2.0., $3, 1,200, a"


def test_independent_faults_are_raised_together_and_each_once():
    with pytest.raises(InputError) as raised, Faults() as faults:
        for text in ("first", "second", "first"):
            with faults.gathering():
                raise InputError(text, place=Place.of(key="k"))
        raise InputError("last")
    error = pickle.loads(pickle.dumps(raised.value))
    assert str(error) == "k: first\nk: second\nlast"
    assert [fault.place.get("key") for fault in error.faults] == ["k", "k", None]
