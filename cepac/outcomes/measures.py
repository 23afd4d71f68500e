"""What cohort studies report, at a given number of months since entry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from cepac._kernel import LABELS
from cepac._typing import Array
from cepac.engine.counts import Counts
from cepac.engine.declared import TRANSMITTED
from cepac.engine.tallies import Tallies, as_counts
from cepac.outcomes import programme_tables
from cepac.outcomes.declared import Outcomes
from cepac.outcomes.tables import product_limit

Scale = Literal["share", "rate", "ratio", "amount"]

_STATUS = LABELS["status"].index
_FOLLOWED = slice(_STATUS("in_care"), _STATUS("lost"))
_LOST = slice(_STATUS("lost"), None)
_RATE_MONTHS = 1_200  # in 100 person-years
RATIO_OF, RATE_OF_EVENTS = "ratio_of_", "rate_of_events"  # the starts of families of names


@dataclass(frozen=True)
class Reading:
    """One measure of one cohort, from one month since entry to another."""

    measure: str
    start: int
    end: int
    only_infected: bool = False  # those who get HIV within the follow-up


@dataclass(frozen=True)
class FollowUp:
    """A cohort's counts by month since entry. Children whom the run's end cuts off are censored."""

    outcomes: Outcomes
    by_age: Counts

    @cached_property
    def counts(self) -> Counts:
        return self.by_age.since_entry

    @cached_property
    def survival(self) -> Array:
        return product_limit(self.counts)[0]

    @cached_property
    def _share_of_a_child(self) -> Array:
        """The weight, as a share of the cohort, of one child still followed in each month."""
        return np.nan_to_num(self.survival[:-1] / self.counts.alive, posinf=0)

    def dead(self, start: int, end: int) -> float:
        return 1 - self.survival[end] / self.survival[start]

    def in_care(self, table: str, start: int, end: int) -> Array:
        return self.counts[table][_FOLLOWED, ..., start:end].sum(axis=(0, 1, 2))

    def dead_in_care(self, start: int, end: int) -> float:
        deaths, alive = (self.in_care(table, start, end) for table in ("dying", "alive"))
        return 1 - np.prod(1 - deaths / np.maximum(alive, 1e-12)) if alive.any() else np.nan

    def ever(self, firsts: Array, start: int, end: int) -> float:
        """The cumulative incidence of a first event, among those alive at the start."""
        return (firsts * self._share_of_a_child)[start:end].sum() / self.survival[start]

    def ever_first(self, start: int, end: int, step: str) -> float:
        return self.ever(self.counts["first_steps"][LABELS["first_step"].index(step)], start, end)

    def present(self, table: str, ending: str, month: int) -> Array:
        """The children in each state of a table's first axis, as a month is reached."""
        staying = self.counts[table]
        by_month = staying.sum(axis=tuple(range(1, staying.ndim - 1)))
        return programme_tables.present(by_month, self.counts[ending])[:, month]

    def lost(self, _: int, end: int) -> float:
        by_status = self.present("alive", "ending", end)
        if not end:
            return by_status[_STATUS("lost")] / self.counts.children
        lived = self.counts.alive[end - 1] - self.counts.deaths[end - 1]
        return self.survival[end] * by_status[_STATUS("lost")] / lived if lived else 0.0

    def suppressed(self, among: Sequence[str], end: int) -> float:
        """The share suppressed in the month that ends then, before any switch at its end."""
        by_status = self.counts["alive"][..., max(end - 1, 0)].sum(axis=(1, 2))
        return by_status[_STATUS("suppressed")] / by_status[list(map(_STATUS, among))].sum()

    def resistant_of_failing(self, _: int, end: int) -> float:
        month = max(end - 1, 0)
        failing = self.counts["alive"][_STATUS("failing"), ..., month].sum()
        return self.counts["resistant"][month] / failing

    def dead_of_lost(self, _: int, end: int) -> float:
        dead = self.counts["dying"][_LOST, ..., :end].sum()
        return dead / (dead + self.present("alive", "ending", end)[_STATUS("lost")])

    def hiv_free_survival(self, _: int, end: int) -> float:
        dead = self.counts.by_month("dying_uninfected")[:end].sum()
        return 1 - (dead + self.infected(TRANSMITTED, end)) / self.counts.children

    def rate_of_step(self, start: int, end: int, step: str, statuses: slice) -> float:
        """The rate of a step in care, over the time of those who can take it."""
        steps = self.counts["care_steps"][LABELS["care_step"].index(step), start:end].sum()
        return _RATE_MONTHS * steps / self.counts["alive"][statuses, ..., start:end].sum()

    def rate_of_events(self, start: int, end: int, events: slice) -> float:
        count = self.counts["events"][:, events, start:end].sum()
        alive, dying = (self.counts[name][..., start:end].sum() for name in ("alive", "dying"))
        return _RATE_MONTHS * count / (alive - 0.5 * dying)

    def infected(self, routes: Sequence[str], end: int) -> float:
        """The children infected: by delivery from birth, and by breastfeeding in past months."""
        by_route = dict(zip(LABELS["route"], self.counts["infections"], strict=True))
        return sum(
            by_route[route][: end if route == "breastfeeding" else None].sum() for route in routes
        )

    def failure_or_death(self, start: int, end: int) -> float:
        steps = dict(zip(LABELS["first_step"], self.counts["first_steps"], strict=True))
        firsts = steps["first_confirmed_failures"] + steps["deaths_before_failure"]
        return self.ever(firsts + self.counts.by_month("dying_uninfected"), start, end)

    def on_later_lines(self, _: int, end: int) -> float:
        by_line = self.present("on_line", "ending_on_line", end)
        art, lines = self.outcomes.values.art, self.outcomes.values.lines
        # A regimen outside the lines is a first line if it takes the place of one.
        replaces_first = art and art.transition and lines[0] in art.transition.from_
        return by_line[1 : len(lines) if replaces_first else None].sum() / by_line.sum()

    def infected_postnatally(self, _: int, end: int) -> float:
        at_risk = self.counts.children - self.infected(("in_utero", "delivery"), 0)
        return self.infected(("breastfeeding",), end) / at_risk

    def death_rate(self, start: int, end: int) -> float:
        return _rate(self.counts.deaths[start:end], self.counts.alive[start:end])

    def death_rate_in_care(self, start: int, end: int) -> float:
        return _rate(self.in_care("dying", start, end), self.in_care("alive", start, end))

    def mean_cd4(self, column: str, end: int) -> float:
        """Mean CD4 as a month starts, for which the cohort must be followed for one month more."""
        means = programme_tables.mean_cd4(self.by_age)[column]
        return means[end] if end < len(means) else np.nan

    def per_child(self, start: int, end: int, name: str) -> float:
        monthly = self.by_age.layout.by_months_since_entry(self.outcomes.monthly(self.by_age, name))
        return monthly[start:end].sum() / self.counts.children


