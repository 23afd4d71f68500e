"""The terms of result tables, each explained under the first table that uses it."""

from collections.abc import Iterable, Iterator

from cepac.messages import Message
from cepac.outcomes.contents import Part

_BY_COLUMN = {
    "icer": "report.term-icer",
    "net_benefit": "report.term-net-benefit",
    "incremental_net_benefit": "report.term-incremental-net-benefit",
    "dalys_averted": "report.term-daly",
    "discounted_healthy_years": "report.term-healthy-years",
    "discounted_qalys": "report.term-qaly",
    "swing": "report.term-benefit-swing",
    "lead_swing": "report.term-benefit-swing",
    "value_swing": "report.term-outcome-swing",
    "switch_value": "report.term-threshold-value",
    "share_best": "report.term-probability-cost-effective",
    "share_cost_effective": "report.term-probability-cost-effective",
    "share_of_variance_from_noise": "report.term-variance-from-noise",
    "value_of_information": "report.term-evpi",
    "share_suppressed_before_tests": "report.term-suppressed-before-tests",
    "share_resistant": "report.term-resistant",
    "set": "report.term-parameter-set",
    "rmse": "report.term-rmse",
    "largest_z": "report.term-largest-gap",
    "continuous_fit": "report.term-continuous-fit",
    "loose": "report.term-poorly-identified",
    "r_hat": "report.term-r-hat",
    "relative_error": "report.term-relative-error",
    "share_within_interval": "report.term-within-interval",
}
_BY_CELL = {
    ("status", "frontier"): "report.term-frontier",
    ("status", "dominated"): "report.term-dominated",
    ("status", "extended"): "report.term-extended-dominance",
    ("status", "failing"): "report.term-care-status",
    ("cause", "acute"): "report.term-causes-of-death",
    ("event", "who3"): "report.term-who-stages",
    ("event", "who4"): "report.term-who-stages",
    ("outcome", "discounted_healthy_years"): "report.term-healthy-years",
    ("outcome", "discounted_qalys"): "report.term-qaly",
    ("outcome", "sets_in_grid"): "report.term-parameter-set",
    ("outcome", "sets_searched"): "report.term-parameter-set",
    ("outcome", "best_rmse"): "report.term-rmse",
    ("outcome", "continuous_rmse"): "report.term-continuous-fit",
    ("outcome", "attrition"): "report.term-attrition",
}


def explained(parts: Iterable[Part]) -> Iterator[tuple[Part, list[Message]]]:
    """Each table, with the meaning of the terms that no table before it has used."""
    used: set[str] = set()
    for part in parts:
        codes = [code for code in dict.fromkeys(_term_codes(part)) if code not in used]
        used.update(codes)
        yield part, [Message(code) for code in codes]


def _term_codes(part: Part) -> Iterator[str]:
    for name in map(str, part.frame):
        cells = part.frame[name].dropna()
        if name in _BY_COLUMN and len(cells):
            yield _BY_COLUMN[name]
        yield from (_BY_CELL[name, cell] for cell in cells if (name, cell) in _BY_CELL)
