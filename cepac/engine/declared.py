"""Everything that the kernel counts or records, declared once.

The kernel's rows, the table `monthly`, traces, records and the outcomes per child follow from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cepac._kernel import LABELS

# A template such as "deaths_{cause}" gives a name to each label, and sums the axes that it leaves
# out. A mapping names some labels of the first axis. An empty one names nothing.
Naming = str | Mapping[str, str]


@dataclass(frozen=True)
class Count:
    """One table of counts. Each has a last axis too: age in months."""

    title: str
    axes: tuple[str, ...] = ()
    unit: str = "children"
    is_stay: bool = False  # children at a month's start, and not what happens during it
    needs: str = ""  # the attribute of Layout that must be true for it to be shown
    is_saved: bool = True  # or else it serves only to work out other figures
    monthly: Naming = ""  # its columns in the table `monthly`
    trace: Naming = ""  # its words in the column `care` of a trace
    record: Naming = ""  # the columns of its sum in a child's record


_STATE = ("status", "stratum", "history")
_BY_EVENT = ("stratum", "event")
TRANSMITTED = ("in_utero", "delivery", "breastfeeding")
WITHOUT_HIV = {"no": "uninfected", "yes": "false_positive"}  # by whether in care
_CARE_STEPS = ("enters care", "is lost", "returns", "ART fails", "stops ART")
_SERVICES = ("visit", "CD4 test", "viral load")
_MOTHER_STEPS = (
    *("mother is infected", "mother's test", "mother's HIV is found"),
    *("mother stops ART", "mother starts ART"),
)
_ART_STEPS = (
    *("becomes resistant", "is suppressed again", "starts counselling", "resistance test"),
    "planned change",
)


def _steps(title: str, axis: str, words: Sequence[str], **others: Any) -> Count:
    """Declare a count of steps in care, each with a column in `monthly` and words for a trace."""
    trace = dict(zip(LABELS[axis], words, strict=True))
    return Count(title, (axis,), "count", monthly=f"{{{axis}}}", trace=trace, **others)


COUNTS = {
    "deaths": Count("Deaths with HIV", ("stratum", "cause"), monthly="deaths_{cause}"),
    "dying": Count(
        "Deaths with HIV, by state", _STATE, needs="has_care", monthly={"lost": "died_while_lost"}
    ),
    "dying_uninfected": Count("Deaths without HIV", ("in_care",), monthly="deaths_non_aids"),
    "dying_with_event": Count("Deaths in or after the month of such an event", _BY_EVENT),
    "dying_on_line": Count("Deaths on ART", ("line",)),
    "events": Count(
        "Clinical events", _BY_EVENT, "events", monthly="events_{event}", record="events_{event}"
    ),
    "first_events": Count("First events", _BY_EVENT, "events", monthly="first_events_{event}"),
    "had_event": Count("Alive after such an event", _BY_EVENT, is_stay=True),
    "entrants": Count("Children who enter", needs="has_cells", monthly="entrants"),
    "girls": Count("Girls, at entry"),
    "mothers": Count("Mothers, at entry", ("mother_cd4", "prophylaxis")),
    "nurture": Count("Alive, by feeding", ("nurture",), is_stay=True, monthly="{nurture}"),
    "mother_deaths": Count("Mothers' deaths", ("mother_cd4",), monthly="mother_deaths"),
    "uninfected": Count("Alive without HIV", ("in_care",), is_stay=True, monthly=WITHOUT_HIV),
    "infections": Count(
        "Infections",
        ("route",),
        needs="is_exposed",
        monthly={route: f"infections_{route}" for route in TRANSMITTED},
    ),
    "tests": Count(
        "Infant tests",
        ("assay",),
        "count",
        monthly="tests",
        trace="{assay} test",
        record="number_of_tests_{assay}",
    ),
    "test_errors": Count(
        "Tests that fail", ("assay",), "count", monthly="test_errors", trace="{assay} error"
    ),
    "test_results": Count(
        "Results returned", ("assay",), "count", monthly="test_results", trace="{assay} result"
    ),
    "cascade": Count("Steps ever reached, counted at entry", ("route", "cascade_step")),
    "alive": Count(
        "Alive with HIV",
        _STATE,
        is_stay=True,
        needs="has_care",
        monthly="{status}",
        record="months_{status}",
    ),
    "on_line": Count(
        "Alive on ART", ("line",), is_stay=True, monthly="on_{line}", record="months_on_{line}"
    ),
    "line_starts": Count(
        "Starts of ART", ("line",), "count", monthly="starts_of_{line}", trace="starts {line}"
    ),
    "care_steps": _steps("Steps in care", "care_step", _CARE_STEPS),
    "services": _steps("Visits and monitoring", "service", _SERVICES, record="number_of_{service}"),
    "switches": Count("Switches for failure", unit="count", needs="lines", monthly="switches"),
    "first_steps": Count("First losses, confirmed failures and switches", ("first_step",)),
    "first_suppressions": Count("First months suppressed", is_saved=False),
    "art_steps": _steps(
        "Steps on ART", "art_step", _ART_STEPS, needs="has_art_steps", record="number_of_{art_step}"
    ),
    "toxicities": Count(
        "Treatment-limiting toxicity",
        ("line",),
        "count",
        needs="has_art_steps",
        monthly="toxicities",
        trace="toxicity",
        record="number_of_toxicities",
    ),
    "resistant": Count(
        "Alive on a regimen that they are resistant to",
        is_stay=True,
        needs="has_art_steps",
        monthly="resistant",
        record="months_resistant",
    ),
    "reached": Count("First courses", ("intervention",), monthly="reached_by_{intervention}"),
    "courses": Count(
        "Courses begun",
        ("intervention",),
        "count",
        monthly="courses_of_{intervention}",
        record="number_of_courses_of_{intervention}",
    ),
    "on_course": Count(
        "Alive on a course",
        ("intervention",),
        is_stay=True,
        monthly="receiving_{intervention}",
        record="months_receiving_{intervention}",
    ),
    "doses": Count("Doses", ("intervention",), "count", monthly="doses_of_{intervention}"),
    "ending": Count("Alive with HIV as follow-up ends", ("status",)),
    "ending_on_line": Count("On ART as follow-up ends", ("line",)),
    "ending_resistant": Count("On ART and resistant as follow-up ends"),
    "cd4": Count("Summed CD4", ("cd4_term",), is_stay=True, is_saved=False),
    "squared_weights": Count("Squared weights of the children drawn", is_saved=False),
    "infections_by_mother": Count("Infections, by the mother's state", ("period", "mother_state")),
    "mother_steps": _steps(
        "Mothers' infections, re-tests and changes of ART",
        "mother_step",
        _MOTHER_STEPS,
        record="number_of_{mother_step}",
    ),
    "mother_on_art": Count(
        "Breastfed by a mother on ART",
        is_stay=True,
        needs="follows_mothers",
        monthly="mother_on_art",
        record="months_mother_on_art",
    ),
}


@dataclass(frozen=True)
class Fact:
    """A field of a child's record that is no sum of a count. It is -1 if it never happened."""

    unit: str = "months"
    axis: str = ""  # with one, there is a column for each of its labels
    codes: str = ""  # the axis among whose labels the value is a position
    needs: str = ""


