"""A pediatric scenario's values: its sections, and what is read from several of them together."""

from dataclasses import field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from cepac._typing import Array
from cepac.scenario.schema.cohort import BudgetSettings, Cohort
from cepac.scenario.schema.country import COUNTRY
from cepac.scenario.schema.disease import AcuteIllness, Cd4, Events, Mortality
from cepac.scenario.schema.economics import (
    Brief,
    Costs,
    Disability,
    Discounting,
    Economics,
    Quality,
    Report,
)
from cepac.scenario.schema.fitting import CalibrationSettings, ValidationSettings
from cepac.scenario.schema.infancy import Assay, Mother, Test, Testing, Transmission
from cepac.scenario.schema.projection import ProjectionSettings
from cepac.scenario.schema.quantities import AGE_5_MONTHS, COUNT, PCT, Months
from cepac.scenario.schema.treatment import (
    Adherence,
    Art,
    Care,
    Cotrimoxazole,
    Intervention,
    Regimen,
)
from cepac.scenario.schema.uncertainty import Uncertainty
from cepac.scenario.schema.usage import Usage
from cepac.scenario.sections import IN_MONTHS, Key, Plausible, Section, tables_in
from cepac.tables.table import Table

# Inputs in CD4%, and those in CD4 counts that take over from them at age 5.
LATER_KEYS = {
    "cd4.mean_pct": "cd4.count_at_age_5.intercept",
    "cd4.decline": "cd4.decline_from_age_5",
    "events.risk": "events.risk_from_age_5",
    "mortality.chronic": "mortality.chronic_from_age_5",
    "art.cd4_gain": "art.cd4_gain_from_age_5",
    "art.cd4_ceiling_pct": "art.cd4_ceiling_count",
    "art.interruption.cd4_decline": "art.interruption.cd4_decline_from_age_5",
    "art.start.below_cd4_pct": "art.start.below_cd4_count",
    "art.monitoring.below_cd4_pct": "art.monitoring.below_cd4_count",
    "costs.routine_care": "costs.routine_care_from_age_5",
    "quality.weight": "quality.weight_from_age_5",
    "disability.weight": "disability.weight_from_age_5",
}
MAY_PASS_AGE_5 = ("costs.routine_care", "quality.weight", "disability.weight")  # if not by CD4%


def implies_care(key: Key) -> bool:
    return key[0] in ("art", "cotrimoxazole", "testing") or key == ("costs", "routine_care")


def implies_costs(key: Key) -> bool:
    return key[-1] in ("cost", "monthly_cost", "start_cost", "dose_cost")


