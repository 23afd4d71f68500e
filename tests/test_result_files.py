import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import pandas as pd
import pytest

import cepac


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
        assert file.attrs["format_version"] == 1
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