_CODE = "position in the labels attribute, or -1"

# In the order of their columns. Any other count that declares a record follows them.
RECORD_FIELDS: dict[str, Fact | Count] = {
    "female": Fact("1 for yes, 0 for no"),
    "cd4_pct": Fact("CD4%"),
    "exit_age_months": Fact(),
    "cause_of_death": Fact(_CODE, codes="cause"),
    "events": COUNTS["events"],
    "age_months_at_first": Fact(axis="event"),
    "alive": COUNTS["alive"],
    "on_line": COUNTS["on_line"],
    "age_months_at_start_of": Fact(axis="line"),
    "services": COUNTS["services"],
    "tests": COUNTS["tests"],
    "route": Fact(_CODE, codes="route", needs="has_routes"),
    "infection_age_months": Fact(needs="has_routes"),
    "mother_cd4": Fact(_CODE, codes="mother_cd4", needs="has_mothers"),
    "prophylaxis": Fact(_CODE, codes="prophylaxis", needs="has_mothers"),
    "weaning_age_months": Fact(needs="has_mothers"),
    "orphan_age_months": Fact(needs="has_mothers"),
    "group": Fact(_CODE, codes="group", needs="groups"),
    "entry_age_months": Fact(needs="groups"),
    "adherence_class": Fact(_CODE, codes="adherence_class", needs="adherence_classes"),
    **{name: count for name, count in COUNTS.items() if count.record},
}
