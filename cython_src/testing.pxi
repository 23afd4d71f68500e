# Infant testing. A test has up to three stages, each at the end of a known month: the sample,
# its result, and the result of a confirmation. Only children outside care go through them.

cdef enum Outcome:
    NO_RESULT, NEGATIVE, POSITIVE


cdef inline void find_test_month(Testing testing, Child* child) noexcept nogil:
    cdef int month = child.entry_month + testing.steps_since_entry[child.step_since_entry].month
    child.test_month = min(month, testing.steps[child.test_step].month)


cdef inline void await_infant_test(Child* child) noexcept nogil:
    if child.test_month < NEVER:
        set_timer(child, INFANT_TEST, child.test_month + 1)


cdef void take_infant_tests(Inputs inputs, FullTally tally, Child* child) noexcept nogil:
    while is_linked_by_tests(inputs.testing, tally, child, child.month - 1):
        if has_access(child):
            child.cascade |= 1 << LINKED_BY_TEST
            link(inputs.care, tally, child)
            return
    await_infant_test(child)


cdef inline TestStep next_step(Testing testing, Child* child) noexcept nogil:
    """Move on by one step, and return it with its month of age. Those by age go first."""
    cdef TestStep step = testing.steps[child.test_step]
    if step.month == child.test_month:
        child.test_step += 1
    else:
        step = testing.steps_since_entry[child.step_since_entry]
        step.month += child.entry_month
        child.step_since_entry += 1
    find_test_month(testing, child)
    return step


cdef bint is_linked_by_tests(Testing testing, Tally tally, Child* child, int month) noexcept nogil:
    """Take the steps that fall in this month, up to the first that links the child to care."""
    while child.test_month == month:
        if take_step(testing, tally, child, next_step(testing, child)):
            return True
    return False


cdef void pass_over_tests(Testing testing, Child* child, int end) noexcept nogil:
    """Skip the samples and results before `end`: those before entry, or while falsely in care."""
    while child.test_month < end:
        next_step(testing, child)
    memset(child.awaited, NO_RESULT, testing.tests.shape[0])


cdef bint take_step(Testing testing, Tally tally, Child* child, TestStep step) noexcept nogil:
    """Take a sample or return a result. Returns whether that links the child to care."""
    cdef Test test = testing.tests[step.test]
    cdef Stream stream = branch(stream_for(child.stream, FOR_TESTS), 3 * test.stream + step.stage)
    cdef int outcome = NO_RESULT if step.stage == SAMPLE else child.awaited[step.test]
    cdef int assay = test.confirmation if step.stage == CONFIRMATION else test.assay
    cdef double uptake = testing.uptake[step.test, child.birth_date + step.month]
    child.awaited[step.test] = NO_RESULT

    if test.only_known_exposed and child.known_age > step.month + 1:
        return False
    if step.stage == SAMPLE and draw_uniform(&stream) < uptake:
        child.cascade |= 1 << TESTED
        child.awaited[step.test] = run_assay(testing, tally, child, assay, step.month, stream)
    if outcome == NO_RESULT:
        return False
    child.cascade |= 1 << RESULT_RETURNED
    count(tally, tally.rows.test_results + assay, step.month, 1)
    if outcome == NEGATIVE:
        return False
    child.cascade |= 1 << TESTED_POSITIVE
    if step.stage == RESULT and test.confirmation != NONE:
        assay = test.confirmation
        child.awaited[step.test] = run_assay(testing, tally, child, assay, step.month, stream)
        return False
    return draw_uniform(&stream) < testing.assays[test.assay].linkage_share


cdef inline int run_assay(
    Testing testing, Tally tally, Child* child, int index, int month, Stream stream
) noexcept nogil:
    """Draw the result that will come back. Each draw has its place, whatever the others give."""
    cdef Assay assay = testing.assays[index]
    cdef bint fails = draw_uniform(&stream) < assay.error_risk
    cdef bint repeats = fails & (draw_uniform(&stream) < assay.repeat_share)
    cdef bint fails_again = repeats & (draw_uniform(&stream) < assay.error_risk)
    cdef bint returns = draw_uniform(&stream) < assay.return_share
    # Infection at delivery or by breastfeeding shows only after a month.
    cdef bint shows = child.route == IN_UTERO or child.route == INFECTED_AT_ENTRY
    shows |= month > child.infection_month
    count(tally, tally.rows.tests + index, month, 1 + repeats)
    count(tally, tally.rows.test_errors + index, month, fails + fails_again)
    if (fails and not repeats) or fails_again or not returns:
        return NO_RESULT
    if draw_uniform(&stream) < (assay.sensitivity if shows else 1 - assay.specificity):
        return POSITIVE
    return NEGATIVE
