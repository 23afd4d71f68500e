"""Outputs are tried before the run and replaced together, and a folder holds one run."""

import errno
import itertools
import os
import signal
import tempfile
from pathlib import Path

import pytest

import cepac
from cepac.scenario_io.copies import write_folder
from cepac.scenario_io.loading import load_any
from cepac.storage.output import FileWarning, all_or_nothing, replacing

pytestmark = pytest.mark.filterwarnings("error::cepac.storage.output.FileWarning")

# Each command, and the file of it that is in the way.
COMMANDS = {
    "brief when-to-start -o out": "brief.docx",
    "export r.h5 -o out": "survival.csv",
    "export r.h5 -o out/r.xlsx": "r.xlsx",
    "report r.h5 -o out/r.docx": "r.docx",
    "init iedea out": "scenario.toml",
    "init evidence out/e.csv": "e.csv",
    "import x.PJNZ out/x.xlsx --year 2022": "x.xlsx",
    "run --records -o out/r.h5 --plot out/r.png": "r.png",
    "psa -o out/r.h5": "r.h5.checkpoint",
    "calibrate -o out/r.h5": "r-best.toml",
    "adult hsv2-therapy -o out/r.h5": "r.h5",
}


@pytest.fixture(scope="module")
def exact():
    return cepac.solve("iedea")


@pytest.fixture
def open_in_word(monkeypatch, tmp_path_factory):
    """The names of files that cannot be moved or replaced, as on Windows while they are open."""
    names, replace = set(), os.replace

    def refusing(source, target):
        if any(Path(path).name in names for path in (source, target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
    return names


def files_in(folder="."):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize(("line", "name"), COMMANDS.items())
def test_a_file_in_the_way_is_named_before_the_run(
    command, monkeypatch, open_in_word, exact, line, name
):
    def refusal():
        before = files_in("out")
        text = command(*line.split(), "--force", code=2)
        assert files_in("out") == before
        return text.removeprefix(f"Error: {path}: ")

    if " r.h5" in line:
        exact.save("r.h5")
    runner = "report.brief.running._analyse" if line.startswith("brief") else "cli.options.call"
    monkeypatch.setattr(f"cepac.{runner}", lambda *_, **__: pytest.fail("it ran"))
    path = Path("out", name)
    path.mkdir(parents=True)
    assert refusal().startswith("this is a folder")
    path.rmdir()
    path.touch(0o444)
    assert refusal().startswith("the file is read-only")
    path.chmod(0o644)
    open_in_word.add(name)
    assert refusal().startswith("cannot write there (Access is denied). Close it if it is open")


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("run --plot no/r.png", "no/r.png: there is no folder no."),
        ("psa --checkpoint no/kept", "no/kept: there is no folder no."),
        ("run -o file/r.h5", "file/r.h5: there is no folder file."),
        ("init iedea file", "file: this is a file, where a folder"),
        ("brief when-to-start -o file/a/b", "file: this is a file, where a folder"),
        ("psa -o r.h5 --checkpoint ./R.h5", "R.h5: two outputs have this name"),
        ("calibrate --best b.toml --checkpoint b.toml", "b.toml: two outputs have this name"),
    ],
)
def test_a_wrong_folder_or_a_name_given_twice_is_refused(command, line, start):
    Path("file").touch()
    assert command(*line.split(), code=2).startswith(f"Error: {start}")
    assert files_in() == {"file": b""}


def replace_three_files():
    with all_or_nothing([Path("stale")]):
        for name in ("a", "b", "added"):
            with replacing(name, force=True) as partial:
                partial.write_text("new")


OLD, NEW = dict.fromkeys(("a", "b", "stale"), b"old"), dict.fromkeys(("a", "b", "added"), b"new")


