"""Every analysis of one question, and its report, in one call."""

import html
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.analysis.budget.analysis import budget
from cepac.analysis.comparison.analysis import compare
from cepac.analysis.psa.analysis import psa
from cepac.analysis.sensitivity.analysis import sensitivity
from cepac.analysis.strategies import Strategies
from cepac.evaluate.bundled_sets import has_bundled_sets
from cepac.evaluate.checkpoint import kept_until_saved
from cepac.evaluate.distributions import check_uncertainty
from cepac.evaluate.left_out import PASSED_OVER
from cepac.evaluate.run import Run, as_run
from cepac.messages import Caution, InputError, Message
from cepac.report.brief import answer
from cepac.report.brief.question import KINDS, Question
from cepac.report.writing import document_of, write_document
from cepac.results.base import Analysis, contents_of
from cepac.results.classes import read_result
from cepac.results.display import paragraph
from cepac.scenario.files import stem_of
from cepac.scenario.inputs import place_of_scenario
from cepac.scenario.preparing import overridden_notes, with_settings
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage.output import (
    PathLike,
    WriteError,
    all_or_nothing,
    as_path,
    check_writable,
    making_folder,
    warn_of_leftovers,
)

REPORTS = ("brief.html", "brief.docx")
_CHILDREN = 200_000
# The comparison's children over those of each point or draw, since there are many of these.
_FEWER = {"sensitivity": 4, "psa": 20}
_ENOUGH_TO_DIVIDE = 2_000
_NEEDS = {
    "sensitivity": "a threshold, and an input with a range under uncertainty",
    "psa": "a threshold, and an input with a distribution under uncertainty",
    "budget": "budget.start_year, and the programme's children",
}


def brief(
    scenario: ScenarioLike,
    folder: PathLike | None = None,
    *,
    children: int | None = None,
    draws: int = 500,
    seed: int = 0,
    threads: int | None = None,
    strategies: Sequence[str] | None = None,
    comparator: str | None = None,
    threshold: float | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    run: Run | None = None,
    force: bool = False,
) -> dict[str, Analysis]:
    """Run a question's comparison, sensitivity analysis, PSA and budget, and write their report.

    An analysis that the scenario has no inputs for is left out, and the report says so.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a scenario file or workbook, or a loaded scenario.
    folder : path, optional
        Where `brief.html`, `brief.docx` and each result's file go. By default, it has the
        scenario's name and then `-brief`.
    children : int, optional
        The size of the cohort in the comparison and the budget: by default `report.children`, or
        else 200,000. The sensitivity analysis has a quarter, and each draw of the PSA a twentieth.
    draws : int
        How many parameter sets the PSA draws.
    seed : int
        Picks the random numbers. A seed gives the same result on any workers.
    strategies : list of str, optional
        The strategies to take. By default, all.
    comparator : str, optional
        Current practice. By default `economics.comparator`, or else the first strategy.
    threshold : float, optional
        The most that a year gained may cost. By default, `economics.threshold`.
    threads, executor, progress, run : optional
        How it is run: see `Run`.
    force : bool
        Whether files that exist may be replaced. An earlier brief's results that this one lacks
        are then removed. If a file cannot be written, none is, and the InputError of a finished run
        has the results as its attribute `result`.

    Returns
    -------
    dict
        The results, by their kind.

    Examples
    --------
    >>> list(cepac.brief("when-to-start", children=1_000))
    ['comparison']
    """
    settings = {"economics.threshold": threshold, "economics.comparator": comparator}
    whole = with_settings(load(scenario), settings)
    if whole.values.projection:
        raise InputError.coded("projection.no-brief", place_of_scenario(whole))
    if (compared := Strategies.of(whole, strategies, None, None)).comparator is None:
        whole = whole.replace({"economics.comparator": next(iter(compared.by_name))})
        compared = Strategies.of(whole, strategies, None, None)
    scenario = compared.scenario
    folder = default_folder(scenario) if folder is None else as_path(folder, "The folder")
    if children is None:
        children = scenario.values.report.children or _CHILDREN
    children = limits.whole_number("children", children, 2, limits.CHILDREN)
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    check_uncertainty(scenario)
    run = as_run(run, threads, executor, progress)
    files = {kind: folder / f"{kind}.h5" for kind in KINDS}
    unused = [files.pop(kind) for kind in KINDS if kind not in _kinds_with_inputs(scenario)]
    stale = [path for path in unused if _is_of_earlier_brief(path)]
    checkpoints = {kind: folder / f"{kind}.checkpoint" for kind in _FEWER}
    with making_folder(folder):
        check_writable(*(folder / name for name in REPORTS), *files.values(), *stale, force=force)
        check_writable(*(checkpoints[kind] for kind in files if kind in checkpoints), force=True)
        with kept_until_saved(*checkpoints.values()):
            results = _analyse(scenario, whole, children, draws, checkpoints, seed, run)
            _write(results, folder, files, stale, force)
    warn_of_leftovers(folder, [path.name for path in unused if path.is_file()])
    return results


