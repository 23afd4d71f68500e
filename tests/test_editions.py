"""An edition keeps its inputs for ever, and a stored file keeps its edition."""

import hashlib
import json
import re
import shutil
import tarfile
import tomllib
from pathlib import Path

import h5py
import openpyxl
import pytest
import spectrum_files

import cepac
from cepac import _editions
from cepac._editions import BUNDLED, EDITIONS, NEWEST, UNCHANGING, archived_files, folder_of
from cepac.fitting import record
from cepac.fitting.evidence import validation_predictor
from cepac.fitting.predictions import _trial_changes
from cepac.report.brief.question import Question
from cepac.report.brief.validation import validation_sentence
from cepac.scenario.countries.figures import all_countries
from cepac.scenario.files import bundled_names
from cepac.scenario.inputs import entries_of
from cepac.scenario.prices.cautions import _bundled_prices

# Of every input file in the wheel of release 1.1.0.
DIGESTS = {"1.1": "1aac0caf3d529cb8e5db5dfe1213362c2e01db70c84359904b6e2b263fe53c54"}
CHANGING = sorted(set(bundled_names("1.1")) - set(UNCHANGING))
RELEASED_FILES = Path(__file__).parent / "formats" / "1-release-1.1.0"
CD4, RELEASED_CD4, CORRECTED_CD4 = "cd4.mean_pct", 42, 37
RELEASED_THRESHOLD, CORRECTED_THRESHOLD = (124 + 164) / 2, 1000  # Malawi's, in 2015 US$
SHORT = {"cohort.follow_up_months": 12}


@pytest.fixture(scope="module")
def corrected_folder(tmp_path_factory):
    folder = shutil.copytree(BUNDLED, tmp_path_factory.mktemp("edition") / "inputs")
    for name, pattern, new in [
        ("routine-care/scenario.toml", r"(?m)^mean_pct = .*", f"mean_pct = {CORRECTED_CD4}"),
        ("trial-care/scenario.toml", r"interval_months = \d+", "interval_months = 4"),
        ("countries/figures.toml", r"(threshold_usd = \{ value =) 164,", r"\1 1000,"),
        ("evidence/studies.csv", r"(?m)^ZVITAMBO,", "Corrected,"),
        ("evidence/cross_validation.csv", r"(?s)(\n.*?\n.*?\n).*", r"\1"),
    ]:
        text, count = re.subn(pattern, new, (folder / name).read_text(encoding="utf-8"))
        assert count, name
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "new-question").mkdir()
    write(folder / "new-question/scenario.toml", format=2, extends="trial-care", description="New")
    return folder


@pytest.fixture
def corrected(corrected_folder, monkeypatch):
    """The newest edition, with a change to two scenarios, a country, a study and the record."""
    monkeypatch.setattr(_editions, "BUNDLED", corrected_folder)
    by_edition = (all_countries, record.published_observations, record.record_of, _bundled_prices)
    for function in by_edition:
        function.cache_clear()
    yield
    for function in by_edition:
        function.cache_clear()


def write(path, **keys):
    path = Path(path)
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.title = "scenario"
        for row in [("key", "value"), *keys.items()]:
            book.active.append(row)
        book.save(path)
    else:
        path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path


def malawis_threshold(scenario):
    return scenario.replace({"country": "malawi"})["economics.threshold"]


def assert_is_of(edition, scenario):
    expected = {
        "1.1": (RELEASED_CD4, RELEASED_THRESHOLD),
        NEWEST: (CORRECTED_CD4, CORRECTED_THRESHOLD),
    }
    assert scenario.edition == edition
    assert (scenario[CD4], malawis_threshold(scenario)) == expected[edition]


@pytest.mark.parametrize("edition", EDITIONS[:-1])
def test_an_earlier_edition_is_never_edited(edition):
    archive = folder_of(edition)
    files = {path.relative_to(archive): data for path, data in archived_files(archive).items()}
    for name in UNCHANGING:
        files |= {Path(name, path.name): path.read_bytes() for path in (BUNDLED / name).iterdir()}
    content = sorted(
        (path.as_posix(), data.replace(b"\r\n", b"\n")) for path, data in files.items()
    )
    assert hashlib.sha256(repr(content).encode()).hexdigest() == DIGESTS[edition]


def test_a_scenario_that_never_changes_reads_nothing_that_does():
    for name in UNCHANGING:
        text = (BUNDLED / name / "scenario.toml").read_text(encoding="utf-8")
        assert tomllib.loads(text).get("extends", name) in UNCHANGING
        for table in re.findall(r'"([^" ]+\.csv)"', text):
            assert (BUNDLED / name / table).resolve().parent.name in UNCHANGING


