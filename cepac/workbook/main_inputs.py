"""Which inputs stand on a workbook's first sheet."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from cepac.messages import InputError
from cepac.scenario import keys
from cepac.scenario.inputs import Inputs, draft_of, entries_of
from cepac.scenario.keys import STRATEGIES, dotted
from cepac.scenario.sections import Key

QUESTION = (
    *(("description",), ("country",), ("economics", "comparator"), ("reference_strategy",)),
    *(("economics", "threshold"), ("economics", "effect")),
)
# Those that every analysis should settle, of any of the models.
_FRAME = (
    *("end_age_months", "horizon_years", "start_year", "end_year", "discounting.annual_rate"),
    *("cohort.groups", "cohort.entry_age_months", "budget.start_year", "budget.years"),
    *("budget.uptake", "art.lines", "care.monthly_loss_risk", "report.children"),
)
_MOST = 22


def main_inputs(inputs: Inputs[Any]) -> dict[str, list[Key]]:
    """The keys for the first sheet, by the reason why each is there. All have a shared value."""
    entries = entries_of(inputs)
    frame = [key for text in _FRAME if (key := tuple(text.split("."))) in entries]
    if ("cohort", "groups") in frame:  # each group has its own ages
        frame.remove(("cohort", "entry_age_months"))
    changed = (change.key for own in draft_of(inputs).strategies.values() for change in own)
    reasons = {
        "Who is followed, for how long, and how": frame,
        "Inputs that the sensitivity analysis varies": list(_varied(inputs)),
        "Inputs that a strategy changes: these values hold for the others": list(changed),
    }
    taken: list[Key] = []
    found = {}
    for reason, own in reasons.items():
        new = [k for k in dict.fromkeys(own) if k in entries and k not in (*taken, *QUESTION)]
        new = [key for key in new if dotted(key) != "published"][: _MOST - len(taken)]
        if new:
            found[reason] = new
            taken += new
    return found


def _varied(inputs: Inputs[Any]) -> Iterator[Key]:
    for name, given in getattr(inputs.values, "uncertainty", {}).items():
        for text in given.keys or (name,):
            with suppress(InputError):  # an analysis that varies it says what is wrong
                key, _ = keys.cell_selector(keys.split(text.lower()))
                if key[0] != STRATEGIES:
                    yield key
