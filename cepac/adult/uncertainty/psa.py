"""An adult model's outcomes under draws of all its uncertain inputs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cepac import limits
from cepac._typing import Array
from cepac.adult.uncertainty.intervals import interval_of
from cepac.adult.uncertainty.kept_sets import kept_sets
from cepac.adult.uncertainty.study import Study
from cepac.analysis.psa.calibrated_sets import Sets, for_psa
from cepac.analysis.requests import Request
from cepac.evaluate import fitted_sets
from cepac.evaluate.distributions import Distributions, picked_rows, rows_of
from cepac.evaluate.parameters import ParameterSet
from cepac.evaluate.space import ParameterSpace
from cepac.messages import InputError
from cepac.messages.units import OF_THE_INPUT
from cepac.outcomes.contents import Part
from cepac.results.classes import Psa
from cepac.scenario.inputs import Inputs


def psa(inputs: Inputs[Any], request: Request, draws: int, sets: Sets | None) -> Psa:
    draws = limits.whole_number("draws", draws, 2, limits.DRAWS)
    source, cautions = kept_sets(inputs, sets)
    kept, inputs, notes = for_psa(source, inputs)
    notes = [*cautions, *notes]
    if sets is not None and kept.empty:
        raise InputError("sets: no column is the key of an input. Give a calibrated run's sets.")
    study = Study.of(inputs, request)
    uncertain = study.inputs.values.uncertainty
    space = ParameterSpace.to_draw(study.inputs, study.chosen)
    if not space.parameters and kept.empty:
        raise InputError(
            f"{inputs.name}: there is nothing to draw. Add [uncertainty.NAME] sections with a "
            "distribution."
        )
    distributions = Distributions.of(space.parameters)
    distributions.check_extremes(space)
    independent = drawn = distributions.draw(study.request.seed, range(draws))
    if len(kept):
        drawn = independent.join(picked_rows(kept, study.request.seed, draws))
        whole = fitted_sets.parameters_in(kept, study.inputs)
        space = replace(space, parameters=(*whole, *space.parameters))
        notes.append(f"Each draw takes one of {len(kept):,} calibrated parameter sets.")
    parameter_sets = list(map(ParameterSet, rows_of(drawn)))
    found = study.evaluate(space, parameter_sets, "psa", draws, kept.to_csv())

    figures = study.figures
    is_icer = [study.model.declared[name].is_icer for name in figures["outcome"]]
    intervals = pd.DataFrame(map(interval_of, found.T, is_icer))
    title = "Over the draws: the mean, the median and the middle 95%"
    parts = {
        "summary": study.part(title, figures.join(intervals), "headline", list(intervals.columns))
    }
    parts |= distributions.parts()
    if len(independent.columns):
        parts["correlations"] = _correlations(study, independent, found, is_icer)
    parts["draws"] = _by_draw(study, found)
    parts["drawn_inputs"] = Part("Inputs in each draw", drawn, "bulk", other_unit=OF_THE_INPUT)
    if len(kept):
        title = "The calibrated parameter sets that were drawn from"
        parts["sets"] = Part(title, kept, "bulk", other_unit=OF_THE_INPUT)
    notes = [*_chance_notes(study, found), *notes, *_still_notes(study, found)]
    notes += [*_empty_notes(study, found), *distributions.notes(list(uncertain))]
    notes += space.multiplier_notes()
    notes.append("Inputs without a distribution are fixed, and so their uncertainty is left out.")
    method = f"probabilistic sensitivity analysis (PSA), {draws:,} draws, seed {request.seed}"
    return study.result("adult-psa", method, space, {"draws": draws}, notes, parts)


def _correlations(study: Study, drawn: pd.DataFrame, found: Array, is_icer: list[bool]) -> Part:
    ranks = pd.DataFrame(np.where(np.isnan(found) & is_icer, np.inf, found)).rank()
    ranks = ranks.loc[:, ranks.nunique() > 1]
    frames = [
        study.figures.assign(varied=str(name), rank_correlation=ranks.corrwith(values.rank()))
        for name, values in drawn.loc[:, drawn.nunique() > 1].items()
    ]
    empty = study.figures.iloc[:0].assign(varied="", rank_correlation=np.nan)
    table = pd.concat(frames or [empty]).drop(columns="unit").sort_index(kind="stable")
    title = f"How each outcome moves with each input{study.against}"
    units = {"rank_correlation": "from -1 to 1"}
    return Part(title, table.reset_index(drop=True), units=units)


def _by_draw(study: Study, found: Array) -> Part:
    """A row for each draw, strategy and any group, and a column for each outcome."""
    of_one = study.figures[study.figures["outcome"] == study.outcomes[0]]
    rows = pd.DataFrame({"draw": range(len(found))}).merge(
        of_one.drop(columns=["outcome", "unit"]), how="cross"
    )
    by_outcome = found.reshape(len(found), len(study.outcomes), -1)
    columns = {name: by_outcome[:, at].ravel() for at, name in enumerate(study.outcomes)}
    units = {name: study.model.declared[name].unit for name in study.outcomes}
    return Part(f"Outcomes in each draw{study.against}", rows.assign(**columns), "bulk", units)


def _chance_notes(study: Study, found: Array) -> Iterator[str]:
    for figure, values in zip(study.figures.to_dict("records"), found.T, strict=True):
        if figure["outcome"] == "net_benefit" and study.comparator is None:
            yield (
                f"Under {figure['strategy']}, the probability cost-effective is "
                f"{(values > 0).mean():.1%}: the share of the draws with a net benefit above 0."
            )


def _still_notes(study: Study, found: Array) -> Iterator[str]:
    is_still = pd.Series((found == found[0]).all(axis=0))
    by_case = is_still.groupby([study.figures["strategy"], study.figures["outcome"]], sort=False)
    still = by_case.all().loc[lambda is_so: is_so].index.to_frame()
    for strategy, own in still.reset_index(drop=True).groupby("strategy", sort=False):
        yield (
            f"No drawn input moves {', '.join(own['outcome'])} under {strategy}. An interval of no "
            "width is no certainty."
        )


def _empty_notes(study: Study, found: Array) -> Iterator[str]:
    for figure, empty in zip(study.figures.to_numpy(), np.isnan(found).sum(axis=0), strict=True):
        name, whose = figure[0], ", ".join(figure[1:-1])
        if empty and study.model.declared[name].is_icer:
            yield (
                f"Under {whose}, {empty:,} of the {len(found):,} draws gain no health. They rank "
                f"above any {name}, and a percentile that falls among them is empty."
            )
        elif 0 < empty < len(found):
            yield (
                f"Caution: under {whose}, {name} has no value in {empty:,} of the {len(found):,} "
                "draws. Its mean and interval are those of the rest."
            )
