"""Every strategy on the same children, so that their differences have little noise."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd

from cepac.analysis.frontier import rank
from cepac.analysis.precision import Precision, StandardError, first_cohort, span_of, until_precise
from cepac.analysis.simulation import total_up
from cepac.analysis.strategies import Rivals
from cepac.engine.cohort import Cohort
from cepac.engine.counts import Counts
from cepac.engine.model import build_model, fingerprint
from cepac.engine.workers import Workers
from cepac.outcomes.cohort import cohort_parts
from cepac.outcomes.contents import Part, gather
from cepac.outcomes.tables import Z_95
from cepac.outcomes.totals import Totals, batch_error
from cepac.results.classes import Comparison
from cepac.scenario.inputs import currency_of
from cepac.scenario.scenario import ScenarioLike, load

_NO_COSTS = {"cost": 0.0, "discounted_cost": 0.0}


def compare(
    scenario: ScenarioLike,
    children: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    *,
    strategies: Sequence[str] | None = None,
    threshold: float | None = None,
    precision: Precision | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Comparison:
    """Compare a scenario's strategies by discounted cost and discounted life-years or QALYs.

    `threshold` is the most that a year gained may cost. By default it is `economics.threshold`.
    Each strategy has a million children by default. With `precision`, they grow until every
    difference in effect has at most that standard error; a dict may name `cost` or `net_benefit`.
    """
    rivals = Rivals.of(load(scenario), strategies, threshold)
    workers = Workers(threads, executor, progress)

    def run(cohort: Cohort) -> dict[str, Totals]:
        return {
            name: total_up(strategy, build_model(strategy), cohort, workers)
            for name, strategy in rivals.strategies.items()
        }

    cohort = first_cohort(children, seed, precision)
    errors_of = partial(_paired_errors, rivals)
    return _comparison(rivals, *until_precise(run, errors_of, cohort, precision))


def _paired_errors(rivals: Rivals, totals: dict[str, Totals]) -> dict[str, list[StandardError]]:
    """By outcome, the standard error of each pair's difference."""
    signatures = {name: _signatures(own) for name, own in totals.items()}
    errors: dict[str, list[StandardError]] = {}
    for row in _differences(rivals, totals).to_dict("records"):
        pair = row["strategy"], row["against"]
        spans = {}
        for name, outcome in {"effect": rivals.effect, "cost": "discounted_cost"}.items():
            cannot_differ = signatures[pair[0]].get(outcome) == signatures[pair[1]].get(outcome)
            spans[name] = 0 if cannot_differ else max(span_of(totals[s], outcome) for s in pair)
        if rivals.threshold is not None:
            spans["net_benefit"] = rivals.threshold * spans["effect"] + spans["cost"]
        for name, span in spans.items():
            errors.setdefault(name, []).append(StandardError(row[f"incremental_{name}_se"], span))
    return errors


def _signatures(totals: Totals) -> dict[str, tuple[str, float]]:
    """By outcome, what two strategies share only if every child has the same under both.

    That takes the same model, and the same value put on any counts: arbitrary ones will show it.
    """
    layout, model = totals.counts.layout, fingerprint(build_model(totals.scenario))
    arbitrary = Counts(layout, np.random.default_rng(0).random(layout.shape[1:]))
    return {name: (model, value) for name, value in totals.valuation.sums(arbitrary).items()}


def _comparison(
    rivals: Rivals, totals: dict[str, Totals], cohort: Cohort, notes: list[str]
) -> Comparison:
    table = pd.DataFrame([_outcomes(name, own) for name, own in totals.items()])
    pairs = _differences(rivals, totals)
    names = list(totals)
    icer, status, against = rank(
        table["discounted_cost"].to_numpy(), table[rivals.effect].to_numpy()
    )
    table = table.assign(
        status=status, icer=icer, against=[names[i] if i >= 0 else "" for i in against]
    )
    steps = table[["strategy", "against"]].merge(pairs, how="left")
    table = table.join(steps.filter(regex="^incremental_(cost|effect)"))
    table["icer_se"] = steps["icer_se"].where(table["icer"].notna())
    if rivals.threshold is not None:
        table["net_benefit"] = rivals.threshold * table[rivals.effect] - table["discounted_cost"]
        table["net_benefit_se"] = [_net_benefit_error(rivals, own) for own in totals.values()]

    cheapest_first = table.sort_values("discounted_cost", kind="stable", ignore_index=True)
    outcomes = [name for name in _NO_COSTS | totals[names[0]].means() if name not in _NO_COSTS]
    summary = cheapest_first.filter(
        ["strategy", *outcomes, *_NO_COSTS, "status", "icer", "net_benefit"]
    )
    increments = cheapest_first[cheapest_first["against"] != ""][
        ["strategy", "against", *table.filter(regex="^incremental"), "icer", "icer_se"]
    ]
    money, year = currency_of(rivals.scenario), rivals.effect_words
    parts = {
        "summary": Part(
            f"Per child, in {money}. The ICER is per discounted {year}", summary, "headline"
        ),
        "increments": Part(
            f"Discounted cost and {year}s against the next cheaper strategy on the frontier",
            increments.reset_index(drop=True),
            "headline",
        ),
        **_infected_summary(totals),
        "strategies": Part("Outcomes with their standard errors", table),
        "differences": Part("Each pair of strategies", pairs.drop(columns="icer_se")),
        **_by_strategy(totals),
    }
    title = f"{rivals.scenario.name}: {cohort.children:,} children a strategy, seed {cohort.seed}"
    notes = [*_verdict(rivals, table, pairs), *notes, *_noise_notes(rivals, pairs, names)]
    notes += rivals.notes()
    settings = {"children": cohort.children, "seed": cohort.seed}
    return Comparison(gather("comparison", title, rivals.scenario, settings, notes, parts))


