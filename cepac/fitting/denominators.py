"""Whom an observed outcome is counted among, when its row is of the scenario's own cohort.

A scenario may hold children whom no clinic sees: the undiagnosed, those lost before it begins, and
those without HIV. A programme's figure of loss or failure has none of them in its denominator.
"""

from cepac.fitting.observations import Observation
from cepac.fitting.study_cohorts import Overrides
from cepac.messages import Caution, Message
from cepac.scenario.schema.treatment import ON_ART
from cepac.scenario.schema.values import Values

_IN_CARE = ("in_care", *ON_ART)
_OF_LOSS = ("lost", "attrition", "ever_lost")
_OF_THOSE_IN_CARE = (*_OF_LOSS, "ever_failed", "failure_or_death", "switched", "ever_suppressed")
# Each of these is defined among the children in care, or on ART, at the time.
_SELF_CONTAINED = (
    *("dead_in_care", "death_rate_in_care", "suppressed", "unsuppressed", "on_second_line"),
    *("resistant_of_failing", "dead_of_lost", "loss_rate", "return_rate"),
)
_OF_BIRTHS = ("infected", "infected_postnatally", "hiv_free_survival")


def overrides_for(row: Observation, values: Values) -> Overrides:
    """The overrides that empty the groups to which an outcome cannot apply, if others remain."""
    statuses = {group.status for group in values.cohort.rows if group.children}
    if row.measure == "started_art":
        unfit = statuses & {*ON_ART, "lost"}  # The lost have started ART too.
    elif row.measure not in _OF_THOSE_IN_CARE or not row.months:
        return {}
    elif statuses == {""}:
        return {"care.entry_share": 1} if 0 < values.entry_share < 1 else {}
    else:
        unfit = statuses - {"", *_IN_CARE}
    if not unfit or unfit == statuses:
        return {}
    return {f"cohort.groups[status={'|'.join(sorted(unfit))}, children]": 0}


def note_on(row: Observation, values: Values, is_narrowed: bool) -> Message | None:
    """What to say of a row's denominator, given the inputs that predict it."""
    if row.measure in (*_SELF_CONTAINED, *_OF_BIRTHS):
        return None
    groups = [group for group in values.cohort.rows if group.children]
    in_care = [
        group.hiv_share * (group.status in _IN_CARE if group.status else values.entry_share)
        for group in groups
    ]
    outside = sum(g.children * (1 - share) for g, share in zip(groups, in_care, strict=True))
    outside /= sum(group.children for group in groups)
    is_mixed = (outside > 0 and any(in_care)) or any(0 < g.hiv_share < 1 for g in groups)
    if is_mixed or (outside > 0 and row.measure in _OF_THOSE_IN_CARE):
        return Caution("fitting.among-all", outcome=row.outcome, share=outside)
    if is_narrowed:
        is_start = row.measure == "started_art"
        code = "fitting.among-untreated" if is_start else "fitting.among-in-care"
        return Message(code, outcome=row.outcome)
    return None
