"""The plain monthly model by calendar date: a child lives each month under that year's inputs.

A date is a number of months since the first January. The controls are given, and not solved.
"""

import math
import random
from collections import Counter, namedtuple

from monthly_inputs import IN_CARE, ON_ART, Inputs
from monthly_interventions import Intervention
from monthly_model import Child

# Its inputs, each age's control, and the weight of a start by age in months.
Year = namedtuple("Year", "inputs pace failure_ratio start_weight")
SEVERE_CD4 = {0: 25, 12: 20, 36: 15, 60: 200}


def project(years, sick_start_ratio, births, children, seed):
    """Each child's counts, by name and year. It is born in a year as often as `births` says."""
    rng = random.Random(seed)
    years = [year._replace(inputs=Inputs(year.inputs)) for year in years]
    for year in rng.choices(range(len(births)), births, k=children):
        yield DatedChild(years, 12 * year + rng.randrange(12), sick_start_ratio, rng).live()


class DatedIntervention(Intervention):
    place = None  # from 0 to 1, drawn at each offer. The child is covered below the coverage.
    is_offered_again = False

    def is_covered(self):
        if not self.is_offered_again:
            self.place = self.child.rng.random()
        self.is_offered_again, self.coverage = False, self.get("coverage")
        return self.place < self.coverage

    def follow_coverage(self):
        if self.place is None or (coverage := self.get("coverage")) == self.coverage:
            return
        if self.place >= coverage:
            self.course_left = self.effect_left = 0
        elif self.place >= self.coverage and self.begins not in ("art-start", "failure"):
            self.is_offered = self.is_offered_again = True
        self.coverage = coverage


class DatedChild(Child):
    intervention = DatedIntervention

    def __init__(self, years, birth_date, sick_start_ratio, rng):
        self.years, self.birth_date, self.sick_start_ratio = years, birth_date, sick_start_ratio
        self.year, self.census = birth_date // 12, Counter()
        super().__init__(years[self.year].inputs, rng)
        self.mother.get = lambda *key: self.get(*key)
        self.place_in_planned_change = rng.random()
        self.names = [*self.get("art.lines")]  # of regimens, with the year's lines first
        self.enter_year()

    def live(self):
        self.enter()
        self.census["infections", self.year] += bool(self.route)
        while self.alive and self.age < self.end and self.is_followed():
            self.follow_calendar()
            had_hiv, had_started = self.route, self.line
            # One draw a month serves each route of care.
            self.access_place, self.waiver_place = self.rng.random(), self.rng.random()
            self.pass_month()
            if self.route:
                self.take_census(had_hiv, had_started)
        if not self.alive and "deaths_non_aids" not in self.counts:
            self.follow_mother_alone()
        return self.census

    def follow_mother_alone(self):
        """Her care is counted as if HIV had not shortened the child's life."""
        self.alive, self.route, self.age = True, None, self.age + 1
        while self.alive and self.is_followed():
            self.follow_calendar()
            self.month = self.age
            self.mother.begin_month()
            self.alive, self.age = not self.chance(self.non_aids_risk()), self.age + 1
            self.mother.end_month()

    def is_followed(self):
        """A child without HIV matters only while it may be breastfed or tested."""
        return self.birth_date + self.age < 12 * len(self.years) and (self.route or self.age < 48)

    def take_census(self, had_hiv, had_started):
        happened = {"turned_15": self.month == 180}
        if self.month < 180:
            died_of_hiv = "deaths_acute" in self.counts or "deaths_chronic" in self.counts
            happened |= {
                "infections": not had_hiv,
                "hiv_deaths": died_of_hiv,
                "hiv_deaths_on_art": died_of_hiv and self.status in ON_ART,
                "other_deaths": "deaths_non_aids" in self.counts,
                "starts": self.line and not had_started,
                "severe_starts": self.line and not had_started and self.has_severe_cd4(),
            }
        if self.month < 180 and self.alive and (self.birth_date + self.age) % 12 == 0:
            happened |= {
                "with_hiv": True,
                "diagnosed": self.status != "not_in_care",
                "on_art": self.status in ON_ART,
                "suppressed": self.status == "suppressed",
            }
        self.census.update((name, self.year) for name, did in happened.items() if did)

    def pay(self, component, cost):
        if cost and self.month < 180:
            self.census[component, self.year] += cost

    # A change of inputs. The child keeps its state.

    def follow_calendar(self):
        if (year := (self.birth_date + self.age) // 12) != self.year:
            self.year = year
            self.enter_year()

    def enter_year(self):
        year = self.years[self.year]
        self.inputs, self.get = year.inputs, year.inputs.get
        age_years = min(self.year - self.birth_date // 12, 15)  # at the year's end
        self.pace, self.failure_ratio = year.pace[age_years], year.failure_ratio[age_years]
        coverage = self.get("art.transition.coverage", 1)
        self.may_make_planned_change = self.place_in_planned_change < coverage
        before = self.names
        named = self.get("art.transition.to"), self.get("art.young_children.regimen")
        self.names = list(dict.fromkeys([*self.get("art.lines"), *named, *before]))
        if self.line:
            lines = self.line, self.line_taken
            self.line, self.line_taken = (1 + self.names.index(before[n - 1]) for n in lines)
            self.next_line = self.line_after(self.line)
        for intervention in self.interventions if self.route else ():
            intervention.follow_coverage()

    def regimens(self):
        return self.names

    def line_after(self, line):
        """A regimen that is not one of the year's lines takes the place of the first."""
        return line + 1 if line <= len(self.get("art.lines")) else 2

    def move_to(self, line):
        super().move_to(line)
        self.next_line = self.line_after(line)

    # The controls

    def has_access(self):
        return self.access_place < 2 + self.pace

    def share_who_return_when_ill(self):
        return super().share_who_return_when_ill() * self.return_ratio()

    def return_ratio(self):
        return min(max(1 + self.pace, 0), 1)

    def effect(self, kind, **where):
        loss_ratio = max(-self.pace, 1)
        ratios = {"return": self.return_ratio(), "loss": loss_ratio, "failure": self.failure_ratio}
        return super().effect(kind, **where) * ratios.get(kind, 1)

    def is_eligible(self):
        is_waived = self.pace > 0 and (self.event or self.waiver_place < 1 - 1 / self.pace)
        return super().is_eligible() or is_waived

    def has_severe_cd4(self):
        return self.cd4 < SEVERE_CD4[max(age for age in SEVERE_CD4 if age <= self.age)]

    def receive_care(self):
        was_in_care = self.status in IN_CARE
        super().receive_care()
        if was_in_care or self.status in IN_CARE or self.pace <= 0:
            return
        rate = self.pace / 12 * self.years[self.year].start_weight[self.month]
        rate *= self.sick_start_ratio if self.event or self.has_severe_cd4() else 1
        if self.chance(1 - math.exp(-rate)) and (self.line or self.is_eligible()):
            self.come_back() if self.status == "lost" else self.link()