def _write(
    results: Mapping[str, Analysis],
    folder: Path,
    files: Mapping[str, Path],
    stale: Sequence[Path],
    force: bool,
) -> None:
    document = document_of(list(results.values()), [files[kind] for kind in results])
    try:
        with all_or_nothing(stale):
            for name in REPORTS:
                write_document(document, folder / name, force)
            for kind, result in results.items():
                result.save(files[kind], force=force)
    except WriteError as error:
        error.result = results
        raise


def _is_of_earlier_brief(path: Path) -> bool:
    """Whether a file is a result of the brief in its folder, and not one that the user put there.

    The page has each of its results' titles. Without the page, the comparison is the witness.
    """
    try:
        result, page = contents_of(read_result(path)), path.with_name(REPORTS[0])
        if result.kind != path.stem:
            return False
        if page.is_file():
            return result.title in html.unescape(page.read_text("utf-8", "replace"))
        first = contents_of(read_result(path.with_name("comparison.h5")))
    except (InputError, OSError):
        return False
    is_same_seed = result.settings.get("seed") == first.settings.get("seed")
    return is_same_seed and result.scenario_toml == first.scenario_toml


def default_folder(scenario: Scenario) -> Path:
    return Path(f"{stem_of(scenario.name)}-brief")


def _kinds_with_inputs(scenario: Scenario) -> list[str]:
    """The analyses that a scenario has the inputs for."""
    values = scenario.values
    ranges = values.uncertainty if values.economics.threshold is not None else {}
    has_inputs = {
        "comparison": True,
        "sensitivity": bool(ranges),
        "psa": any(varied.distribution for varied in ranges.values())
        or (values.economics.threshold is not None and has_bundled_sets(scenario)),
        "budget": bool(values.budget),
    }
    return [kind for kind in KINDS if has_inputs[kind]]


def _analyse(
    scenario: Scenario,
    whole: Scenario,  # with the strategies that are left out, whose ranges get a note
    children: int,
    draws: int,
    checkpoints: Mapping[str, Path],
    seed: int,
    run: Run,
) -> dict[str, Analysis]:
    """Run each analysis that has inputs: the quickest first, so that a fault shows early."""

    def arguments(kind: str) -> dict[str, Any]:
        fewer = max(children // _FEWER[kind], min(children, _ENOUGH_TO_DIVIDE))
        return {"children": fewer, "seed": seed, "run": replace(run, checkpoint=checkpoints[kind])}

    kinds, names = _kinds_with_inputs(scenario), scenario.strategies
    results = dict[str, Analysis]()
    if "budget" in kinds:
        results["budget"] = budget(scenario, children, seed=seed, run=run)
    results["comparison"] = compare(scenario, children, seed=seed, run=run)
    if "sensitivity" in kinds:
        results["sensitivity"] = sensitivity(whole, strategies=names, **arguments("sensitivity"))
    if "psa" in kinds:
        results["psa"] = psa(whole, draws, strategies=names, **arguments("psa"))
    return {kind: results[kind] for kind in KINDS if kind in results}


def summary(results: Mapping[str, Analysis]) -> str:
    """The brief's chief sentences, for a terminal."""
    question = Question(results)
    texts = [" ".join(answer.answer_sentences(question))]
    if "psa" in results:
        texts.append(next(answer.certainty_sentences(question)))
    if "budget" in results:
        texts.append(" ".join(answer.budget_sentences(question)))
    texts.append(f"Amounts are in {question.currency}. The brief gives the limitations.")
    texts += map(str, [*question.notes(Caution), *overridden_notes(question.scenario)])
    texts += [str(note) for note in question.notes(Message) if note.code in PASSED_OVER]
    texts += [
        f"Left out: `cepac {kind}`, which needs {needs}."
        for kind, needs in _NEEDS.items()
        if kind not in results
    ]
    return "\n\n".join(map(paragraph, texts))