@pytest.mark.parametrize("name", CHANGING)
def test_the_newest_keeps_the_strategies_and_keys_of_the_first(name):
    first, newest = cepac.load(f"{name}@1.1"), cepac.load(name)
    assert (first.edition, newest.edition) == ("1.1", NEWEST)
    assert set(first.strategies) <= set(newest.strategies)
    assert entries_of(first).keys() <= entries_of(newest).keys()
    for strategy in first.strategies:
        old, new = (entries_of(scenario.strategy(strategy)) for scenario in (first, newest))
        assert old.keys() <= new.keys(), strategy


def test_a_name_with_an_edition_keeps_it_all_along_its_chain(corrected):
    assert_is_of("1.1", cepac.load("viral-load@1.1"))
    assert_is_of(NEWEST, cepac.load("viral-load"))
    assert_is_of(NEWEST, cepac.load(f"viral-load@{NEWEST}"))
    for edition in EDITIONS:
        scenario = cepac.load(f"viral-load@{edition}")
        assert_is_of(edition, scenario.strategy(scenario.strategies[-1]).replace(SHORT))


@pytest.mark.parametrize("name", ["first-line", "first-line@1.1", f"first-line@{NEWEST}"])
def test_a_scenario_that_never_changes_takes_the_first_countries(corrected, name):
    scenario = cepac.load(name).replace({"costs.price_year": 2015, "costs.currency": "US$"})
    assert (scenario.edition, malawis_threshold(scenario)) == ("1.1", RELEASED_THRESHOLD)


@pytest.mark.parametrize("name", ["mine.toml", "mine.xlsx"])
@pytest.mark.parametrize(
    ("keys", "edition", "has_note"),
    [
        ({"extends": "routine-care"}, "1.1", True),
        ({"format": 1, "extends": "routine-care"}, "1.1", True),
        ({"format": 1, "extends": f"routine-care@{NEWEST}"}, NEWEST, False),
        ({"format": 2, "extends": "routine-care"}, NEWEST, False),
        ({"format": 2, "extends": "routine-care@1.1"}, "1.1", False),
        ({"format": 2, "edition": 1.1, "extends": "routine-care"}, "1.1", False),
    ],
)
def test_a_files_format_says_what_a_bare_name_means(corrected, name, keys, edition, has_note):
    scenario = cepac.load(write(name, **keys))
    assert_is_of(edition, scenario)
    advice = f"extends to routine-care@{NEWEST}"
    notes = cepac.simulate(scenario.replace(SHORT), 5).notes
    assert any(advice in note for note in notes) == has_note


def test_check_gives_the_edition_and_how_to_move_on(command):
    write("old.toml", extends="routine-care")
    write("new.toml", format=2, extends="./old.toml")
    checked = json.loads(command("check", "new.toml", "--json"))
    assert checked["edition"] == "1.1"
    assert checked["notes"][0].startswith("old.toml gives format 1 or none")
    printed = " ".join(command("check", "new.toml").split())
    assert "Edition of the bundled inputs: 1.1." in printed
    assert checked["notes"][0] in printed
    assert "move on" not in command("check", write("plain.toml", extends="iedea"))


@pytest.mark.parametrize("edition", EDITIONS)
@pytest.mark.parametrize("place", ["copy", "copy.xlsx"])
def test_a_copy_keeps_its_edition(corrected, command, edition, place):
    command("init", f"routine-care@{edition}", place)
    assert_is_of(edition, cepac.load(place))


def test_a_copy_of_format_1_takes_the_first_countries(corrected, command):
    command("init", "routine-care@1.1")
    path = Path("my-routine-care/scenario.toml")
    text, count = re.subn(r'format = 2\n(.*\n)edition = "1.1"\n', r"\1", path.read_text("utf-8"))
    assert count == 1
    path.write_text(text, encoding="utf-8")
    assert_is_of("1.1", cepac.load(path))


@pytest.mark.parametrize("edition", EDITIONS)
def test_a_result_names_its_edition_and_keeps_it(corrected, command, edition):
    run = ("run", f"routine-care@{edition}", "-n", 5, "--set", "cohort.follow_up_months=12")
    assert f"edition {edition}." in command(*run, "-o", "run.h5")
    assert json.loads(command(*run, "--json"))["edition"] == edition
    with h5py.File("run.h5") as file:
        assert (file.attrs["format_version"], file.attrs["edition"]) == (2, edition)
    assert_is_of(edition, cepac.rerun("run.h5").scenario)
    command("init", "run.h5")
    assert_is_of(edition, cepac.load("my-run"))


