"""Every analysis of one question, and its report, in one call."""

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
from cepac.evaluate.distributions import check_uncertainty
from cepac.evaluate.run import Run, as_run
from cepac.messages import Caution
from cepac.report.brief import answer
from cepac.report.brief.question import KINDS, Question
from cepac.report.writing import as_page, document_of, write_document
from cepac.results.base import Analysis
from cepac.results.display import paragraph
from cepac.scenario.files import stem_of
from cepac.scenario.preparing import overridden_notes
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import ScenarioLike, load
from cepac.storage.output import PathLike, as_path, check_writable, make_folder, replacing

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
        Whether files that exist may be replaced.

    Returns
    -------
    dict
        The results, by their kind.

    Examples
    --------
    >>> list(cepac.brief("when-to-start", children=1_000))
    ['comparison']
    """
    compared = Strategies.of(load(scenario), strategies, threshold, None, comparator)
    scenario = compared.scenario
    if compared.comparator is None:
        scenario = scenario.replace({"economics.comparator": scenario.strategies[0]})
    folder = default_folder(scenario) if folder is None else as_path(folder, "The folder")
    if children is None:
        children = scenario.values.report.children or _CHILDREN
    children = limits.whole_number("children", children, 2, limits.CHILDREN)
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    check_uncertainty(scenario)
    run = as_run(run, threads, executor, progress)
    files = {kind: folder / f"{kind}.h5" for kind in KINDS}
    for path in [*files.values(), *(folder / name for name in REPORTS)] if folder.exists() else ():
        check_writable(path, force)
    checkpoints = {kind: folder / f"{kind}.checkpoint" for kind in _FEWER}

    make_folder(folder)
    results = _analyse(scenario, children, draws, checkpoints, seed, run)
    document = document_of(list(results.values()), [files[kind] for kind in results])
    with replacing(folder / REPORTS[0], force) as page:  # The others wait for it: all or none.
        page.write_bytes(as_page(document))
        write_document(document, folder / REPORTS[1], force)
        for kind, result in results.items():
            result.save(files[kind], force=force)
    for path in checkpoints.values():
        path.unlink(missing_ok=True)
    return results


def default_folder(scenario: Scenario) -> Path:
    return Path(f"{stem_of(scenario.name)}-brief")


def _analyse(
    scenario: Scenario,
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

    values, results = scenario.values, dict[str, Analysis]()
    if values.budget:
        results["budget"] = budget(scenario, children, seed=seed, run=run)
    results["comparison"] = compare(scenario, children, seed=seed, run=run)
    if values.economics.threshold is not None and values.uncertainty:
        results["sensitivity"] = sensitivity(scenario, **arguments("sensitivity"))
        if any(varied.distribution for varied in values.uncertainty.values()):
            results["psa"] = psa(scenario, draws, **arguments("psa"))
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
    texts += [
        f"Left out: `cepac {kind}`, which needs {needs}."
        for kind, needs in _NEEDS.items()
        if kind not in results
    ]
    return "\n\n".join(map(paragraph, texts))
