# The cohort loop: one child at a time, without the GIL.


def simulate(model, uint64_t seed, int64_t first, int64_t children, counts, records=None,
             cd4_by_month=None):
    """Count children `first` to `first + children - 1` into `counts`, which must be zeros."""
    if records is not None and records.shape != (children, model.layout.record_width):
        raise ValueError("the records need a row for each child and a column for each field")
    cdef Disease disease = Disease(model.disease)
    cdef Care care = Care(model.care)
    cdef Tally tally = Tally(model.layout, counts[0], records, cd4_by_month)
    cdef Stream cohort = branch(seed, 0)  # mixed, so that neighbouring seeds are unrelated
    cdef int64_t index
    with nogil:
        for index in range(children):
            live(disease, care, tally, branch(cohort, first + index), index)
        sum_stays(tally)
        sum_services(tally, care.visit_interval)


cdef inline void live(
    Disease disease, Care care, Tally tally, Stream stream, Py_ssize_t record
) noexcept nogil:
    cdef Child child
    cdef Stream entry = stream_for(stream, FOR_ENTRY)
    child.stream, child.record = stream, record
    child.month = disease.entry_month
    child.past_events, child.event, child.cause = 0, NONE, NONE
    child.sex = draw_uniform(&entry) < disease.female_share
    child.non_aids_month = draw_non_aids_month(disease, &child)
    count(tally, tally.rows.girls, child.month, child.sex)

    infect(disease, &child, &entry)
    if tally.keeps_records:
        tally.records[record, tally.fields.cd4_pct] = child.cd4
    begin_outside_care(care, &child)
    if enters_in_care(care, &child):
        link(disease, care, tally, &child)
    while child.month < disease.end_month:
        live_spell(disease, care, tally, &child)
        if child.cause != NONE:
            break
        if child.month == child.care_age or (child.events_matter and child.event != NONE):
            give_care(disease, care, tally, &child)
    count_regular_visits(care, tally, &child, child.month + (child.cause == NONE))

    if tally.keeps_records:
        tally.records[record, tally.fields.female] = child.sex
        tally.records[record, tally.fields.exit_age_months] = child.month - (child.cause != NONE)
        tally.records[record, tally.fields.cause_of_death] = child.cause
