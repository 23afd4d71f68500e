"""Record what the installed cepac promises, in tests/releases/VERSION. Run it at each release."""

import contextlib
import json
import lzma
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py

import cepac

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import random_scenarios
import snapshots

_RANDOM_SCENARIOS = 8  # of each family


def scenario_text(scenario: cepac.Scenario) -> str:
    cepac.simulate(scenario, 1).save("inputs.h5", force=True)
    with h5py.File("inputs.h5") as file:
        return file["scenario"].asstr()[()]


def record() -> dict[str, Any]:
    families = random_scenarios.untreated, random_scenarios.treated, random_scenarios.exposed
    texts = {
        f"{family.__name__} {seed}": scenario_text(family(seed))
        for family in families
        for seed in range(_RANDOM_SCENARIOS)
    }
    return {
        "analyses": {name: snapshots.results_of(run()) for name, run in snapshots.ANALYSES.items()},
        "cohorts": {
            name: {"scenario": text, "results": snapshots.cohort_of(text)}
            for name, text in texts.items()
        },
        "traces": {
            f"{name} {child}": snapshots.trace_of(name, child)
            for name in snapshots.COHORTS
            for child in range(4)
        },
    }


def main() -> None:
    folder = snapshots.RELEASES / cepac.__version__
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is never recorded again. Raise the version.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        results = record()
    interface = {
        "python": snapshots.python_interface(),
        "commands": snapshots.command_interface(),
        "scenarios": snapshots.scenario_interface(),
    }
    folder.mkdir(parents=True)
    (folder / "results.json.xz").write_bytes(lzma.compress(json.dumps(results).encode()))
    (folder / "interface.json").write_text(json.dumps(interface, indent=0) + "\n")


if __name__ == "__main__":
    main()
