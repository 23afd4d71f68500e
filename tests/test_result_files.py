import json
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import h5py
import pandas as pd
import pytest

import cepac
from cepac.storage import hdf5


def test_a_result_opens_whole():
    result = cepac.simulate("unaids", 1000, seed=4, records="first.h5")
    result.save("second.h5")
    again = cepac.read_result("second.h5")
    for name, table in cepac.simulate("unaids", 1000, seed=4).tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
    assert again.records(10, 20).equals(result.records().iloc[10:20])
    assert cepac.simulate(again.scenario, **again.settings).monthly.equals(result.monthly)


def test_plain_h5py_reads_it():
    result = cepac.simulate("iedea", 1000)
    result.save("run.h5")
    with h5py.File("run.h5") as file:
        assert file.attrs["format_version"] == 2
        assert file["tables/survival/survival"][:].tolist() == result.survival.tolist()
        assert file["counts/deaths"].attrs["axes"].tolist() == ["stratum", "cause", "age_months"]
        for table in file["tables"].values():
            for column in table.values():
                assert column.dtype.kind == "O" or column.attrs["unit"], column.name


def test_a_file_is_replaced_only_with_force(command):
    Path("run.h5").write_text("mine")
    assert "--force" in command("run", "-n", 10, "-o", "run.h5", code=2)
    assert Path("run.h5").read_text() == "mine"
    command("run", "-n", 10, "-o", "run.h5", "--force")
    assert cepac.read_result("run.h5").settings == {"children": 10, "seed": 0}
    assert [path.name for path in Path().iterdir()] == ["run.h5"]


@pytest.mark.parametrize("path", ["missing/run.h5", "."])
def test_an_unwritable_path_is_reported_before_the_run(command, monkeypatch, path):
    monkeypatch.setattr(cepac, "simulate", lambda *_, **__: pytest.fail("it ran"))
    assert path in command("run", "-o", path, "--force", code=2)


def test_newer_and_broken_files_get_a_clear_message():
    cepac.solve("iedea").save("run.h5")
    Path("cut.h5").write_bytes(Path("run.h5").read_bytes()[:5000])
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    for path, words in {"run.h5": "Upgrade", "cut.h5": "cut short", "no.h5": "no such"}.items():
        with pytest.raises(cepac.InputError, match=words):
            cepac.read_result(path)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_the_old_file(stop):
    Path("run.h5").write_text("old")
    arguments = ["run", "-n", "1e9", "--records", "-o", "run.h5", "--force"]
    with subprocess.Popen(
        [sys.executable, "-m", "cepac", *arguments],
        stderr=subprocess.PIPE,
    ) as process:
        try:
            while process.poll() is None and not _has_begun_writing():
                time.sleep(0.05)
            process.send_signal(stop)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode in (128 + stop, -signal.SIGKILL)
    assert Path("run.h5").read_text() == "old"
    assert stop == signal.SIGKILL or not list(Path().glob(".*.partial"))


def _has_begun_writing():
    try:
        return any(path.stat().st_size > 1e5 for path in Path().glob(".*.partial"))
    except FileNotFoundError:
        return False


@pytest.mark.parametrize("name", ["r.xlsx", "r.CSV", "r.html", "r.png", "r.toml", "r.json"])
def test_a_name_that_would_mislead_is_refused(command, monkeypatch, name):
    with pytest.raises(cepac.InputError, match="HDF5"):
        cepac.solve("iedea").save(name)
    with pytest.raises(cepac.InputError, match="HDF5"):
        cepac.simulate("iedea", 10, records=name)
    monkeypatch.setattr(cepac, "compare", lambda *_, **__: pytest.fail("it ran"))
    assert "cepac export" in command("compare", "-o", name, code=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["r", "r.hdf5", "r.out", "cd4-0.25"])
def test_any_other_name_will_do(command, name):
    command("run", "-n", 10, "-o", name)
    assert cepac.read_result(name).kind == "run"


