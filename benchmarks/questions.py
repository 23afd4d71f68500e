"""Each bundled question at its default size: its time, its memory, and its verdicts."""

from collections.abc import Iterator

from measure import Check, in_own_process

import cepac
from cepac.scenario.files import questions as bundled_questions

_BASELINE = "cepac.simulate('iedea', 50_000_000)"
_OTHER_SEEDS = (1, 2)
_NOISE = "noise"


def questions() -> Iterator[Check]:
    """The comparison and the budget together, between two runs of the baseline, on all threads."""
    before_s = in_own_process(_BASELINE)[0]
    taken = {
        name: in_own_process(f"cepac.compare({name!r}), cepac.budget({name!r})")
        for name in bundled_questions()
    }
    baseline_s = (before_s + in_own_process(_BASELINE)[0]) / 2
    for name, (seconds, megabytes) in taken.items():
        claim = f"{name} ({seconds:.1f} s), over 50 million of iedea ({baseline_s:.1f} s)"
        yield Check(claim, seconds / baseline_s, high=1)
        yield Check(f"{name}, MB", megabytes, high=500)
        yield Check(f"{name}, clear verdicts that another seed reverses", _reversed(name), high=0)


def _reversed(name: str) -> int:
    """Verdicts that claim to be clear of noise, but whose signs differ under another seed."""
    first, *others = (
        cepac.compare(name, seed=seed).tables["against_comparator"].set_index("strategy")
        for seed in (0, *_OTHER_SEEDS)
    )
    for strategy, verdict in first["verdict"].items():
        print(f"     {strategy}: {verdict}")
    clear = first[~first["verdict"].str.contains(_NOISE)].filter(regex="^incremental_.*(?<!_se)$")
    return sum(int((clear * other[clear.columns] < 0).any(axis=1).sum()) for other in others)
