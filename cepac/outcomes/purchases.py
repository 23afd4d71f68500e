"""What a programme buys, in the quantities that its costs pay for."""

from collections import defaultdict
from collections.abc import Iterator

from cepac._kernel import LABELS
from cepac.engine.tallies import Term
from cepac.outcomes.valuation import IN_CARE, Valuation
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS

Item = tuple[str, str]  # its name and its unit
_SERVICES = {
    "visits": ("clinic visit", "visits"),
    "cd4_tests": ("CD4", "tests"),
    "viral_load_tests": ("viral load", "tests"),
}
_ART_STEPS = {
    "resistance_tests": ("drug resistance", "tests"),
    "counsellings": ("adherence counselling", "courses"),
}


def purchases(valuation: Valuation) -> dict[Item, list[Term]]:
    """The counts that make up each item. A month's drugs are bought whole, even if a child dies."""
    found = defaultdict(list)
    for item, term in (*_of_care(valuation), *_of_infancy(valuation), *_of_courses(valuation)):
        found[item].append(term)
    return dict(found)


def _of_care(valuation: Valuation) -> Iterator[tuple[Item, Term]]:
    values, layout = valuation.values, valuation.layout
    false_positives = [layout.rows("uninfected", in_care=1)] if layout.has_uninfected else []
    for line, regimen in enumerate(values.lines):
        for rows in (layout.rows("on_line", line=line), *(false_positives if line == 0 else ())):
            yield (regimen, "months"), Term(rows)
    if drug := values.cotrimoxazole:
        for rows in (layout.rows("alive", status=IN_CARE), *false_positives):
            yield ("cotrimoxazole", "months"), Term(rows, drug.is_given(layout.priced_ages))
    for at, service in enumerate(layout.labels["service"]):
        yield _SERVICES[service], Term(layout.rows("services", service=at))
    for at, step in enumerate(layout.labels["art_step"]):
        if step in _ART_STEPS:
            yield _ART_STEPS[step], Term(layout.rows("art_steps", art_step=at))


def _of_infancy(valuation: Valuation) -> Iterator[tuple[Item, Term]]:
    layout = valuation.layout
    for at, assay in enumerate(layout.assays):
        yield (assay, "tests"), Term(layout.rows("tests", assay=at))
    is_priced = bool(valuation.values.costs and valuation.values.costs.prophylaxis)
    for at, kind in enumerate(layout.prophylaxis if layout.is_exposed or is_priced else ()):
        if kind != NO_PROPHYLAXIS:
            rows = layout.rows("mothers", prophylaxis=at)
            yield (f"mothers' prophylaxis: {kind}", "courses"), Term(rows)
    if layout.follows_mothers:
        step = LABELS["mother_step"].index("mother_tests")
        yield ("mothers' HIV", "tests"), Term(layout.rows("mother_steps", mother_step=step))
        yield ("mothers' ART", "months"), Term(layout.rows("mother_on_art"))


def _of_courses(valuation: Valuation) -> Iterator[tuple[Item, Term]]:
    rows = valuation.layout.rows
    for at, (name, intervention) in enumerate(valuation.values.offered.items()):
        yield (name, "courses"), Term(rows("courses", intervention=at))
        if intervention.has_doses:
            yield (name, "doses"), Term(rows("doses", intervention=at))
        if intervention.monthly_cost or not intervention.has_doses:
            yield (name, "months"), Term(rows("on_course", intervention=at))
