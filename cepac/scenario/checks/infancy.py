"""Faults and cautions on mothers, transmission and infant testing."""

from collections.abc import Iterator

from cepac._editions import BASES
from cepac.messages import Caution, Fault
from cepac.scenario.checks.clinical import (
    add_up_to_1,
    is_as_bundled,
    is_set_by_user,
    missing_cost,
    unknown_name,
)
from cepac.scenario.inputs import Inputs, place_of
from cepac.scenario.keys import dotted
from cepac.scenario.schema.infancy import CLOCKS, MOTHER_CD4, NO_PROPHYLAXIS, Mother
from cepac.scenario.schema.values import Values
from cepac.tables.rows import Rows

_EXPOSED = "cohort.exposed"
_COURSE_NAMES = (
    *("hiv_share", "known_share", "infected_in_pregnancy_share", "tests"),
    *("art_stop_before_delivery_share", "monthly_art_stop_risk", "monthly_art_start_risk"),
)
_RISKS = "transmission"
_TRANSMISSION_KEYS = ((_RISKS, "by_delivery"), (_RISKS, "breastfeeding"))


def faults(scenario: Inputs[Values]) -> Iterator[Fault]:
    values = scenario.values
    if values.cohort.exposed and not values.cohort.groups:  # both at once is the cohort's fault
        if not (values.mother and values.transmission):
            yield Fault("checks.exposed-needs-mothers", place_of(scenario, _EXPOSED))
        if values.cohort.entry_age_months:
            place = place_of(scenario, _EXPOSED)
            yield Fault("checks.exposed-entry-age", place, related="cohort.entry_age_months")
        if values.care and values.care.entry_share:
            yield Fault("checks.exposed-in-care", place_of(scenario, "care.entry_share"))
    if mother := values.mother:
        if not values.cohort.exposed and mother.hiv_share < 1:
            place = place_of(scenario, "mother.hiv_share")
            yield Fault("checks.not-exposed", place, related=_EXPOSED)
        yield from _share_faults(mother)
        yield from [*_missing_rows(values, mother)] or _kind_faults(scenario, mother)
        if mother.tests and values.follows_mothers:
            yield from _test_age_faults(values, mother.tests.rows, "checks.mother-test-age")
    if values.testing:
        yield from _testing_faults(scenario, values.testing.schedule.rows)


def _share_faults(mother: Mother) -> Iterator[Fault]:
    """Faults where the shares of mother.prophylaxis do not add up to 1."""
    table = mother.prophylaxis
    by_cd4 = table.at(mother_cd4=MOTHER_CD4.choices, prophylaxis=mother.prophylaxis_names)
    for cd4, shares in zip(MOTHER_CD4.choices, by_cd4, strict=True):
        if not add_up_to_1(shares):
            strata = {"cd4": cd4} if table.edges("mother_cd4") else {}
            code = "checks.mothers-shares-by-cd4" if strata else "checks.mothers-shares"
            yield Fault(code, table.rows.origin, total=sum(shares), **strata)


def _missing_rows(values: Values, mother: Mother) -> Iterator[Fault]:
    """A fault for each kind of prophylaxis that some table by prophylaxis has no row for."""
    names, place = mother.prophylaxis_names, mother.prophylaxis.rows.origin
    for name in names:
        for table in values.tables.values():
            if name not in (table.edges("prophylaxis") or names):
                yield Fault("checks.prophylaxis-no-row", table.rows.origin, name=name, table=place)
                break  # a misspelt name is missing from every table


def _kind_faults(scenario: Inputs[Values], mother: Mother) -> Iterator[Fault]:
    """Faults in the names of mothers' prophylaxis that stand for ART and for no treatment."""
    values, names = scenario.values, mother.prophylaxis_names
    for name in mother.art or ():
        if name not in names:
            yield unknown_name(place_of(scenario, "mother.art"), "prophylaxis", name, names)
    if not values.follows_mothers:
        return
    if mother.may_go_untreated and NO_PROPHYLAXIS not in names:
        yield Fault("checks.no-untreated-row", mother.prophylaxis.rows.origin, name=NO_PROPHYLAXIS)
    is_priced = values.costs and values.costs.mother_art
    if (mother.may_change_art or mother.unsuppressed_share or is_priced) and not mother.art_names:
        yield Fault("checks.art-not-named", place_of(scenario, "mother.art"), names=names)
    if NO_PROPHYLAXIS in mother.art_names:
        yield Fault("checks.none-as-art", place_of(scenario, "mother.art"), name=NO_PROPHYLAXIS)


