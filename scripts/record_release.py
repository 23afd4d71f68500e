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

_RANDOM_SCENARIOS = {  # how many of each family
    **dict.fromkeys(("untreated", "treated", "exposed"), 8),
    **dict.fromkeys(("programme", "prevention", "resistant", "births", "case_finding"), 2),
}


def scenario_text(scenario: cepac.Scenario) -> str:
    cepac.simulate(scenario, 1).save("inputs.h5", force=True)
    with h5py.File("inputs.h5") as file:
        return file["scenario"].asstr()[()]


def record() -> dict[str, Any]:
    earlier = [snapshots.released_results(folder.name) for folder in snapshots.RELEASES.iterdir()]
    held = {name for results in earlier for name in results["cohorts"]}
    texts = {
        f"{family} {seed}": scenario_text(getattr(random_scenarios, family)(seed))
        for family, count in _RANDOM_SCENARIOS.items()
        for seed in range(count)
        if f"{family} {seed}" not in held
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
