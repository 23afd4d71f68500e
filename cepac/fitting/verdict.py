"""Whether a calibration or a validation fits poorly, for a script that must then fail."""

from cepac.fitting import goodness
from cepac.messages import Alert, Message
from cepac.results.base import Analysis, contents_of

_LEAST_SHARE_ACCEPTABLE = 0.5
_LEAST_SHARE_WITHIN = 0.8  # their 90% prediction intervals


def poor_fit(result: Analysis) -> Message | None:
    """The reason that a result's fit is poor, if it is."""
    tables = result.tables
    if result.kind == "calibration":
        has_alert = any(isinstance(note, Alert) for note in contents_of(result).notes)
        return Message("fitting.fails-as-poor") if has_alert else None
    if result.kind != "validation":  # an adult model that calibrates itself
        shares = tables["grades"].set_index("indicator")["share_good_or_acceptable"]
        names = list(shares.index[shares < _LEAST_SHARE_ACCEPTABLE])
        return Message("fitting.fails-on-targets", names=names) if names else None
    if "outcomes" not in tables:
        rmse, limit = result.summary["value"]["base_rmse"], result.scenario["validation.max_rmse"]
        return Message("fitting.fails-on-rmse", rmse=rmse, limit=limit) if rmse >= limit else None
    rows = tables["outcomes"]
    is_users = rows["split"].str.startswith("yours")
    if is_users.any():
        rows = rows[is_users & (rows["split"] != "yours_context")]
    elif "predicted_lower_90" in rows:
        share = result.summary["share_within_prediction_interval"].get("fit", 0)
        is_poor = share < _LEAST_SHARE_WITHIN
        return Message("fitting.fails-on-intervals", share=share) if is_poor else None
    else:
        rows = rows[rows["split"] == ("check" if "check" in result.summary.index else "fit")]
    grades = goodness.grades(*rows[["predicted", "observed", "lower_95", "upper_95"]].to_numpy().T)
    poor = int((grades == "poor").sum())
    about = {"poor": poor, "rows": len(rows), "percent": goodness.ACCEPTABLE_PCT}
    return Message("fitting.fails-on-rows", **about) if poor else None
