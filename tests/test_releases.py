"""No release's names may go, and its results for a seed may not change. See `snapshots.py`."""

from functools import partial

import pytest
import snapshots
from corrections import is_corrected
from snapshots import released_interface, released_results

VERSIONS = sorted(folder.name for folder in snapshots.RELEASES.iterdir())

CORRECTED_UNITS = {"tables/inputs/value": ""}  # it is text, and had a unit guessed from its name


def cases(group):
    return [(version, name) for version in VERSIONS for name in released_results(version)[group]]


def differences(old, new, is_excused=lambda path: False):
    """The columns that have gone, or whose unit or values have changed. New ones are welcome."""
    changed = []
    for path, before in old.items():
        if path not in new or new[path]["unit"] != CORRECTED_UNITS.get(path, before["unit"]):
            changed.append(path)
        elif not is_excused(path):
            values = before["values"]
            expected = values if isinstance(values, str) else pytest.approx(values, 1e-7, 1e-9)
            changed += [] if new[path]["values"] == expected else [path]
    return changed


@pytest.mark.slow
@pytest.mark.parametrize("name", dict.fromkeys(name for _, name in cases("analyses")))
def test_each_analysis_keeps_its_inputs_counts_and_tables(name):
    new = snapshots.results_of(snapshots.ANALYSES[name]())
    for version in (version for version, own in cases("analyses") if own == name):
        old = released_results(version)["analyses"][name]
        assert differences(old, new, partial(is_corrected, version, name)) == [], version


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name"), cases("cohorts"))
def test_a_scenario_with_every_rule_keeps_its_counts(version, name):
    old = released_results(version)["cohorts"][name]
    assert differences(old["results"], snapshots.cohort_of(old["scenario"])) == []


@pytest.mark.parametrize("version", VERSIONS)
def test_a_trace_shows_the_same_child(version):
    for case, old in released_results(version)["traces"].items():
        name, child = case.split()
        assert differences(old, snapshots.trace_of(name, int(child))) == [], case


def test_a_digest_sees_one_changed_or_moved_value():
    values = [0.5, 0.25, float("nan"), 1e3]
    old = {"column": {"unit": "", "values": snapshots.digest(values)}}
    for changed in ([0.5, 0.26, *values[2:]], [0.25, 0.5, *values[2:]], [*values[:2], 0.0, 1e3]):
        assert differences(old, {"column": {"unit": "", "values": snapshots.digest(changed)}})


@pytest.mark.parametrize("version", VERSIONS)
def test_every_function_takes_its_released_arguments(version):
    now = snapshots.python_interface()
    for name, old in released_interface(version)["python"].items():
        assert name in now
        positional = [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        defaults = {parameter: default for parameter, _, default in now[name]}
        assert all(defaults[parameter] == default for parameter, _, default in old), name
        added = defaults.keys() - {parameter for parameter, _, _ in old}
        assert all(defaults[parameter] is not None for parameter in added), name


@pytest.mark.parametrize("version", VERSIONS)
def test_every_command_takes_its_released_flags(version):
    old, now = released_interface(version)["commands"], snapshots.command_interface()
    assert {flag: now.get(flag, "gone") for flag in old} == old


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_key_and_column_is_read(version):
    old = released_interface(version)["scenarios"]
    assert set(old) - set(snapshots.scenario_interface()) == set()
