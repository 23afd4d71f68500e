"""With a full disk the result is printed, one line says what failed, and nothing is left."""

import json
import os
import re
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import cepac
from cepac.evaluate.checkpoint import resuming
from cepac.storage.output import FileWarning

resource = pytest.importorskip("resource")

FIT = "-n 100 --grid ../grid.csv --set calibration.tolerance=0.1 --set calibration.max_rmse=0.1"
PRINTING = {
    "run -n 100 -o out.h5": "out.h5",
    "run -n 40000 --records -o out.h5": "out.h5",
    "run --exact --plot out.pdf": "out.pdf",
    f"calibrate {FIT} --best out.toml": "out.toml",
}
WRITING = {
    "report ../r.h5 -o out.html": "out.html",
    "export ../r.h5 -o out.xlsx --table monthly": "out.xlsx",
    "export ../r.h5 -o out.csv": "out.csv",
    "export ../r.h5 -o new/out": "new/out/",
    "init iedea new/out": "new/out/",
    "init iedea out.xlsx": "out.xlsx",
}


@contextmanager
def room_for(size_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = writes_bytecode


@pytest.mark.slow
def test_each_command_under_each_limit():
    cepac.solve("iedea").save("r.h5")
    Path("grid.csv").write_text("input,lowest,highest,step\ncd4.mean_pct,40,46,3\n")
    script = Path(__file__).with_name("full_disk.py")
    done = subprocess.run(
        [sys.executable, script, *PRINTING, *WRITING], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    for line, (whole, *limited) in json.loads(done.stdout).items():
        assert whole["code"] == 0, line
        for attempt in limited:
            (message,) = attempt["err"].splitlines()
            assert re.match(rf"Error: {(PRINTING | WRITING)[line]}\S*: cannot write", message), line
            assert (attempt["code"], attempt["left"]) == (2, {}), line
            assert attempt["out"] == (whole["out"] if line in PRINTING else ""), line


@pytest.mark.slow
def test_a_full_disk_leaves_all_the_old_files(command):
    arguments = ["run", "--exact", "-o", "r.h5", "--plot", "r.png", "--force"]
    command(*arguments)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with room_for(1000):
        (message,) = command(*arguments, code=2).splitlines()
    assert "r.h5: cannot" in message
    assert "No file was added or replaced." in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.slow
def test_records_that_do_not_fit_are_not_kept_in_memory():
    children = 1_000_000
    tracemalloc.start()
    try:
        with room_for(20_000), pytest.raises(cepac.InputError) as failed:
            cepac.simulate("iedea", children, threads=1, records="r.h5")
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 10 * children  # a record has over 40 bytes
    assert failed.value.result.monthly.equals(cepac.simulate("iedea", children).monthly)


def test_a_copy_of_records_fails_cleanly():
    result = cepac.simulate("iedea", 100_000, records="r.h5")
    with room_for(Path("r.h5").stat().st_size - 50_000), pytest.raises(cepac.InputError):
        result.save("copy.h5")
    assert [path.name for path in Path().iterdir()] == ["r.h5"]


@pytest.mark.parametrize("size_bytes", [0, 100, 150])
def test_a_checkpoint_without_room_keeps_whole_lines_and_costs_no_work(size_bytes):
    with (
        pytest.warns(FileWarning, match="goes on") as warned,
        room_for(size_bytes),
        resuming(cepac.Run(checkpoint="kept"), "psa") as kept,
    ):
        for number in range(9):
            kept.add(np.full(3, 0.123456789), number)
    assert len(warned) == 1
    assert [path.read_text()[-1] for path in Path().iterdir()] == ["\n"] * bool(size_bytes)


def test_an_analysis_that_could_not_be_saved_resumes(command):
    arguments = ["psa", "--draws", 3, "-n", 50, "--set", "end_age_months=24", "-o", "r.h5"]
    with room_for(20_000):
        assert "resumes from r.h5.checkpoint" in command(*arguments, code=2)
    command(*arguments)
    assert [path.name for path in Path().iterdir()] == ["r.h5"]


@pytest.mark.slow
@pytest.mark.parametrize("output", ["a full disk", "a closed pipe"])
def test_a_result_that_cannot_be_printed_is_still_saved(output):
    if output == "a closed pipe":
        reading, writing = os.pipe()
        os.close(reading)
    elif Path("/dev/full").exists():
        writing = os.open("/dev/full", os.O_WRONLY)
    else:
        pytest.skip("this system has no device that is always full")
    line = [sys.executable, "-m", "cepac", "run", "-n", "10", "-o", "r.h5"]
    done = subprocess.run(line, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert len(done.stderr.splitlines()) == (output == "a full disk"), done.stderr
    assert cepac.read_result("r.h5").settings["children"] == 10
