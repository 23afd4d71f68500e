"""Faults in a scenario's mothers, transmission and testing, taken together."""

from cepac.messages import InputError, Place
from cepac.scenario.checks.clinical import check_names, check_shares
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.schema.infancy import CLOCKS, MOTHER_CD4, NO_PROPHYLAXIS, Mother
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
        check_shares(table.rows.origin, shares, whose, ", with a row for mothers who have none")
    _check_mothers_course(scenario, mother)
    for other in scenario.values.tables.values():
        for name in names:
            if name not in (other.edges("prophylaxis") or names):
                raise InputError(
                    f"{other.rows.origin}: the prophylaxis '{name}' has no row, though "
                    f"{table.rows.origin} names it. Add one, or use the same spelling."
                )


def _check_mothers_course(scenario: Inputs[Values], mother: Mother) -> None:
    values, names, table = scenario.values, mother.prophylaxis_names, mother.prophylaxis
    check_names(place_of(scenario, "mother.art"), "prophylaxis", mother.art or (), names)
    if not values.cohort.exposed and mother.hiv_share < 1:
        raise InputError(
            f"{place_of(scenario, 'mother.hiv_share')}: without cohort.exposed, every child has "
            "HIV. Set that to true, or give hiv_share in cohort.groups."
        )
    if not values.follows_mothers:
        return
    if mother.may_go_untreated and NO_PROPHYLAXIS not in names:
        raise InputError(
            f"{table.rows.origin}: mothers whose HIV is not known, or who stop ART, have the risks "
            f"of the prophylaxis '{NO_PROPHYLAXIS}'. Add a row for it, even with a share of 0."
        )
    is_priced = values.costs and values.costs.mother_art
    if (mother.may_change_art or is_priced) and not mother.art_names:
        raise InputError(
            f"{scenario.name}: mother.art must say which kinds of prophylaxis are ART. Choose "
            f"from: {', '.join(names)}."
        )
    if NO_PROPHYLAXIS in mother.art_names:
        raise InputError(
            f"{place_of(scenario, 'mother.art')}: '{NO_PROPHYLAXIS}' is no ART. Leave it out."
        )
    for row, test in enumerate(mother.tests.rows.records() if mother.tests else ()):
        assert mother.tests
        _check_test_age(mother.tests.rows.place(row), test["age_months"], values, "mother")


def _check_test_age(place: Place, age: int, values: Values, who: str) -> None:
    entry, end = values.cohort.youngest_months, values.last_age_months
    if not entry <= age < end:
        raise InputError(
            f"{place}: no {who} can be tested at {age} months. Give an age from {entry} to "
            f"{end - 1} months; 6 weeks is month 1."
        )


def _check_testing(scenario: Inputs[Values]) -> None:
    values = scenario.values
    assert values.testing
    rows = values.testing.schedule.rows
    longest = values.last_age_months - values.cohort.youngest_months
    longest = min(longest, values.cohort.follow_up_months or longest)
    for row, test in enumerate(rows.records()):
        if len(test.keys() & CLOCKS) != 1:
            raise InputError(
                f"{rows.place(row)}: give one of {' and '.join(CLOCKS)}, and only one."
            )
        if "age_months" in test:
            _check_test_age(rows.place(row), test["age_months"], values, "child")
        elif test["months_since_entry"] >= longest:
            raise InputError(
                f"{rows.place(row)}: follow-up ends before {test['months_since_entry']} months "
                f"since entry. Give 0 to {longest - 1}; a test in the first month is 0."
            )
        check_names(rows.place(row), "assay", [test["assay"]], values.assays)
        second = values.assays[test["assay"]].confirmation
        place = Place.of(scenario=scenario.name, key=f"assays.{test['assay']}.confirmation")
        check_names(place, "assay", second, values.assays)
        if len(second) > 1:
            raise InputError(f"{place}: a positive is confirmed once at most. Name one assay.")
    for name in values.assays_used:
        if values.costs and values.assays[name].cost is None:
            raise InputError(
                f"{scenario.name}: the scenario counts costs, but assays.{name}.cost is missing. "
                "Give it, even if it is 0."
            )
