"""Messages are data: their codes and values agree with the catalogues, and survive a file."""

import ast
import json
import pickle
import runpy
import shutil
from collections import defaultdict
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from babel.messages.pofile import read_po, write_po

import cepac
from cepac.messages import Amount, Caution, Faults, InputError, Message, Place, Rounded, catalogue
from cepac.messages.message import from_data, to_data

CLASSES = {"Message", "Verdict", "Caution", "Alert", "Fault", "coded"}
NODES = [
    (path.name, node)
    for path in Path(cepac.__file__).parent.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
AREAS = sorted(path.stem for path in catalogue.CATALOGUES.glob("*.toml"))
UPDATE = runpy.run_path(str(Path(__file__).parents[1] / "scripts/update_catalogue.py"))["update"]


def placeholders_by_code():
    """The values that a code's sentences use, in any of its variants."""
    used = defaultdict(set)
    for area in AREAS:
        english = catalogue.english_sentences(area)
        for key, text in english.items():
            code, *variants = key.split("|")
            assert code.partition(".")[0] == area
            assert code in english
            assert set(variants) <= {"workbook", "guided workbook", "one"}, key
            used[code] |= {name for _, name, _, _ in Formatter().parse(text) if name}
            used[code] |= {"count"} if "one" in variants else set()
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


@pytest.fixture
def trial_catalogue(tmp_path, monkeypatch):
    """Two messages beside the general ones. The first is translated into French."""
    shutil.copy(catalogue.CATALOGUES / "message.toml", tmp_path)
    (tmp_path / "trial.toml").write_text(
        """
        "trial.fall|one" = "One child of {names:and} costs {cost}."
        "trial.fall" = "{count:,} children of {names:and} cost {cost}."
        "trial.remedy" = "Add a section for {name}."
        "trial.remedy|workbook" = "Add a row for {name}."
        """
    )
    monkeypatch.setattr(catalogue, "CATALOGUES", tmp_path)
    forget_catalogues()
    UPDATE("fr")
    with (tmp_path / "fr.po").open("rb") as file:
        french = read_po(file)
    (fall,) = (entry for entry in french if entry.context == "trial.fall")
    fall.string = ("{count} enfant : {cost}.", *["{count:,} enfants : {cost}."] * 2)
    with (tmp_path / "fr.po").open("wb") as file:
        write_po(file, french)
    yield tmp_path / "trial.toml"
    forget_catalogues()


def forget_catalogues():
    catalogue.english_sentences.cache_clear()
    catalogue._translations.cache_clear()


def fall(count):
    return Message("trial.fall", count=count, names=["a", "b", "c"], cost=Amount(2.5, "MWK"))


def test_a_translation_is_not_used_once_its_english_has_changed(trial_catalogue):
    UPDATE("fr")
    assert "enfants" in fall(2).worded("fr")
    trial_catalogue.write_text(trial_catalogue.read_text().replace("} cost {", "} save {"))
    for update in (lambda language: None, UPDATE):
        forget_catalogues()
        update("fr")
        assert fall(2).worded("fr") == "2 children of a, b and c save 2,50 MWK."
    assert "enfants" in trial_catalogue.with_name("fr.po").read_text("utf-8")


def test_each_language_has_its_own_plurals_and_numbers(trial_catalogue):
    assert str(fall(1)) == "One child of a, b and c costs 2.50 MWK."
    assert str(fall(0)) == "0 children of a, b and c cost 2.50 MWK."
    assert fall(0).worded("fr") == "0 enfant : 2,50 MWK."
    assert fall(1200).worded("fr") == "1\u202f200 enfants : 2,50 MWK."


def test_a_remedy_is_in_the_terms_of_its_file_and_users_words_are_untouched(trial_catalogue):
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
