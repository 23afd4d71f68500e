"""The bundled record of routine-care's cross-validation, and the tables that sum it up."""

import io
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from cepac._editions import FIRST, evidence_folder, folder_of, read_bundled
from cepac.fitting.errors import ANY_KIND, OF_HEALTH, kind_of
from cepac.fitting.observations import Observation, read_observations
from cepac.messages import Place
from cepac.scenario.schema.observations import OBSERVATIONS

EVIDENCE = "evidence/studies.csv"  # within an edition's folder
IDENTITY = ["study", "arm", "outcome", "from_months", "months"]
ALL_ROWS = "all"
AN_INPUT = "input"  # of a trial's effect that the model was given, and so cannot test


@cache
def published_observations(edition: str) -> list[Observation]:
    return read_observations(
        OBSERVATIONS.load(EVIDENCE, folder_of(edition), Place.of(origin="the bundled evidence"))
    )


def has_record(edition: str) -> bool:
    return edition != FIRST


def identities(rows: Sequence[Observation]) -> pd.DataFrame:
    return pd.DataFrame([[getattr(row, name) for name in IDENTITY] for row in rows], None, IDENTITY)


def _table(edition: str, name: str) -> pd.DataFrame:
    text = read_bundled(evidence_folder(edition) / f"{name}.csv")
    return pd.read_csv(io.StringIO(text), dtype={"arm": str, "effect": str})


@cache
def record_of(edition: str) -> pd.DataFrame:
    """Each bundled row that can be run, with its prediction by a fit that had not seen it."""
    rows = published_observations(edition)
    observed = identities(rows).assign(
        against=[row.against for row in rows],
        observed=[row.observed for row in rows],
        lower_95=[row.interval[0] for row in rows],
        upper_95=[row.interval[1] for row in rows],
        harm_sign=[-1 if row.measure in OF_HEALTH else 1 for row in rows],
    )
    record = observed.merge(_table(edition, "cross_validation").fillna({"arm": "", "effect": ""}))
    return record.assign(
        within_prediction_interval=record["observed"].between(
            record["predicted_lower_90"], record["predicted_upper_90"]
        )
    )


def spreads_of(rows: Sequence[Observation], edition: str) -> list[float]:
    """The SD between studies of each row's kind of outcome, or NaN for an amount."""
    by_kind = _table(edition, "spread").set_index("kind")["sd"].to_dict() | {"": np.nan}
    return [by_kind.get(kind_of(row), by_kind[ANY_KIND]) for row in rows]


def judged_rows(edition: str) -> pd.DataFrame:
    return record_of(edition).dropna(subset="fold").astype({"fold": int})


def summary_of(edition: str) -> pd.DataFrame:
    """The errors of all judged rows, of those that 1.1.0 was fitted to and not, and by domain."""
    rows = judged_rows(edition)
    groups = {
        ALL_ROWS: rows,
        "fitted in 1.1.0": rows[rows["fitted_in_1_1"]],
        "not fitted in 1.1.0": rows[~rows["fitted_in_1_1"]],
        **dict(list(rows.groupby("domain"))),
    }
    return pd.DataFrame({"rows": name, **_errors(some)} for name, some in groups.items())


def _errors(rows: pd.DataFrame) -> dict[str, float]:
    compared = rows.dropna(subset="baseline_error")
    return {
        "outcomes": len(rows),
        "median_absolute_error": rows["error"].abs().median(),
        "median_signed_error": rows["error"].median(),
        "median_error_in_harm": (rows["error"] * rows["harm_sign"]).median(),
        "share_within_prediction_interval": rows["within_prediction_interval"].mean(),
        "outcomes_with_baseline": len(compared),
        "error_where_baseline": compared["error"].abs().median(),
        "baseline_error": compared["baseline_error"].abs().median(),
    }


def effects_of(predicted: pd.DataFrame, edition: str) -> pd.DataFrame:
    """Each trial's ratio beside a scenario's, and beside that of a fit that had not seen it."""
    trials = record_of(edition).query("effect != ''").rename(columns={"predicted": "held_out"})
    trials = trials.merge(predicted[[*IDENTITY, "predicted"]])
    is_tested = (trials["effect"] != AN_INPUT) & trials["lower_95"].notna()
    is_within = trials["held_out"].between(trials["lower_95"], trials["upper_95"])
    return pd.DataFrame(
        {
            **trials[["study", "arm", "outcome", "observed", "lower_95", "upper_95"]],
            **trials[["predicted", "held_out"]],
            "use": trials["effect"],
            "held_out_within_interval": np.where(is_tested, np.where(is_within, "yes", "no"), ""),
        }
    )
