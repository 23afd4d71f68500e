"""The survival curve that an analysis aims at, from the scenario or else from the paper."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cepac._typing import Array
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run
from cepac.fitting import goodness
from cepac.fitting.kaplan_meier import kaplan_meier
from cepac.messages import InputError
from cepac.scenario.inputs import draft_of
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import load
from cepac.tables.rows import SOURCE

_COLUMNS = ["age_months", "survival", "at_risk", "lower_95", "upper_95"]
_WITHOUT_TARGET = {
    "validation": "Give --evidence for the published cohorts, or your own with --studies FILE.",
    "calibration": "Give yours with --outcomes FILE, and the inputs to fit in calibration.vary.",
}


@dataclass(frozen=True)
class Observed:
    """Survival among the children alive at `start_age_months`."""

    start_age_months: int
    curve: pd.DataFrame
    name: str
    source: str
    from_records: bool
    cautions: tuple[str, ...] = ()  # on how the records were read

    @property
    def ages(self) -> list[int]:
        return self.curve["age_months"].tolist()

    @property
    def survival(self) -> Array:
        return self.curve["survival"].to_numpy()

    def at(self, ages: list[int]) -> "Observed":
        curve = self.curve[self.curve["age_months"].isin(ages)].reset_index(drop=True)
        return replace(self, curve=curve)

    def notes(self) -> list[str]:
        who = f"The target is survival among children alive at {self.start_age_months} months."
        return [f"{who} It is {self.source}.", *self.cautions]

    def solved(self, scenario: Scenario) -> Array:
        """A scenario's exact survival at the target's ages."""
        return Curves(scenario, self.start_age_months).survival([], np.empty((1, 0)), self.ages)[0]

    def beside(self, model: Array) -> pd.DataFrame:
        """The target beside one model curve, with the grade of each point."""
        lower, upper = self.curve["lower_95"].to_numpy(), self.curve["upper_95"].to_numpy()
        return self.curve[["age_months"]].assign(
            target_survival=self.survival,
            model_survival=model,
            deviation_pct=goodness.deviation_pct(model, self.survival),
            grade=goodness.grades(model, self.survival, lower, upper),
        )


def refuse_cluster(run: Run) -> None:
    if run.executor is not None:
        raise InputError("A survival target is met on one machine. Leave out the scheduler.")


def untreated_notes(scenario: Scenario, section: str) -> list[str]:
    """What must be known first by anyone who brings a target of their own."""
    entry = draft_of(scenario).entries.get((section, "target"))
    if entry is None:
        return []
    if column := entry.value.rows.art_column:
        return [
            f"WARNING: the records' column {column} shows children on ART, but the model that is "
            "fitted is the UNTREATED one. It would take their survival for that of children "
            "without ART, and so understate what ART gains. End each child's record at the start "
            "of ART, as alive. If you have done so, you can ignore this warning."
        ]
    inputs = scenario.inputs
    is_target = inputs["key"].str.fullmatch(rf"{section}\.target(, row \d+)?")
    if (inputs["status"][is_target] == "user").any():
        return [
            "The model that is fitted is the UNTREATED one, so the target must be the survival of "
            "children without ART."
        ]
    return []


def prepared(
    scenario: Scenario, section: str, bundled_name: str, keys: tuple[str, ...]
) -> tuple[Scenario, list[str]]:
    """The scenario with the paper's values for the keys that it leaves out, and its first notes."""
    draft, notes = draft_of(scenario), []
    if missing := [(section, key) for key in keys if (section, key) not in draft.entries]:
        if (section, "target") in missing and scenario.values.passes_age_5:
            raise InputError(
                f"{scenario.name}: it gives no observed outcomes, and the bundled survival is for "
                f"untreated children under 5. {_WITHOUT_TARGET[section]}"
            )
        bundled = draft_of(load(bundled_name)).entries
        entries = dict(draft.entries) | {key: bundled[key] for key in missing}
        scenario = Scenario(scenario.name, entries, draft.strategies, scenario.edition)
        notes.append(
            f"The scenario gives no {', '.join('.'.join(key) for key in missing)}: what is missing "
            f"comes from the bundled {bundled_name}."
        )
    return scenario, [*untreated_notes(scenario, section), *notes]


def observe(scenario: Scenario, section: str) -> tuple[Scenario, Observed]:
    """The target, and the scenario with any records replaced by their curve.

    So a result file can be run again, and yet holds no patient's record.
    """
    values = scenario.values
    settings = getattr(values, section)
    rows, entry, end = settings.target.rows, values.cohort.entry_age_months, values.end_age_months
    start = settings.start_age_months
    if rows.is_of_patients:
        if start is None and min(rows.cells["entry_age_months"]) < entry:
            start = entry
        curve, notes = kaplan_meier(rows, start, end)
        source = f"derived: the Kaplan-Meier curve of {len(rows):,} records in {rows.origin}"
        if rows.art_column:  # so that a rerun and the best scenario still say it
            source += f", whose column {rows.art_column} shows ART"
        key, cautions = f"{section}.target", (*rows.cautions, *notes)
        scenario = scenario.replace({key: curve, "sources": {key: source}})
        scenario, of_curve = observe(scenario, section)
        start, curve = of_curve.start_age_months, of_curve.curve
        return scenario, Observed(start, curve, rows.origin, source, True, cautions)

    curve = rows.frame().reindex(columns=_COLUMNS).astype(float).astype({"age_months": int})
    curve = curve.sort_values("age_months")
    if start is None:
        start = int(curve["age_months"].iloc[0]) if curve["survival"].iloc[0] == 1 else entry
    for row, age, share in curve[["age_months", "survival"]].itertuples():
        if not max(entry, start) <= age <= end:
            raise InputError(
                f"{rows.place(row)}: the age of {age} months is outside the follow-up, from "
                f"{max(entry, start)} to {end} months. Delete the row, or change the follow-up."
            )
        if age == start and share < 1:
            raise InputError(
                f"{rows.place(row)}: survival is {share:g} at {age} months, where the curve "
                "starts. Give 1, or an earlier start_age_months."
            )
    if start < entry or curve["age_months"].max() == start:
        raise InputError(
            f"{rows.origin}: the curve must start at the age of entry ({entry} months) or later, "
            f"and go on past its start ({start} months). Add rows, or change start_age_months."
        )
    entered = draft_of(scenario).entries[section, "target"].source or f"yours: {rows.origin}"
    sources = dict.fromkeys(text or entered for text in rows.cells.get(SOURCE, [entered]))
    source = "; ".join(sources)
    return scenario, Observed(start, curve.reset_index(drop=True), rows.origin, source, False)


def interval_counts(observed: Observed) -> tuple[Array, Array]:
    """The children at risk in the interval up to each age, and the deaths among them."""
    survival = observed.survival
    before = np.array([1.0, *survival[:-1]])
    has_interval = (np.array(observed.ages) > observed.start_age_months) & (before > 0)
    at_risk = np.where(has_interval, observed.curve["at_risk"], 0.0)
    if np.isnan(at_risk).any():
        raise InputError(
            f"{observed.name}: a posterior needs the counts behind the target. Add a column "
            "at_risk, with the children followed from each row's previous age, or give records."
        )
    return at_risk, at_risk * (1 - survival / np.where(before > 0, before, 1))
