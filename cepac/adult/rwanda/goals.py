"""Which groups reach 95-95-95 in the last January, and in what share of the sets."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from cepac.adult.rwanda.dynamics import Januaries, indicators
from cepac.adult.rwanda.inputs import GROUPS, Care
from cepac.messages.words import listed
from cepac.results.display import ANSWER
from cepac.results.formatting import words

GOAL = 0.95
# The column of each goal's share of the sets, and its indicator.
GOALS = {
    "sets_reaching_diagnosis_goal": "diagnosed_among_all_with_hiv",
    "sets_reaching_art_goal": "on_art_among_diagnosed",
    "sets_reaching_suppression_goal": "suppressed_among_on_art",
}
ALL_THREE = "sets_reaching_all_three"


def reaching(run: Januaries, people: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """For each group and span of ages, the share of sets that reach each goal, and all three."""
    rows = []
    for who, ages in people:
        found = indicators(run, who, ages)
        do_reach = np.array([found[name][-1] >= GOAL for name in GOALS.values()])
        shares = dict(zip(GOALS, do_reach.mean(axis=1), strict=True))
        rows.append({"group": who, "ages": ages, **shares, ALL_THREE: do_reach.all(axis=0).mean()})
    return pd.DataFrame(rows)


def answer(groups: pd.DataFrame, subpopulations: pd.DataFrame, year: int, sets: int) -> str:
    """The tables of `reaching` in words. A goal counts as reached if most sets reach it."""
    by_group = groups[groups["group"].isin(GROUPS)]

    def who_reach(column: str) -> str:
        names = [words(name) for name in by_group["group"][by_group[column] > 0.5]]
        return "every group" if len(names) == len(GROUPS) else listed(names or ["no group"])

    diagnosed, on_art, suppressed = map(who_reach, GOALS)
    basis = "with this one set of inputs"
    if sets > 1:
        shares = zip(by_group["group"], by_group[ALL_THREE], strict=True)
        each = ", ".join(f"{words(who)} in {share:.0%}" for who, share in shares)
        basis = f"in most of the {sets:,} kept sets ({each})"
    bands = subpopulations[subpopulations[ALL_THREE] > 0.5].groupby("group", sort=False)["ages"]
    within = "; ".join(f"{words(str(who))} aged {listed(list(ages))}" for who, ages in bands)
    return (
        f"{ANSWER}By January {year}, {who_reach(ALL_THREE)} will reach 95-95-95 {basis}. The goal "
        f"for diagnosis is reached by {diagnosed}, that for ART by {on_art}, and that for "
        f"suppression by {suppressed}. By age, all three are reached by {within or 'no band'}."
    )


def condition(care: Care) -> Iterator[str]:
    """What the answer rests on, to be read with it."""
    if care.resuppression is None or not care.resuppression.values.any():
        yield (
            "Nobody whose ART fails is suppressed again without leaving care, so the third share "
            "falls with time. That can decide the answer: try a care.resuppression above 0."
        )


def cautions(care: Care) -> Iterator[str]:
    if not any(table and table.edges("group") for table in vars(care).values()):
        yield (
            "Caution: every group has the same care, so these inputs cannot say which will reach "
            "the goals. Give ratios by group, such as care.diagnosis_ratio."
        )