def test_the_released_files_are_of_the_first_edition(corrected):
    for name in ("scenarios", "results"):
        with tarfile.open(RELEASED_FILES / f"{name}.tar.xz") as archive:
            archive.extractall(name, filter="data")
    assert {cepac.adult.load(path).edition for path in Path("scenarios").iterdir()} == {"1.1"}
    for result in map(cepac.read_result, Path("results").iterdir()):
        assert result.scenario.edition == "1.1"
        assert "edition 1.1." in repr(result)


@pytest.mark.parametrize("output", ["out.toml", "out.xlsx"])
@pytest.mark.parametrize(
    ("base", "edition"),
    [("routine-care", NEWEST), ("routine-care@1.1", "1.1"), ("old.toml", "1.1")],
)
def test_an_import_names_the_edition_of_its_base(corrected, output, base, edition):
    write("old.toml", extends="routine-care")
    spectrum_files.write("country.PJNZ")
    assert_is_of(edition, cepac.import_spectrum("country.PJNZ", output, 2020, extends=base))
    if output == "out.toml":
        keys = tomllib.loads(Path(output).read_text(encoding="utf-8"))
        assert keys["format"] == 2
        assert keys.get("edition", keys["extends"]).endswith(edition)


@pytest.mark.parametrize(
    ("edition", "study", "trial_interval"), [("1.1", "ZVITAMBO", 6), (NEWEST, "Corrected", 4)]
)
def test_the_studies_follow_the_edition(corrected, command, edition, study, trial_interval):
    scenario = cepac.load(f"routine-care@{edition}")
    predictor, _ = validation_predictor(scenario)
    assert {row.study for row in predictor.observations} & {"ZVITAMBO", "Corrected"} == {study}
    trial = {change.name: change.entry.value for change in _trial_changes(scenario)}
    assert trial["art.monitoring.viral_load_interval_months"] == trial_interval
    command("init", f"evidence@{edition}")
    assert f"\n{study}," in Path("my-studies.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(("edition", "outcomes"), [("1.1", 29), (NEWEST, 2)])
def test_a_report_quotes_the_record_of_its_edition(corrected, rough_plots, edition, outcomes):
    comparison = cepac.compare(cepac.load(f"viral-load@{edition}").replace(SHORT), 50)
    sentence = validation_sentence(Question.of([comparison], ["comparison"]))
    assert f"n {outcomes} published outcomes" in sentence
    cepac.write_report(comparison, "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert f"edition {edition}." in page
    assert f"<pre>cepac validate routine-care@{edition}</pre>" in page


def test_a_later_scenario_is_in_no_earlier_edition(corrected):
    assert_is_of(NEWEST, cepac.load("new-question"))
    for reference in ("new-question@1.1", write("old.toml", extends="new-question")):
        with pytest.raises(cepac.InputError, match=f"1.1 has no .* Write new-question@{NEWEST}"):
            cepac.load(reference)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"extends": "routine-care@1.0"}, r"extends.*no edition '1\.0'\. Give 1\.1 or 1\.2"),
        ({"extends": "routine-cair@1.1"}, "neither a bundled scenario.*routine-care"),
        ({"edition": "newest"}, "mine.toml, edition: there is no edition 'newest'"),
        ({"edition": NEWEST, "extends": "routine-care@1.1"}, "extends is of edition 1.1"),
        ({"edition": NEWEST, "extends": "iedea"}, "extends is of edition 1.1"),
    ],
)
def test_a_wrong_edition_is_refused(keys, words):
    with pytest.raises(cepac.InputError, match=words):
        cepac.load(write("mine.toml", format=2, **keys))


@pytest.mark.parametrize("name", ["me@work.toml", "iedea@home", "iedea@1.1.toml", "mine@1.1"])
def test_a_users_file_may_have_an_at_sign_in_its_name(name):
    write(name, extends="iedea", description="Mine")
    assert cepac.load(name)["description"] == "Mine"
    assert cepac.load(write("child.toml", extends=name))[CD4] == cepac.load("iedea")[CD4]


def test_a_file_never_hides_an_edition_in_silence():
    write("iedea@1.1", extends="iedea", description="Mine")
    with pytest.raises(cepac.InputError, match=r"Write \./iedea@1\.1 for your own"):
        cepac.load("iedea@1.1")
    assert cepac.load("./iedea@1.1")["description"] == "Mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGING)
def test_a_released_scenarios_keys_and_names_hold_in_the_newest_edition(name):
    released, newest = cepac.load(f"{name}@1.1"), cepac.load(name)
    assert set(released.strategies) <= set(newest.strategies)
    assert set(released.values.uncertainty) <= set(newest.values.uncertainty)
    shared = released.inputs.query("strategy == ''")
    listed = set(newest.inputs["key"])
    cells = {k: v.split()[0] for k, v in shared[["key", "value"]].to_numpy() if k not in listed}
    assert newest.replace(cells).edition == NEWEST
