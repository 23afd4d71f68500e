"""How near the sets come to the targets: one by one, by kind, and in all."""

import pandas as pd

from cepac._typing import Array
from cepac.adult.findings import Figure
from cepac.fitting import goodness
from cepac.messages.units import OF_THE_TARGET

GRADED = ("share_good", "share_good_or_acceptable")
MEASURES = (*GRADED, "mean_deviation_pct")


def mean_and_range(by_set: Array) -> dict[str, Array]:
    return {"mean": by_set.mean(-1), "lowest": by_set.min(-1), "highest": by_set.max(-1)}


def by_target(targets: pd.DataFrame, model: Array, uncalibrated: Array) -> pd.DataFrame:
    """`model` and `uncalibrated` are [set, target]."""
    wanted, lower, upper = (targets[name].to_numpy() for name in ("value", "lower_95", "upper_95"))
    table = targets[["indicator", "year", "ages", "sex", "group"]].assign(
        target=wanted, uncalibrated=uncalibrated[0], **mean_and_range(model.T)
    )
    for prefix, found in (("", model), ("uncalibrated_", uncalibrated)):
        grades = goodness.grades(found, wanted, lower, upper)
        measures = grades == "good", grades != "poor", goodness.deviation_pct(found, wanted)
        for name, by_set in zip(MEASURES, measures, strict=True):
            table[prefix + name] = by_set.mean(axis=0)
    return table


def by_kind(fit: pd.DataFrame) -> pd.DataFrame:
    columns = [prefix + name for name in MEASURES for prefix in ("", "uncalibrated_")]
    means = {name: (name, "mean") for name in columns}
    return fit.groupby("indicator", sort=False).agg(targets=("year", "size"), **means).reset_index()


def in_all(
    kinds: pd.DataFrame, wanted: Array, model: Array, uncalibrated: Array
) -> list[tuple[str, float, str]]:
    """In the shares each kind counts once, or one curve of many years would outweigh the rest."""
    scores, plain = (goodness.summed_deviation_pct(own, wanted) for own in (model, uncalibrated))
    shares = [prefix + name for name in GRADED for prefix in ("", "uncalibrated_")]
    return [
        ("uncalibrated_summed_deviation_pct", plain[0], OF_THE_TARGET),
        ("best_summed_deviation_pct", scores.min(), OF_THE_TARGET),
        ("worst_summed_deviation_pct", scores.max(), OF_THE_TARGET),
        *((name, kinds[name].mean(), "share") for name in shares),
    ]


def as_figures(fit: pd.DataFrame) -> dict[Figure, float]:
    """The shares of fit, cut as the paper cuts them. A case is such as `prevalence, male`."""
    cases: dict[tuple[str, int | None], pd.DataFrame] = {("", None): by_kind(fit)}
    for row in fit.to_dict("records"):
        kind = fit[fit["indicator"] == row["indicator"]]
        own, case = kind[kind["group"] == row["group"]], f"{row['indicator']}, {row['group']}"
        is_same = (own["ages"] == row["ages"]) & (own["year"] == row["year"])
        cases[case, None], cases[f"{case}, {row['ages']}", row["year"]] = own, own[is_same]
        cases[f"{row['indicator']}, from {row['year']}", None] = kind[kind["year"] >= row["year"]]
    return {(*case, name): own[name].mean() for case, own in cases.items() for name in GRADED}
