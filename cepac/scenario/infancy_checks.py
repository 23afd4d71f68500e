"""Faults in a scenario's mothers, transmission and testing, taken together."""

from cepac._errors import InputError
from cepac.scenario.checks import check_names, check_shares
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.schema.infancy import MOTHER_CD4, Mother
from cepac.scenario.schema.values import Values


def check(scenario: Inputs[Values]) -> None:
    values = scenario.values
    if values.cohort.exposed:
        _check_exposed(scenario)
    if values.mother:
        _check_mother(scenario, values.mother)
    if values.testing:
        _check_testing(scenario)


def _check_exposed(scenario: Inputs[Values]) -> None:
    values, place = scenario.values, place_of(scenario, "cohort.exposed")
    if not (values.mother and values.transmission):
        raise InputError(
            f"{place}: an exposed cohort needs [mother] and [transmission]. Add them, or extend "
            "the bundled 'exposed'."
        )
    if values.cohort.entry_age_months:
        raise InputError(f"{place}: exposed children enter at birth. Set entry_age_months to 0.")
    if values.care and values.care.entry_share:
        raise InputError(
            f"{place_of(scenario, 'care.entry_share')}: exposed children reach care only through "
            "a test or an illness. Set it to 0."
        )


def _check_mother(scenario: Inputs[Values], mother: Mother) -> None:
    names, table = mother.prophylaxis_names, mother.prophylaxis
    by_cd4 = table.at(mother_cd4=MOTHER_CD4.choices, prophylaxis=names)
    for cd4, shares in zip(MOTHER_CD4.choices, by_cd4, strict=True):
        whose = f" for mother_cd4 = {cd4}" if table.edges("mother_cd4") else ""
        check_shares(table.rows.name, shares, whose, ", with a row for mothers who have none")
    for other in scenario.values.tables.values():
        for name in names:
            if name not in (other.edges("prophylaxis") or names):
                raise InputError(
                    f"{other.rows.name}: the prophylaxis '{name}' has no row, though "
                    f"{table.rows.name} names it. Add one, or use the same spelling."
                )


def _check_testing(scenario: Inputs[Values]) -> None:
    values = scenario.values
    assert values.testing
    rows, entry, end = (
        values.testing.schedule.rows,
        values.cohort.youngest_months,
        values.end_age_months,
    )
    for row, test in enumerate(rows.records()):
        if not entry <= test["age_months"] < end:
            raise InputError(
                f"{rows.place(row)}: no child can be tested at {test['age_months']} months. Give "
                f"an age from {entry} to {end - 1} months; 6 weeks is month 1."
            )
        check_names(rows.place(row), "assay", [test["assay"]], values.assays)
        second = values.assays[test["assay"]].confirmation
        place = f"{scenario.name}, assays.{test['assay']}.confirmation"
        check_names(place, "assay", second, values.assays)
        if len(second) > 1:
            raise InputError(f"{place}: a positive is confirmed once at most. Name one assay.")
    for name in values.assays_used:
        if values.costs and values.assays[name].cost is None:
            raise InputError(
                f"{scenario.name}: the scenario counts costs, but assays.{name}.cost is missing. "
                "Give it, even if it is 0."
            )
