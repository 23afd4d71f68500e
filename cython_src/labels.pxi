# The values of each axis. Python takes its labels from here: a member's name, in lower case.
# Result files hold them, so add a member at the end, and never rename one.

cpdef enum Sex:
    MALE, FEMALE

cpdef enum History:  # of any clinical event
    NO, YES

cpdef enum Cause:
    ACUTE, CHRONIC, NON_AIDS

cpdef enum Status:  # IN_CARE is without ART
    NOT_IN_CARE, IN_CARE, SUPPRESSED, FAILING, LOST

cpdef enum CareStep:
    LINKS, LOSSES, RETURNS, FAILURES, STOPS

cpdef enum Service:
    VISITS, CD4_TESTS, VIRAL_LOAD_TESTS

cpdef enum ArtStep:
    RESISTANCES, RESUPPRESSIONS, COUNSELLINGS, RESISTANCE_TESTS, TRANSITIONS

cpdef enum FirstStep:  # each is counted once at most for a child
    FIRST_LOSSES, FIRST_CONFIRMED_FAILURES, FIRST_SWITCHES, DEATHS_BEFORE_FAILURE

cpdef enum Response:  # to a confirmed failure
    SWITCH, STAY, RESISTANCE_TEST

cpdef enum Beginning:  # of an intervention
    AT_ENTRY, AT_CARE, AT_ART_START, AT_FAILURE, AT_LOSS, AT_BREASTFEEDING

cpdef enum Cd4Term:  # of a straight line in the months since entry
    LEVEL, SLOPE

cpdef enum MotherCd4:
    HIGH, LOW

cpdef enum MotherState:  # with HIV. KNOWN is the first of one for each kind of prophylaxis.
    ACUTE_STAGE, NOT_KNOWN, STOPPED_ART, KNOWN

cpdef enum MotherStep:
    MOTHER_INFECTIONS, MOTHER_TESTS, MOTHERS_FOUND, MOTHER_ART_STOPS, MOTHER_ART_STARTS

cpdef enum Feeding:  # an orphan is not breastfed either
    BREASTFED, NOT_BREASTFED, ORPHANED

cpdef enum Route:
    NEVER_INFECTED, INFECTED_AT_ENTRY, IN_UTERO, DELIVERY, BREASTFEEDING

cpdef enum TestStage:
    SAMPLE, RESULT, CONFIRMATION

cpdef enum CascadeStep:
    CHILDREN, TESTED, RESULT_RETURNED, TESTED_POSITIVE, FALSE_POSITIVE_IN_CARE
    LINKED_BY_TEST, LINKED, ON_ART

cpdef enum Rate:  # on which a child's ratios act. From EVENT_RATE on, each type of event has one.
    CHRONIC_RATE, FAILURE_RATE, LOSS_RATE, RETURN_RATE, TRANSMISSION_RATE, EVENT_RATE

LABELS = {
    axis: tuple(name.lower() for name in enum.__members__)
    for axis, enum in {
        "sex": Sex, "history": History, "cause": Cause, "status": Status, "art_step": ArtStep,
        "care_step": CareStep, "service": Service, "mother_cd4": MotherCd4, "nurture": Feeding,
        "route": Route, "test_stage": TestStage, "cascade_step": CascadeStep,
        "response": Response, "beginning": Beginning, "cd4_term": Cd4Term,
        "mother_state": MotherState, "mother_step": MotherStep, "first_step": FirstStep,
        "rate": Rate,
    }.items()
}
