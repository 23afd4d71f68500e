"""The survival target of an untreated fit: reading it, and confirming a fit to it by simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import binom, norm

from cepac._typing import Array
from cepac.analysis.simulation import run_cohort
from cepac.engine.cohort import Cohort
from cepac.engine.curves import Curves
from cepac.evaluate.run import Run
from cepac.fitting import goodness
from cepac.fitting.kaplan_meier import kaplan_meier
from cepac.messages import InputError, Message, Place
from cepac.outcomes import tables
from cepac.outcomes.contents import Part
from cepac.scenario.citations import rows_set_by_user
from cepac.scenario.inputs import draft_of, place_of_scenario, with_entries
from cepac.scenario.scenario import Scenario
from cepac.scenario_io.loading import load
from cepac.tables.rows import SOURCE

CHILDREN = 200_000  # in the simulation that confirms a fit
_FALSE_ALARM = 1e-4  # the chance that it fails to confirm a correct one
_COLUMNS = ["age_months", "survival", "at_risk", "lower_95", "upper_95"]
_WITHOUT_TARGET = {"validation": "fitting.no-studies", "calibration": "fitting.nothing-to-fit"}


@dataclass(frozen=True)
class SurvivalTarget:
    """Survival among the children alive at `start_age_months`."""

    start_age_months: int
    curve: pd.DataFrame
    origin: Place
    source: Message | str
    from_records: bool
    cautions: tuple[Message, ...] = ()  # on how the records were read

    @property
    def ages(self) -> list[int]:
        return self.curve["age_months"].tolist()

    @property
    def survival(self) -> Array:
        return self.curve["survival"].to_numpy()

    def at_ages(self, ages: list[int]) -> "SurvivalTarget":
        curve = self.curve[self.curve["age_months"].isin(ages)].reset_index(drop=True)
        return replace(self, curve=curve)

    def exact_survival(self, scenario: Scenario) -> Array:
        """A scenario's exact survival at the target's ages."""
        return Curves(scenario, self.start_age_months).survival([], np.empty((1, 0)), self.ages)[0]

    def graded(self, model: Array) -> pd.DataFrame:
        """Tabulate a model's survival against the target, with the grade of each point."""
        lower, upper = self.curve["lower_95"].to_numpy(), self.curve["upper_95"].to_numpy()
        return self.curve[["age_months"]].assign(
            target_survival=self.survival,
            model_survival=model,
            deviation_pct=goodness.deviation_pct(model, self.survival),
            grade=goodness.grades(model, self.survival, lower, upper),
        )


def untreated_notes(scenario: Scenario, section: str) -> list[Message]:
    """Warn a user who brings a target of their own that the fitted model has no ART."""
    entry = draft_of(scenario).entries.get(key := (section, "target"))
    if entry and (column := entry.value.rows.art_column):
        return [Message("fitting.records-show-art", column=column)]
    is_users = entry and any(rows_set_by_user(key, entry))
    return [Message("fitting.model-is-untreated")] if is_users else []


def load_target(
    scenario: Scenario, section: str, bundled_name: str, search_keys: Sequence[str], run: Run
) -> tuple[Scenario, SurvivalTarget, list[Message]]:
    """Read a section's target, with notes on it. Missing keys come from a bundled scenario."""
    if run.executor is not None:
        raise InputError("A survival target is met on one machine. Leave out the scheduler.")
    draft, notes = draft_of(scenario), untreated_notes(scenario, section)
    keys = [(section, key) for key in ("target", *search_keys)]
    if missing := [key for key in keys if key not in draft.entries]:
        if (section, "target") in missing and scenario.values.passes_age_5:
            raise InputError.coded(_WITHOUT_TARGET[section], place_of_scenario(scenario))
        bundled = draft_of(load(bundled_name)).entries
        entries = dict(draft.entries) | {key: bundled[key] for key in missing}
        scenario = with_entries(scenario, entries)
        names = [".".join(key) for key in missing]
        notes.append(Message("fitting.from-bundled", keys=names, bundled=bundled_name))
    scenario, target = read_target(scenario, section)
    notes.append(Message("fitting.target-is", age=target.start_age_months, source=target.source))
    return scenario, target, [*notes, *target.cautions]


def read_target(scenario: Scenario, section: str) -> tuple[Scenario, SurvivalTarget]:
    """Read a section's target, and replace any patient records in the scenario by their curve.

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
        scenario, target = read_target(scenario, section)
        start, curve = target.start_age_months, target.curve
        return scenario, SurvivalTarget(start, curve, rows.origin, source, True, cautions)

    curve = rows.frame().reindex(columns=_COLUMNS).astype(float).astype({"age_months": int})
    curve = curve.sort_values("age_months")
    if start is None:
        start = int(curve["age_months"].iloc[0]) if curve["survival"].iloc[0] == 1 else entry
    for row, age, share in curve[["age_months", "survival"]].itertuples():
        place, first = rows.place(row), max(entry, start)
        if not first <= age <= end:
            raise InputError.coded("fitting.age-not-followed", place, age=age, first=first, end=end)
        if age == start and share < 1:
            raise InputError.coded("fitting.starts-below-1", place, share=share, age=age)
    if start < entry or curve["age_months"].max() == start:
        raise InputError.coded("fitting.bad-curve-start", rows.origin, entry=entry, start=start)
    default = draft_of(scenario).entries[section, "target"].source
    sources = dict.fromkeys(text or default for text in rows.cells.get(SOURCE, [default]))
    yours = Message("fitting.source-is-yours", origin=rows.origin)
    cited = "; ".join(text or str(yours) for text in sources) if any(sources) else yours
    return scenario, SurvivalTarget(start, curve.reset_index(drop=True), rows.origin, cited, False)


def confirm_by_simulation(
    scenarios: Mapping[str, Scenario], target: SurvivalTarget, cohort: Cohort, run: Run
) -> Part:
    """Test the exact solver's survival under each scenario against a Monte Carlo run of it."""
    rows = []
    for name, scenario in scenarios.items():
        exact = target.exact_survival(scenario).clip(0, 1)
        counts = run_cohort(scenario, cohort, run).counts
        shares = tables.survival(counts, False).set_index("age_months")["survival"]
        ages = [target.start_age_months, *target.ages]
        at_start, *alive = np.rint(shares[ages].to_numpy() * cohort.children)
        below = binom.cdf(alive, at_start, exact)
        tail = np.minimum(below, binom.sf(np.subtract(alive, 1), at_start, exact))
        simulated = np.divide(alive, max(at_start, 1))
        row = {
            "set": name,
            "rmse": float(goodness.rmse(exact, target.survival)),
            "summed_deviation_pct": float(goodness.summed_deviation_pct(exact, target.survival)),
            "simulated_rmse": float(goodness.rmse(simulated, target.survival)),
            "largest_z": float(norm.isf(min(tail.min(), 0.5))),
            "confirmed": bool(2 * tail.min() > _FALSE_ALARM / len(exact)),
        }
        rows.append(row)
    title = f"Exact fit, checked by simulating {cohort.children:,} children (seed {cohort.seed})"
    return Part(title, pd.DataFrame(rows), "headline")
