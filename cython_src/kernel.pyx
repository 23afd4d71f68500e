"""The Monte Carlo kernel: dense arrays in, integer counts out.

It knows no file, name, price or discount rate. The parts below make one C file, so that the
compiler can inline the whole of a child's life.

It is built twice. In `_basic_kernel`, ALL_RULES is false, and the compiler drops what it guards.
That changes no count. It saves a quarter of the time of `lifetime`, and 7% of that of `iedea`.
"""

cdef extern from *:
    """
    #ifdef __GNUC__
    #define FLATTENED __attribute__((flatten)) void
    #else
    #define FLATTENED void
    #endif
    #if ALL_RULES
    #define FLATTENED_IF_BASIC void
    #else
    #define FLATTENED_IF_BASIC FLATTENED
    #endif
    """
    const bint ALL_RULES
    # In place of void, these inline all that a function calls, which the compiler stops short of in
    # so large a file. A whole life with all rules is too long to gain from that.
    ctypedef void Flattened "FLATTENED"
    ctypedef void FlattenedIfBasic "FLATTENED_IF_BASIC"

include "random.pxi"
include "labels.pxi"
include "model.pxi"
include "child.pxi"
include "tally.pxi"
include "entry.pxi"
include "disease.pxi"
include "mother.pxi"
include "transmission.pxi"
include "testing.pxi"
include "care.pxi"
include "art.pxi"
include "monitoring.pxi"
include "interventions.pxi"
include "rates.pxi"
include "cohort.pxi"