def _test_age_faults(values: Values, rows: Rows, code: str) -> Iterator[Fault]:
    """A fault for each test that is scheduled outside follow-up, unless that itself is wrong."""
    entry, end = values.cohort.youngest_months, values.last_age_months
    if entry >= end or (values.cohort.exposed and entry):
        return
    for row, age in enumerate(rows.cells.get("age_months", ())):
        if age is not None and not entry <= age < end:
            yield Fault(code, rows.place(row), age=age, first=entry, last=end - 1)


def _testing_faults(scenario: Inputs[Values], schedule: Rows) -> Iterator[Fault]:
    """Faults in the times of children's tests, and in the assays that they use."""
    values, assays, used = scenario.values, scenario.values.assays, []
    yield from _test_age_faults(values, schedule, "checks.child-test-age")
    longest = values.last_age_months - values.cohort.youngest_months
    longest = min(longest, values.cohort.follow_up_months or longest)
    for row, test in enumerate(schedule.records()):
        if len(test.keys() & CLOCKS) != 1:
            yield Fault("checks.one-test-time", schedule.place(row), columns=CLOCKS)
        elif 0 < longest <= (months := test.get("months_since_entry", 0)):
            yield Fault("checks.late-test", schedule.place(row), months=months, last=longest - 1)
        if test["assay"] not in assays:
            yield unknown_name(schedule.place(row), "assay", test["assay"], assays)
            continue
        confirmation = assays[test["assay"]].confirmation
        key = ("assays", test["assay"], "confirmation")
        used += [test["assay"], *confirmation]
        if len(confirmation) > 1:
            yield Fault("checks.confirmed-twice", place_of(scenario, dotted(key)))
        elif confirmation and confirmation[0] not in assays:
            yield unknown_name(place_of(scenario, dotted(key)), "assay", confirmation[0], assays)
    for name in used if values.costs else ():
        if name in assays and assays[name].cost is None:
            yield missing_cost(scenario, ("assays", name, "cost"))


def cautions(scenario: Inputs[Values]) -> Iterator[Caution]:
    values, mother, cohort = scenario.values, scenario.values.mother, scenario.values.cohort
    # routine-care keeps mothers and transmission at hand, for cohorts of births.
    if mother and not cohort.exposed:
        has_course = mother.may_go_untreated or mother.may_change_art
        keys = _course_keys(scenario)
        if has_course and not any(is_as_bundled(scenario, base, keys) for base in BASES):
            yield Caution("checks.mothers-unused", place_of(scenario, _EXPOSED))
    elif mother and mother.monthly_infection_risk and mother.hiv_share == 1:
        yield Caution("checks.all-mothers-infected", place_of(scenario, "mother.hiv_share"))
    is_unused = values.transmission and not (cohort.exposed or cohort.groups)
    if is_unused and not is_as_bundled(scenario, "routine-care", map(dotted, _TRANSMISSION_KEYS)):
        yield Caution("checks.transmission-unused", place_of(scenario, _EXPOSED))
    if mother and mother.unsuppressed_share and cohort.exposed:
        of_suppression = ("mother", "unsuppressed_share"), (_RISKS, "unsuppressed_rate_ratio")
        own = [key for key in _TRANSMISSION_KEYS if is_set_by_user(scenario, key)]
        if own and not any(is_set_by_user(scenario, key) for key in of_suppression):
            key = dotted(own[0])
            yield Caution("checks.risks-of-suppressed", place_of(scenario, key), key=key)


def _course_keys(scenario: Inputs[Values]) -> list[str]:
    """The keys on a mother's HIV and her changes of ART that are not at their defaults."""
    mother = scenario.values.mother
    return [f"mother.{n}" for n in _COURSE_NAMES if getattr(mother, n) != getattr(Mother, n)]
