"""The terms of result tables, each explained under the first table that uses it."""

from collections.abc import Iterable, Iterator

from cepac.outcomes.contents import Part

_SETS = "A parameter set is one value for each of the inputs that are searched."
_RMSE = "RMSE: the root mean square error of the model's survival against the target's."
_HEALTHY = "Healthy years: life-years, each less its disability weight. A gain is DALYs averted."
_FRONTIER = "Frontier: no other strategy, or mix of two, gives as much health for less."
_EVENTS = "WHO stage 3 and 4: severe HIV-related illness. The inputs call them who3 and who4."

_BY_COLUMN = {
    "icer": "ICER: incremental cost-effectiveness ratio, the added cost over the added health.",
    "net_benefit": "Net benefit: health valued at the threshold, less cost. The highest is best.",
    "incremental_net_benefit": "Incremental net benefit: the added health valued at the "
    "threshold, less the added cost. Above 0, the change is cost-effective.",
    "dalys_averted": "DALY: disability-adjusted life-year, one year of healthy life that is lost.",
    "discounted_healthy_years": _HEALTHY,
    "discounted_qalys": "QALY: quality-adjusted life-year.",
    **dict.fromkeys(
        ("swing", "lead_swing"),
        "Swing: how far the incremental net benefit moves over the input's range.",
    ),
    "value_swing": "Swing: how far the outcome moves over the input's range.",
    "switch_value": "Threshold value: the value of the input at which the choice changes.",
    **dict.fromkeys(
        ("share_best", "share_cost_effective"),
        "Probability cost-effective: the share of draws in which the strategy has the highest net "
        "benefit of those that it is set against. A draw is one value of each uncertain input.",
    ),
    "share_of_variance_from_noise": "Share of variance from noise: the part of the spread that "
    "comes from simulating few children in a draw, and not from the inputs.",
    "value_of_information": "EVPI: the expected value of perfect information, which is the most "
    "that ending all uncertainty could be worth. Each other row is that of one input (EVPPI).",
    "share_suppressed_before_tests": "Suppressed before tests: what that month's viral loads "
    "would show, before any switch of regimen that they bring.",
    "share_resistant": "Resistant: failing with a virus that is resistant to the regimen.",
    "set": _SETS,
    "rmse": _RMSE,
    "largest_z": "Largest gap: between simulated and exact survival at any age, in standard "
    "errors (SE). A fit is confirmed if chance can explain that gap.",
    "continuous_fit": "Continuous fit: the best values when they may lie between the grid's.",
    "loose": "Poorly identified: the data hardly narrow the range that the input had before the "
    "fit, which is its prior.",
    "r_hat": "R-hat: near 1 if the sampler's chains agree with each other.",
    "relative_error": "Relative error: the model's figure less the observed, over the observed.",
    "share_within_interval": "Share within interval: of the outcomes that have a 95% interval, "
    "those whose prediction lies inside it.",
}
_BY_CELL = {
    "status": {
        "frontier": _FRONTIER,
        "dominated": "Dominated: another strategy costs no more, and gives as much health or more.",
        "extended": "Extended dominance: a mix of two other strategies would give as much health "
        "for less, so this one is never the best buy.",
        "failing": "Suppressed and failing: on ART, with the virus under control or not. In care: "
        "attending, without ART. Lost: lost to follow-up.",
    },
    "cause": {
        "acute": "Acute: of a clinical event, in its month. Chronic: of HIV, without an event. "
        "Non-AIDS: of any other cause."
    },
    "event": {"who3": _EVENTS, "who4": _EVENTS},
    "outcome": {
        "discounted_healthy_years": _HEALTHY,
        "discounted_qalys": _BY_COLUMN["discounted_qalys"],
        "sets_in_grid": _SETS,
        "sets_searched": _SETS,
        "best_rmse": _RMSE,
        "continuous_rmse": _BY_COLUMN["continuous_fit"],
        "attrition": "Attrition: dead or lost to follow-up.",
    },
}


def explained(parts: Iterable[Part]) -> Iterator[tuple[Part, list[str]]]:
    """Each table, with the meaning of the terms that none before it has used."""
    known: set[str] = set()
    for part in parts:
        new = [text for text in dict.fromkeys(_terms_of(part)) if text not in known]
        known.update(new)
        yield part, new


def _terms_of(part: Part) -> Iterator[str]:
    for name, cells in part.frame.items():
        if name in _BY_COLUMN and cells.notna().any():
            yield _BY_COLUMN[str(name)]
        if meanings := _BY_CELL.get(str(name)):
            yield from (meanings[cell] for cell in cells if cell in meanings)
