"""Faults that show when values are taken together: each has a code and a key, and comes once."""

import re

import pytest

import cepac
from cepac.messages import Fault, Place
from cepac.messages.catalogue import CATALOGUES, english_sentences
from cepac.scenario.checks.cautions import cautions
from cepac.scenario.countries.notes import country_notes

ROW = {"children": 5, "youngest_months": 24, "cd4_pct": 25}
COURSE = {"begins": "entry", "youngest_months": 12}


def faults_of(name, overrides):
    with pytest.raises(cepac.InputError) as raised:
        cepac.load(name).replace(overrides)
    return [(fault.code, fault.place.get("key")) for fault in raised.value.faults]


def test_independent_faults_are_listed_together():
    overrides = {
        "art.lines": ["lopinavr", "second-nevirapin"],
        "art.start.events": ["flu"],
        "mortality.acute_multiplier": 900,
        "economics.comparator": "nobody",
        "interventions.extra": COURSE | {"doses": 3, "oldest_months": 6},
    }
    assert faults_of("first-line", overrides) == [
        ("checks.risk-above-1", "mortality.acute_multiplier"),
        ("checks.unknown-regimen", "art.lines"),
        ("checks.unknown-regimen", "art.lines"),
        ("checks.unknown-event", "art.start.events"),
        ("checks.ages-swapped", "interventions.extra.oldest_months"),
        ("checks.no-dose-interval", "interventions.extra.doses"),
        ("checks.unknown-comparator", "economics.comparator"),
    ]


def test_each_faulty_row_is_listed_up_to_a_limit():
    rows = [ROW | {"oldest_months": 12}, ROW, ROW | {"months_on_art": 3}]
    with pytest.raises(cepac.InputError) as raised:
        cepac.load("lifetime").replace({"cohort.groups": rows})
    assert [(fault.code, fault.place.get("row")) for fault in raised.value.faults] == [
        ("checks.group-ages-swapped", 1),
        ("checks.art-not-started", 3),
    ]
    assert len(faults_of("lifetime", {"cohort.groups": rows * 50})) == 20


@pytest.mark.parametrize(
    ("name", "overrides", "code"),
    [
        ("exposed", {"cohort.entry_age_months": 12}, "exposed-entry-age"),
        ("exposed", {"cohort.groups": [ROW]}, "exposed-groups"),
        ("exposed", {"end_age_months": 0}, "early-end"),
        (
            "exposed",
            {"testing.schedule": [{"age_months": 1, "assay": "x", "uptake": 1}]},
            "unknown-assay",
        ),
        ("lifetime", {"cohort.groups": [ROW], "end_age_months": 12}, "group-too-old"),
        (
            "lifetime",
            {"cohort.groups": [ROW, {"group": "Total", "youngest_months": 9}]},
            "total-as-group",
        ),
        ("dolutegravir", {"art.lines": ["dolutegravr"]}, "unknown-regimen"),
        ("viral-load", {"art.lines": []}, "status-needs-art"),
        ("viral-load", {"end_age_months": 6}, "group-too-old"),
        (
            "births",
            {"mother.prophylaxis": [{"prophylaxis": "z", "share": 1}]},
            "prophylaxis-no-row",
        ),
        ("routine-care", {"costs.weight_bands": None}, "no-weights"),
        (
            "unaids",
            {"mortality.acute": [{"event": "t", "risk": 0.5}], "mortality.acute_multiplier": 3},
            "unknown-event",
        ),
    ],
)
def test_one_slip_is_one_fault(name, overrides, code):
    assert [code for code, _ in faults_of(name, overrides)] == [f"checks.{code}"]


def test_faults_in_price_years_are_listed_together_and_a_missing_rate_once():
    years = {"price_years": {"costs.visit": "soon", "cd4.mean_pct": 2020}}
    assert faults_of("routine-care", years) == [
        ("prices.not-a-year", "price_years.costs.visit"),
        ("prices.not-a-price", "price_years.cd4.mean_pct"),
    ]
    ((code, _),) = faults_of("routine-care", {"costs.currency": "MWK"})
    assert code == "prices.not-convertible"


def test_a_sound_scenario_builds_no_fault_or_place(monkeypatch):
    scenarios = [cepac.load(name) for name in ("births", "dolutegravir", "tb-prevention")]
    monkeypatch.setattr(Fault, "__init__", None)
    monkeypatch.setattr(Place, "__init__", None)
    assert [scenario._check() for scenario in scenarios] == [None] * 3


def test_a_caution_has_its_key_and_the_strategies_that_raise_it():
    slip = {f"strategies.{name}.cd4.mean_pct": 0.25 for name in ("a", "b")}
    unreachable = {"care.entry_share": 0, "care.diagnosis_on_event": 0, "strategies.c": {}}
    first, second = cautions(cepac.load("lifetime").replace(slip))
    assert (first.code, first.place.get("key")) == ("checks.implausible", "cd4.mean_pct")
    assert (first.values["only_for"], second.values["only_for"]) == (("a",), ("b",))
    (shared,) = cautions(cepac.load("lifetime").replace(unreachable))
    assert (shared.code, "only_for" in shared.values) == ("checks.care-unreachable", False)


def test_a_countrys_note_has_its_key_and_reads_as_prose():
    scenario = cepac.load("routine-care").replace({"country": "kenya", "economics.threshold": 9})
    (note,) = (note for note in country_notes(scenario) if note.code == "countries.users-value")
    assert note.place.get("key") == "economics.threshold"
    assert str(note) == "Your own economics.threshold wins over that of Kenya."


# These speak of the command line, of a cell's own text, or of rows, which a plain workbook takes.
OF_OTHER_BRACKETS = {"message.set-not-toml", "tables.split-number", "tables.pick-one-column"}
OF_OTHER_BRACKETS |= {"tables.not-a-table", "edits.at"}


@pytest.mark.parametrize("form", ["plain workbook", "guided workbook"])
def test_no_sentence_for_a_workbook_speaks_of_toml(form):
    variants = ["|workbook", ""] if form == "plain workbook" else [f"|{form}", "|workbook", ""]
    for area in (path.stem for path in CATALOGUES.glob("*.toml")):
        english = english_sentences(area)
        for code in english.keys() - OF_OTHER_BRACKETS:
            if "|" in code:
                continue
            text = next(english[code + end] for end in variants if code + end in english)
            assert not re.search(r'(?<!\w)\[[\w{]| = ("|false|true)', text), code