class Values(Section):
    description: str = ""
    """Description: one line about the scenario."""
    country: Annotated[str, COUNTRY] | None = None
    """Country: its life table, threshold and mothers' coverage replace the bundled ones."""
    end_age_months: Annotated[Months, Plausible(6, 1_200, IN_MONTHS)] = AGE_5_MONTHS
    """Age at the end: follow-up stops here. For a lifetime, give 1200."""
    cohort: Cohort
    cd4: Cd4
    events: Events
    mortality: Mortality
    acute_illness: AcuteIllness | None = None
    mother: Mother | None = None
    transmission: Transmission | None = None
    testing: Testing | None = None
    assays: dict[str, Assay] = field(default_factory=dict)
    care: Care | None = None
    art: Art | None = None
    regimens: dict[str, Regimen] = field(default_factory=dict)
    adherence: Adherence | None = None
    cotrimoxazole: Cotrimoxazole | None = None
    interventions: dict[str, Intervention] = field(default_factory=dict)
    costs: Costs | None = None
    quality: Quality | None = None
    disability: Disability | None = None
    discounting: Discounting = Discounting()
    economics: Economics = Economics()
    budget: BudgetSettings | None = None
    projection: ProjectionSettings | None = None
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)
    report: Report = Report()
    brief: Brief = Brief()
    validation: ValidationSettings | None = None
    calibration: CalibrationSettings | None = None

    def uses(self, key: Key) -> bool:
        """Whether an input or a section is switched on, and can reach a child or a cost.

        A change that makes its own input used, as a wider coverage may, is one that matters. So ask
        of the values both before and after it.
        """
        return self.is_on(key) and self.usage.includes(key)

    @cached_property
    def usage(self) -> Usage:
        return Usage(self)

    @cached_property
    def without_budget(self) -> "Values":
        """These values as a run or a comparison uses them, with no entrants."""
        return replace(self, budget=None)

    @property
    def lines(self) -> tuple[str, ...]:
        return self.art.lines if self.art else ()

    @property
    def regimens_used(self) -> tuple[str, ...]:
        """The lines of ART, and then any regimen that only the planned change leads to."""
        transition = self.art.transition if self.art and self.lines else None
        is_apart = transition and transition.to not in self.lines
        return (*self.lines, transition.to) if transition and is_apart else self.lines

    @cached_property
    def tests(self) -> list[Test]:
        """The scheduled tests in order. If all children enter at one age, each is by age."""
        tests = []
        for row in self.testing.schedule.rows.records() if self.testing else []:
            month = row.get("age_months")
            is_since_entry = month is None and bool(self.cohort.groups)
            if month is None:
                start = 0 if is_since_entry else self.cohort.entry_age_months
                month = start + row["months_since_entry"]
            only_known = row.get("offered_to") != "all"
            tests.append(Test(is_since_entry, month, row["assay"], row["uptake"], only_known))
        return sorted(tests)

    @property
    def follows_mothers(self) -> bool:
        """Whether a mother's HIV, its being known or her ART can change, or her ART is priced."""
        mother, is_priced = self.mother, bool(self.costs and self.costs.mother_art is not None)
        if not (mother and self.cohort.exposed):
            return False
        varies = mother.may_go_untreated or mother.may_change_art
        return varies or is_priced or mother.unsuppressed_share > 0

    @property
    def assays_used(self) -> tuple[str, ...]:
        first = {test.assay for test in self.tests}
        return tuple(sorted(first.union(*(self.assays[name].confirmation for name in first))))

    @property
    def last_age_months(self) -> int:
        """The age at which the last child's follow-up ends."""
        follow_up = self.cohort.follow_up_months or self.end_age_months
        return min(self.end_age_months, self.cohort.oldest_months + follow_up)

    @property
    def passes_age_5(self) -> bool:
        return self.last_age_months > AGE_5_MONTHS

    @cached_property
    def offered(self) -> dict[str, Intervention]:
        """The interventions, in alphabetical order, so that their order is no input."""
        return dict(sorted(self.interventions.items()))

    @property
    def event_names(self) -> tuple[str, ...]:
        """The types of event in alphabetical order, so that the order of rows is no input."""
        return tuple(sorted(self.events.risk.edges("event")))

    @property
    def entry_share(self) -> float:
        """The share of children who enter in care."""
        if not self.care or self.cohort.exposed:
            return 0.0
        return 1.0 if self.care.entry_share is None else self.care.entry_share

    @cached_property
    def tables(self) -> dict[Key, Table]:
        return tables_in(self)

    def table(self, key: str) -> Table:
        return self.tables[tuple(key.split("."))]

    def edges(self, column: str) -> list[Any]:
        """The lower edges of this column's bands, over all the tables."""
        return sorted(self._edges.get(column, {0}))

    @cached_property
    def _edges(self) -> dict[str, set[Any]]:
        edges: dict[str, set[Any]] = {}
        for table in self.tables.values():
            for column, axis in table.axes.items():
                edges.setdefault(column, {0}).update(axis)
        return edges

    def by_stratum(self, key: str, ages: ArrayLike, **labels: ArrayLike) -> Array:
        """Look up a table by CD4% under age 5 and by CD4 count after, as [age, stratum, *labels].

        Both halves have as many strata as the longer, and the shorter repeats its last.
        """
        pct, count = self.edges(PCT), self.edges(COUNT) if self.passes_age_5 else [0]
        strata, ages = np.arange(max(len(pct), len(count))), np.asarray(ages)
        values = self.table(key).at(
            age_from_months=ages, cd4_pct_from=np.take(pct, strata, mode="clip"), **labels
        )
        later = self.tables.get(tuple(LATER_KEYS[key].split(".")))
        if later and self.passes_age_5:
            values[ages >= AGE_5_MONTHS] = later.at(
                age_from_months=ages[ages >= AGE_5_MONTHS],
                cd4_count_from=np.take(count, strata, mode="clip"),
                **labels,
            )
        return values
