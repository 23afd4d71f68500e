import json
import signal
import subprocess
import sys
from pathlib import Path

import every_command
import pytest

import cepac


def test_help_loads_neither_pandas_nor_scipy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cepac", "--help"],
        capture_output=True,
        text=True,
    )
    assert "trace" in done.stdout
    assert "click" in done.stderr
    assert not any(heavy in done.stderr for heavy in ("pandas", "scipy", "numpy"))


def test_run_alone_is_a_million_children_of_unaids(command):
    assert command("run").startswith("unaids: 1,000,000 children, seed 0")


def test_json_depends_on_the_inputs_alone(command):
    one, two = (command("run", "-n", "2e3", "--json", "--threads", threads) for threads in (1, 2))
    assert one == two
    assert json.loads(one)["life_years"] == cepac.simulate("unaids", 2000).life_years


def test_set_takes_values_rows_and_cells(command):
    overrides = {"cd4.mean_pct": 30, "events.risk[event=tb]": 0.078, "mortality.non_aids": 0.01}
    printed = command(
        *("run", "iedea", "--exact", "--json", "--set", "cd4.mean_pct=30"),
        *(
            "--set",
            "events.risk[event=tb]=7.8%",
            "--set",
            "mortality.non_aids=[{monthly_risk=0.01}]",
        ),
    )
    expected = cepac.solve(cepac.load("iedea").replace(overrides))
    assert json.loads(printed)["life_years"] == expected.life_years


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "-n", "0"], "children is 0"),
        (["run", "-n", "many"], "not a whole number"),
        (["run", "-n", "1e15"], "10,000,000,000"),
        (["run", "--seed", "-1"], "seed is -1"),
        (["run", "--threads", "0"], "threads is 0"),
        (["run", "unaid"], "Did you mean 'unaids'"),
        (["run", "--strategy", "x"], "no strategy 'x'"),
        (["run", "--set", "cd4.mean_pct"], "KEY=VALUE"),
        (["run", "--records"], "-o FILE.h5"),
        (["trace", "--child", "-1"], "child is -1"),
    ],
)
def test_bad_arguments_exit_with_2(command, arguments, words):
    assert words in command(*arguments, code=2)


def test_init_writes_nothing_when_a_file_is_in_the_way(command):
    Path("mine").mkdir()
    Path("mine/mortality_acute.csv").write_text("mine")
    assert "--force" in command("init", "iedea", "mine", code=2)
    assert [path.name for path in Path("mine").iterdir()] == ["mortality_acute.csv"]


def test_check_lists_inputs_with_their_sources(command):
    assert "cd4.sd_pct = 9\n    published: Ciaranello 2013, Table 3" in command("check", "--all")


def test_trace_shows_each_month(command):
    months = cepac.trace("iedea", 5)
    assert len(command("trace", "iedea", "--child", 5).splitlines()) >= len(months) + 4
    printed = json.loads(command("trace", "iedea", "--child", 5, "--json"))["months"]
    assert [month["cd4_pct"] for month in printed] == months.cd4_pct.tolist()


def test_every_command_is_on_the_list_that_ci_runs(monkeypatch):
    assert every_command.missing_commands() == []
    monkeypatch.setitem(every_command.cli.commands["adult"].commands, "new", object())
    assert every_command.missing_commands() == ["adult new"]


@pytest.mark.parametrize("module", ["click", "cepac._unfinished", "pandas"])
def test_ctrl_c_during_start_up_is_one_word(module):
    program = f"""
import runpy, signal, sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
runpy.run_module("cepac", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", program, "run"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, "\nStopped.\n")