@pytest.mark.slow
@pytest.mark.parametrize("path", [True, 3, ["r.h5"], b"r.h5", "r\0.h5"])
def test_what_is_no_path_is_refused(path):
    result = cepac.solve("iedea")
    for call in (
        lambda: cepac.simulate("iedea", 10, records=path),
        lambda: cepac.psa("first-line", 2, children=10, checkpoint=path),
        lambda: cepac.read_result(path),
        lambda: result.save(path),
        lambda: cepac.export(result, path),
        lambda: cepac.write_report(result, path),
        lambda: cepac.plot(result, path),
    ):
        with pytest.raises(cepac.InputError, match="Give a file's name"):
            call()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(command, mode):
    paths = [Path("r.h5"), Path("r.csv")]
    for path in paths:
        path.touch()
        path.chmod(mode)
    command("run", "-n", 10, "-o", "r.h5", "--force")
    command("export", "r.h5", "-o", "r.csv", "--force")
    assert [path.stat().st_mode & 0o777 for path in paths] == [mode, mode]


@contextmanager
def held_by_another_process(path):
    program = f"import h5py; file = h5py.File({path!r}, 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            assert process.stdout.readline()
            yield
        finally:
            process.kill()


def test_a_result_that_is_open_elsewhere_is_read():
    records = cepac.simulate("iedea", 10, records="r.h5").records()
    with held_by_another_process("r.h5"):
        assert cepac.read_result("r.h5").records().equals(records)
    with h5py.File("r.h5", "r+"):
        assert cepac.read_result("r.h5").records().equals(records)


def test_a_file_that_is_still_being_written_is_not_called_damaged():
    h5py.File("r.h5", "w").close()
    with held_by_another_process("r.h5"), pytest.raises(cepac.InputError, match="in use"):
        cepac.read_result("r.h5")


def test_writing_takes_no_lock(monkeypatch):
    """A network disk may have none to give. Ours would bar this test's own."""
    fcntl, locked = pytest.importorskip("fcntl"), []

    def lock(*given):
        with next(Path().glob(".*.partial")).open() as file:
            locked.append(fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB))

    monkeypatch.setattr("cepac.storage.hdf5.write", lock)
    cepac.solve("iedea").save("r.h5")
    assert locked


def test_ctrl_c_within_a_write_stops_a_program_cleanly(monkeypatch):
    write = hdf5._ForgivingFile.write

    def interrupted(self, buffer):
        signal.raise_signal(signal.SIGINT)
        return write(self, buffer)

    monkeypatch.setattr(hdf5._ForgivingFile, "write", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            cepac.simulate("iedea", 1000, records="r.h5")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_records_of_several_chunks_are_copied_whole():
    result = cepac.simulate("exposed", 40_000, records="r.h5")
    result.save("copy.h5")
    assert cepac.read_result("copy.h5").records().equals(result.records())


@pytest.mark.slow
def test_a_run_whose_tables_are_yet_unread_pickles_and_serves_two_threads():
    whole = cepac.simulate("exposed", 500, records="whole.h5")
    unread = [cepac.simulate("exposed", 500) for _ in range(2)]
    assert unread[0].discounted_cost == whole.discounted_cost
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda result: result.tables, [unread[0]] * 2))
    unpickled = pickle.loads(pickle.dumps(unread[1]))
    assert (repr(unpickled), unpickled.life_years) == (repr(whole), whole.life_years)
    for tables in (*found, unpickled.tables):
        assert list(tables) == list(whole.tables)
        for name, table in whole.tables.items():
            assert tables[name].to_csv() == table.to_csv()


def test_a_run_reads_its_life_years_without_making_other_tables(monkeypatch):
    expected = cepac.solve("iedea").tables["summary"]["value"][0]
    monkeypatch.delattr("cepac.analysis.simulation.cohort_parts")
    assert cepac.solve("iedea").life_years == expected


@pytest.mark.parametrize(
    ("severity", "value", "severity_read"),
    [("advice", 1, "note"), ("caution", {"duration": [3, "months"]}, "caution")],
)
def test_a_note_of_a_newer_cepac_keeps_its_text(severity, value, severity_read):
    cepac.solve("iedea").save("run.h5")
    note = {severity: ["later.new-note", {"place": [[], "toml", None]}, {"value": value}]}
    with h5py.File("run.h5", "r+") as file:
        for name, cell in (("notes", "Mind the gap."), ("note_messages", json.dumps(note))):
            del file[name]
            file[name] = [cell]
    cepac.read_result("run.h5").save("again.h5")
    assert list(cepac.read_result("again.h5").notes) == ["Mind the gap."]
    with h5py.File("again.h5") as file:
        assert file["note_severities"].asstr()[0] == severity_read