@dataclass(frozen=True)
class Measure:
    title: str
    compute: Callable[[FollowUp, int, int], float]
    scale: Scale = "share"
    needs: str = ""  # the attribute of Layout without which it does not exist
    has_start: bool = False  # whether it can be counted from a later month than the first
    unit: str = "share"
    needs_next_month: bool = False  # whether the follow-up must go on past its month


def _rate(deaths: Array, alive: Array) -> float:
    return _RATE_MONTHS * deaths.sum() / (alive - 0.5 * deaths).sum()


_PER_100_YEARS = "per 100 person-years"
MEASURES = {
    "dead": Measure(
        "All deaths, those of the lost included. With `from_months`, of those alive then.",
        FollowUp.dead,
        has_start=True,
    ),
    "alive": Measure(
        "1 less `dead`.", lambda cohort, start, end: 1 - cohort.dead(start, end), has_start=True
    ),
    "dead_in_care": Measure(
        "Deaths by Kaplan-Meier, with children censored while they are lost.",
        FollowUp.dead_in_care,
        needs="has_care",
        has_start=True,
    ),
    "lost": Measure(
        "Alive and lost at that month, of all who entered.", FollowUp.lost, needs="has_care"
    ),
    "attrition": Measure(
        "Dead or lost at that month, of all who entered.",
        lambda cohort, start, end: cohort.dead(start, end) + cohort.lost(start, end),
        needs="has_care",
    ),
    "ever_lost": Measure(
        "Went from care to lost at least once since entry, of all who entered.",
        partial(FollowUp.ever_first, step="first_losses"),
        needs="has_care",
    ),
    "dead_of_lost": Measure(
        "Died while lost, of those who were lost and have not come back, as tracing would find.",
        FollowUp.dead_of_lost,
        needs="has_care",
    ),
    "started_art": Measure(
        "Started the first line of ART, of all who entered or were alive at `from_months`.",
        lambda cohort, start, end: cohort.ever(cohort.counts["line_starts"][0], start, end),
        needs="lines",
        has_start=True,
    ),
    "suppressed": Measure(
        "Virally suppressed in the month that ends then, of those on ART. The lost are not on ART.",
        lambda cohort, _, end: cohort.suppressed(("suppressed", "failing"), end),
        needs="lines",
    ),
    "unsuppressed": Measure(
        "1 less `suppressed`.",
        lambda cohort, _, end: 1 - cohort.suppressed(("suppressed", "failing"), end),
        needs="lines",
    ),
    "suppressed_of_alive": Measure(
        "Virally suppressed, of all who are alive with HIV, the lost included.",
        lambda cohort, _, end: cohort.suppressed(LABELS["status"], end),
        needs="lines",
    ),
    "ever_suppressed": Measure(
        "Suppressed for a month or more since entry, of all who entered.",
        lambda cohort, start, end: cohort.ever(cohort.counts["first_suppressions"], start, end),
        needs="lines",
    ),
    "resistant_of_failing": Measure(
        "Resistant to their regimen in the month that ends then, of those who are failing on it.",
        FollowUp.resistant_of_failing,
        needs="lines",
    ),
    "ever_failed": Measure(
        "Had failure confirmed by the clinic, of all who entered.",
        partial(FollowUp.ever_first, step="first_confirmed_failures"),
        needs="lines",
    ),
    "failure_or_death": Measure(
        "Had failure confirmed or died, of all who entered.",
        FollowUp.failure_or_death,
        needs="lines",
    ),
    "switched": Measure(
        "Switched line for failure at least once, of all who entered.",
        partial(FollowUp.ever_first, step="first_switches"),
        needs="lines",
    ),
    "on_second_line": Measure(
        "On the second line or a later one, of those on ART.",
        FollowUp.on_later_lines,
        needs="lines",
    ),
    "infected": Measure(
        "Infected by the mother, of all who were born. Month 0 is infection by delivery.",
        lambda cohort, _, end: cohort.infected(TRANSMITTED, end) / cohort.counts.children,
        needs="is_exposed",
    ),
    "infected_postnatally": Measure(
        "Infected by breastfeeding, of those born without HIV.",
        FollowUp.infected_postnatally,
        needs="is_exposed",
    ),
    "hiv_free_survival": Measure(
        "Alive and without HIV, of all who were born.",
        FollowUp.hiv_free_survival,
        needs="is_exposed",
    ),
    "death_rate": Measure(
        "All deaths from `from_months` on.",
        FollowUp.death_rate,
        "rate",
        has_start=True,
        unit=_PER_100_YEARS,
    ),
    "death_rate_in_care": Measure(
        "The same, of the children in care and their time there.",
        FollowUp.death_rate_in_care,
        "rate",
        "has_care",
        has_start=True,
        unit=_PER_100_YEARS,
    ),
    "loss_rate": Measure(
        "Losses to follow-up from `from_months` on, over the time in care.",
        partial(FollowUp.rate_of_step, step="losses", statuses=_FOLLOWED),
        "rate",
        "has_care",
        has_start=True,
        unit=_PER_100_YEARS,
    ),
    "return_rate": Measure(
        "Returns to care from `from_months` on, over the time lost.",
        partial(FollowUp.rate_of_step, step="returns", statuses=_LOST),
        "rate",
        "has_care",
        has_start=True,
        unit=_PER_100_YEARS,
    ),
    RATE_OF_EVENTS: Measure(
        "Clinical events, over the time alive with HIV. `rate_of_events_tb` is of one type.",
        partial(FollowUp.rate_of_events, events=slice(None)),
        "rate",
        has_start=True,
        unit=_PER_100_YEARS,
    ),
    "death_hazard_ratio": Measure(
        "The cumulative hazard of death, over that of the arm that `against` names.",
        lambda cohort, start, end: -np.log1p(-cohort.dead(start, end)),
        "ratio",
        has_start=True,
        unit="ratio",
    ),
    "mean_cd4_pct": Measure(
        "Mean CD4% of those alive with HIV and under 5.",
        lambda cohort, _, end: cohort.mean_cd4("mean_cd4_pct", end),
        "amount",
        unit="CD4%",
        needs_next_month=True,
    ),
    "mean_cd4_count": Measure(
        "Mean CD4 count of those alive with HIV and aged 5 or more.",
        lambda cohort, _, end: cohort.mean_cd4("mean_cd4_count", end),
        "amount",
        unit="cells per microlitre",
        needs_next_month=True,
    ),
}


