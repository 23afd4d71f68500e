"""Runs each command of the installed cepac, on tiny inputs. It needs nothing but cepac and Dask.

`.ci/lowest` runs it on the oldest libraries. A command that is missing from the list is a failure.
"""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import spectrum_files
import spectrum_histories

from cepac.cli import cli

SHORT = "--set end_age_months=24 -n 200"
LOOSE = "--set calibration.tolerance=0.1 --set calibration.max_rmse=0.1"
GRID = "input,lowest,highest,step\ncd4.mean_pct,40,46,3\nmortality.acute_multiplier,3,5,1\n"
OWN = """extends = "routine-care"
calibration.vary = ["loss"]
calibration.outcomes = [{ outcome = "lost", months = 12, observed = "5%", children = 100 }]
[uncertainty]
loss = { keys = ["care.monthly_loss_risk"], multiplies = true, lowest = 0.2, highest = 3 }
"""
# In order: later lines read what earlier ones wrote.
LINES = [
    "--version",
    "init",
    "list",
    "init evidence",
    "init first-line folder",
    "init first-line book.xlsx",
    "import country.PJNZ country.xlsx --year 2020",
    "import history.PJNZ history.xlsx --year 2020 --history",
    "project history.xlsx -n 2000 -o project.h5 --plot project.png",
    "check folder",
    "run --exact --json",
    "run exposed -n 200 --records -o run.h5 --plot run.png",
    f"compare book.xlsx {SHORT} -o compare.h5 --plot compare.pdf",
    f"calibrate -n 200 --grid grid.csv {LOOSE} --posterior -o fit.h5 --plot fit.png",
    f"psa --draws 5 --sets fit.h5 {SHORT} -o psa.h5",
    "calibrate own.toml -n 200 -o own.h5 --plot own.png",
    "report psa.h5",
    "export compare.h5",
    "export run.h5 -o tables --table records",
    "rerun compare.h5",
    "psa hsv2-therapy --draws 20 --plot adult-psa.png",
]
# These read no file, and run meanwhile.
LONE_LINES = [
    "trace exposed",
    f"sensitivity --vary care-costs {SHORT} --plot sensitivity.svg",
    "validate -n 200 --set validation.mean_pct=44,45 --plot validate.png",
    "validate routine-care -n 200 --plot evidence.png",
    "budget prevention --set budget.start_year=2027 --set budget.yearly_births=9000 -n 200 "
    "-o budget.h5 --plot budget.png",
    "brief tb-prevention --set end_age_months=200 -n 200 --draws 5",
    "adult hsv2-therapy --draws 20 --plot hsv2.png",
    "adult art-scale-up --individuals 500 --plot scale-up.png",
    "adult rwanda-continuum --draws 60 --plot rwanda.png",
    "adult zimbabwe-ncd --people-per-agent 9000 --plot zimbabwe.png",
]


def commands(group: click.Group) -> Iterator[str]:
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from (f"{name} {inner}" for inner in commands(command))
        else:
            yield name


def missing_commands() -> list[str]:
    lines = LINES + LONE_LINES
    return [c for c in commands(cli) if not any(f"{line} ".startswith(f"{c} ") for line in lines)]


def run(line: str, folder: str) -> str:
    print(f"cepac {line}", flush=True)
    program = Path(sys.executable).with_name("cepac")
    arguments = [program, *shlex.split(line)]
    return subprocess.check_output(arguments, cwd=folder, text=True, timeout=600)


def run_in_order(lines: list[str], folder: str) -> None:
    for line in lines:
        run(line, folder)


def main() -> None:
    from distributed import LocalCluster

    if missing := missing_commands():
        sys.exit(f"Add to LINES in {__file__}: {', '.join(missing)}.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.csv").write_text(GRID)
        Path(folder, "own.toml").write_text(OWN)
        spectrum_files.write(Path(folder, "country.PJNZ"))
        spectrum_histories.write(Path(folder, "history.PJNZ"))
        with ThreadPoolExecutor() as pool:
            list(pool.map(run_in_order, (LINES, LONE_LINES), (folder, folder)))
        with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as dask:
            line = "run -n 200 --json"
            if run(f"{line} --scheduler {dask.scheduler_address}", folder) != run(line, folder):
                sys.exit("The cluster's result differs from the local one.")


if __name__ == "__main__":
    main()
