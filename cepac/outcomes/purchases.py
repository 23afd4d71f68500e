"""What a programme buys, in the quantities that its costs pay for."""

from collections import defaultdict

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
    values, layout, terms = valuation.values, valuation.layout, valuation.terms
    items = defaultdict[Item, list[Term]](list)
    for line, regimen in enumerate(values.lines):
        items[regimen, "months"] += terms("on_line", line=line)
        if line == 0 and layout.has_uninfected:  # False positives take the first line.
            items[regimen, "months"] += terms("uninfected", in_care=1)
    if drug := values.cotrimoxazole:
        is_given = drug.is_given(layout.priced_ages)
        items["cotrimoxazole", "months"] += terms("alive", is_given, status=IN_CARE)
        if layout.has_uninfected:
            items["cotrimoxazole", "months"] += terms("uninfected", is_given, in_care=1)
    for index, service in enumerate(layout.labels["service"]):
        items[_SERVICES[service]] += terms("services", service=index)
    for index, step in enumerate(layout.labels["art_step"]):
        if step in _ART_STEPS:
            items[_ART_STEPS[step]] += terms("art_steps", art_step=index)

    for index, assay in enumerate(layout.assays):
        items[assay, "tests"] += terms("tests", assay=index)
    is_priced = bool(values.costs and values.costs.prophylaxis)
    for index, name in enumerate(layout.prophylaxis if layout.is_exposed or is_priced else ()):
        if name != NO_PROPHYLAXIS:
            items[f"mothers' prophylaxis: {name}", "courses"] += terms("mothers", prophylaxis=index)
    if layout.follows_mothers:
        index = LABELS["mother_step"].index("mother_tests")
        items["mothers' HIV", "tests"] += terms("mother_steps", mother_step=index)
        items["mothers' ART", "months"] += terms("mother_on_art")

    for index, (name, intervention) in enumerate(values.offered.items()):
        items[name, "courses"] += terms("courses", intervention=index)
        if intervention.has_doses:
            items[name, "doses"] += terms("doses", intervention=index)
        if intervention.monthly_cost or not intervention.has_doses:
            items[name, "months"] += terms("on_course", intervention=index)
    return dict(items)