def declared_measure(name: str) -> Measure | None:
    """The measure that says what kind of figure a name is, unless it is an outcome per child."""
    return MEASURES.get(RATE_OF_EVENTS if name.startswith(RATE_OF_EVENTS) else name)


def measures_of(outcomes: Outcomes) -> dict[str, Measure]:
    """The measures that exist for a scenario, and its outcomes per child up to a month."""
    layout = outcomes.layout
    measures = {name: m for name, m in MEASURES.items() if not m.needs or getattr(layout, m.needs)}
    for index, event in enumerate(layout.events):
        rate = partial(FollowUp.rate_of_events, events=slice(index, index + 1))
        measures[f"{RATE_OF_EVENTS}_{event}"] = replace(MEASURES[RATE_OF_EVENTS], compute=rate)
    for name, outcome in (outcomes.counted | outcomes.declared).items():
        if name not in MEASURES:
            mean, unit = partial(FollowUp.per_child, name=name), outcome.unit
            measures[name] = Measure(outcome.title, mean, "amount", has_start=True, unit=unit)
    return measures


def read(outcomes: Outcomes, tallies: Tallies, readings: Sequence[Reading]) -> list[float]:
    """The value of each reading, or NaN if it has no children to be measured on."""
    layout = outcomes.layout
    matrix = np.zeros(layout.shape, np.longlong)
    tallies.add_to(matrix)
    as_counts(matrix, layout)
    cohorts = {
        alone: FollowUp(outcomes, Counts.of(layout, matrix[:1] if alone else matrix))
        for alone in {reading.only_infected for reading in readings}
    }
    are_declared = all(reading.measure in MEASURES for reading in readings)
    known = MEASURES if are_declared else measures_of(outcomes)
    with np.errstate(divide="ignore", invalid="ignore"):
        return [
            float(known[row.measure].compute(cohorts[row.only_infected], row.start, row.end))
            for row in readings
        ]
