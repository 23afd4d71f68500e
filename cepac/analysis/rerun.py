"""Running any result again from the inputs and settings that are stored with it."""

import shlex
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from cepac._kinds import analysis_function, kind_named
from cepac.analysis.simulation import solve
from cepac.evaluate.run import Run, as_run
from cepac.messages import InputError, Place
from cepac.messages.numbers import without_dust
from cepac.results.base import Analysis, contents_of
from cepac.results.classes import as_result
from cepac.storage.output import PathLike

_REPEATED_FLAGS = {"strategies": "--strategy", "outcomes": "--outcome"}


def rerun(
    result: Analysis | PathLike,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
) -> Any:
    """Repeat a result from its stored inputs. It needs none of the files that it came from.

    Parameters
    ----------
    result : Analysis or path
        Any result, or its file.
    threads, executor, progress, run : optional
        How it is run: see `Run`.

    Returns
    -------
    Analysis
        A new result of the same kind.

    Examples
    --------
    >>> first = cepac.simulate("iedea", 1_000)
    >>> cepac.rerun(first).life_years == first.life_years
    True
    """
    stored = as_result(result)
    settings = stored.settings
    infected = settings.pop("infected", False)
    analyse: Callable[..., Any] = analysis_function(stored.kind)
    if stored.kind == "run" and settings.pop("exact", False):
        analyse = solve
    if _has_own_sets(stored):
        settings["sets"] = stored.tables["sets"]
    run = as_run(run, threads, executor, progress)
    if run.executor is not None and analyse is solve:
        text = "this kind of result runs on one machine. Leave out the scheduler."
        raise InputError(text, place=Place.of(scenario=contents_of(stored).scenario_name))
    again = analyse(stored.scenario, **settings, **({} if analyse is solve else {"run": run}))
    return again.infected if infected else again


def _has_own_sets(result: Analysis) -> bool:
    """Whether a result is a PSA that was given sets, and did not take those of its scenario."""
    contents = contents_of(result)
    are_bundled = any(note.code == "psa.fitted-sets-drawn" for note in contents.notes)
    return (
        kind_named(result.kind).function == "psa" and "sets" in contents.parts and not are_bundled
    )


def changed_tables(stored: Analysis, again: Analysis) -> list[str]:
    """The names of the tables in which a rerun differs from the stored result's columns.

    The inputs are left out, since they name the files that were read.
    """
    old, new = stored.tables, again.tables
    again_csv = {name: _as_csv(new[name].filter(old[name].columns)) for name in old if name in new}
    return [name for name in old if name != "inputs" and _as_csv(old[name]) != again_csv.get(name)]


def _as_csv(table: pd.DataFrame) -> str:
    """A table to its last digit, but without the dust that release 1.1.0 left in place of 0."""

    def digits(value: Any) -> str:
        return repr(float(without_dust(value)))

    return table.to_csv(float_format=digits)


def command_line(result: Analysis, scenario_file: str) -> str:
    """The command that gives this result from a file of its resolved inputs."""
    kind = kind_named(result.kind)
    words = ["cepac", kind.command, scenario_file]
    for name, value in result.settings.items():
        if name in _REPEATED_FLAGS:
            words += [f"{_REPEATED_FLAGS[name]} {shlex.quote(item)}" for item in value]
        elif name != "infected" and value is not False:
            words.append(f"--{name.replace('_', '-')}")
            words += [] if value is True else [shlex.quote(str(value))]
    if _has_own_sets(result):
        words += ["--sets", "CALIBRATION.h5"]
    return " ".join(words)