@pytest.mark.parametrize("failing_move", range(8))  # two trials, three aside and three in
@pytest.mark.parametrize("is_ctrl_c", [False, True])
def test_whichever_move_is_stopped_all_is_old_or_all_is_new(
    monkeypatch, open_in_word, failing_move, is_ctrl_c
):
    moves, replace = itertools.count(), os.replace

    def stopped(source, target):
        if next(moves) == failing_move:
            if not is_ctrl_c:
                raise PermissionError(errno.EACCES, "Access is denied")
            signal.raise_signal(signal.SIGINT)
        replace(source, target)

    for name in OLD:
        Path(name).write_text("old")
    monkeypatch.setattr(os, "replace", stopped)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt if is_ctrl_c else cepac.InputError) as raised:
            replace_three_files()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert files_in() == (NEW if is_ctrl_c and failing_move > 1 else OLD)
    if not is_ctrl_c:
        (kept,) = Path(tempfile.gettempdir()).iterdir()
        assert files_in(kept) == NEW
        assert str(kept) in str(raised.value)


@pytest.mark.slow
def test_a_plot_that_is_opened_during_the_run_costs_neither_the_old_files_nor_the_records(
    command, monkeypatch, open_in_word, rough_plots
):
    for name in ("r.h5", "r.svg"):
        Path(name).write_text("old")
    simulate = cepac.simulate
    monkeypatch.setattr(
        cepac, "simulate", lambda *a, **k: open_in_word.add("r.svg") or simulate(*a, **k)
    )
    text = command("run", "-n", 9, "--records", "-o", "r.h5", "--plot", "r.svg", "--force", code=2)
    assert text.startswith("Error: r.svg: cannot write")
    assert files_in() == {"r.h5": b"old", "r.svg": b"old"}
    (kept,) = Path(tempfile.gettempdir()).iterdir()
    assert len(cepac.read_result(kept / "r.h5").records()) == 9


@pytest.fixture
def brief(monkeypatch):
    """Writes a brief to `out`, with a budget or without. Its reports have the titles alone."""

    def write_titles(titles, path, force):
        with replacing(path, force) as partial:
            partial.write_text(titles)

    def titles(results, files):
        return " ".join(repr(result).partition("\n")[0] for result in results)

    monkeypatch.setattr("cepac.report.brief.running.document_of", titles)
    monkeypatch.setattr("cepac.report.brief.running.write_document", write_titles)
    short = {"end_age_months": 12, "cohort.groups": [{"children": 50}]}
    question = cepac.load("unaids").replace(short | {"strategies": {"a": {}, "b": {}}})
    return lambda **changes: cepac.brief(question.replace(changes), "out", children=2, force=True)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_page", [True, False])
def test_an_earlier_briefs_result_goes_in_the_same_step(brief, open_in_word, keeps_page):
    brief(budget={"start_year": 2027, "years": 1})
    if not keeps_page:
        Path("out/brief.html").unlink()
    before = files_in("out")
    open_in_word.add("budget.h5")
    with pytest.raises(cepac.InputError, match=r"budget\.h5: cannot write"):
        brief()
    assert files_in("out") == before
    open_in_word.clear()
    brief()
    assert set(files_in("out")) == {"brief.html", "brief.docx", "comparison.h5"}


@pytest.mark.slow
def test_the_users_own_files_in_a_briefs_folder_stay(brief):
    results = brief(budget={"start_year": 2027, "years": 1})
    cepac.budget(results["budget"].scenario, 3).save("out/budget.h5", force=True)
    for name in ("psa.h5", "psa.checkpoint"):
        Path("out", name).write_text("mine")
    with pytest.warns(FileWarning, match=r"still has psa\.h5, budget\.h5"):
        brief()
    assert {"budget.h5", "psa.h5", "psa.checkpoint"} < set(files_in("out"))


@pytest.mark.slow
def test_a_copys_tables_go_unless_they_hold_the_users_work():
    write_folder(cepac.load("routine-care").replace({"country": "kenya"}), Path("out"), False)
    edits = {
        "costs_death.csv": lambda text: text.replace("assumed:", "published: ours, not"),
        "costs_event.csv": lambda text: text.replace("\n", ",note\n"),
        "regimens_dolutegravir_monthly_cost.csv": lambda text: text.rsplit("\n", 2)[0],
    }
    for name, edit in edits.items():
        Path("out", name).write_text(edit(Path("out", name).read_text("utf-8")), "utf-8")
    Path("out/mine.csv").write_text("mine")
    with pytest.warns(FileWarning, match=r"costs_death\.csv"):
        written = write_folder(load_any("hsv2-therapy"), Path("out"), True)
    assert set(files_in("out")) == {*(path.name for path in written), *edits, "mine.csv"}