def _outcomes(name: str, totals: Totals) -> dict[str, str | float]:
    means, errors = totals.means(), _NO_COSTS | totals.standard_errors()
    row: dict[str, str | float] = {"strategy": name}
    for outcome in [*means, *_NO_COSTS]:
        row |= {outcome: means.get(outcome, 0.0), f"{outcome}_se": errors[outcome]}
    return row


def _cost_and_effect(rivals: Rivals, totals: Totals) -> np.ndarray:
    return (
        totals.batches.reindex(columns=["discounted_cost", rivals.effect], fill_value=0.0)
        .to_numpy()
        .T
    )


def _net_benefit_error(rivals: Rivals, totals: Totals) -> float:
    cost, effect = _cost_and_effect(rivals, totals)
    return batch_error(rivals.threshold * effect - cost, totals.batches["children"])


def _differences(rivals: Rivals, totals: dict[str, Totals]) -> pd.DataFrame:
    """Batches hold the same children under every strategy, so their differences are paired."""
    sums = {name: _cost_and_effect(rivals, own) for name, own in totals.items()}
    children = next(iter(totals.values())).batches["children"].to_numpy()
    rows = []
    for name, other in permutations(totals, 2):
        cost, effect = sums[name] - sums[other]
        row: dict[str, object] = {"strategy": name, "against": other}
        differences = {"cost": cost, "effect": effect}
        if rivals.threshold is not None:
            differences["net_benefit"] = rivals.threshold * effect - cost
        for outcome, batches in differences.items():
            mean, error = batches.sum() / children.sum(), batch_error(batches, children)
            row |= {f"incremental_{outcome}": mean, f"incremental_{outcome}_se": error}
            row[f"{outcome}_is_noise"] = bool(batches.any() and not abs(mean) > Z_95 * error)
        if effect.sum():  # by the delta method
            spread = batch_error(cost - effect * cost.sum() / effect.sum(), children)
            row["icer_se"] = spread * children.sum() / abs(effect.sum())
        rows.append({"icer_se": np.nan} | row)
    return pd.DataFrame(rows)


def _verdict(rivals: Rivals, table: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    notes = ["Standard errors (SE) show Monte Carlo noise alone, and no doubt about the inputs."]
    if rivals.threshold is None:
        return notes
    best, second = table.sort_values("net_benefit", ascending=False, kind="stable")["strategy"][:2]
    lead = pairs.set_index(["strategy", "against"]).loc[best].loc[second]
    verdict = f"{rivals.at_threshold()}, {best} has the highest net benefit"
    if lead["incremental_net_benefit"] == 0:
        verdict += f", level with {second}"
    elif lead["net_benefit_is_noise"]:
        verdict += f", but its lead over {second} is within Monte Carlo noise"
    return [verdict + ".", *notes]


def _noise_notes(rivals: Rivals, pairs: pd.DataFrame, names: list[str]) -> list[str]:
    notes = []
    for row in pairs.to_dict("records"):
        words = {"cost": "cost", "effect": f"{rivals.effect_words}s"}
        noisy = [text for outcome, text in words.items() if row[f"{outcome}_is_noise"]]
        if noisy and names.index(row["strategy"]) < names.index(row["against"]):
            notes.append(
                f"The difference between {row['strategy']} and {row['against']} in "
                f"{' and in '.join(noisy)} is within Monte Carlo noise. Simulate more children."
            )
    return notes


def _infected_summary(totals: dict[str, Totals]) -> dict[str, Part]:
    rows = []
    for name, own in totals.items():
        if own.counts.layout.is_exposed and (counts := own.infected().counts).children:
            row = {"strategy": name, "share_infected": counts.children / own.counts.children}
            if len(counts.alive) > 12:
                row["share_alive_at_12_months"] = counts.alive[12] / counts.children
            rows.append(row | own.infected().means())
    title = "Per infected child, from birth"
    return {"infected_summary": Part(title, pd.DataFrame(rows), "headline")} if rows else {}


def _by_strategy(totals: dict[str, Totals]) -> dict[str, Part]:
    """Each table of a single run, with the strategies one below another."""
    own_parts = {name: cohort_parts(own) for name, own in totals.items()}
    parts = {}
    for key, part in {k: p for own in own_parts.values() for k, p in own.items()}.items():
        if not key.endswith("summary"):
            frames = {name: own[key].frame for name, own in own_parts.items() if key in own}
            frame = pd.concat(frames, names=["strategy"]).reset_index("strategy")
            role = "detail" if part.role == "headline" else "bulk"
            parts[key] = Part(part.title, frame.reset_index(drop=True), role)  # type: ignore[arg-type]
    return parts
