"""The Monte Carlo kernel: dense arrays in, integer counts out.

It knows no file, name, price or discount rate. The parts below make one C file, so that the
compiler can inline the whole of a child's life.

It is built twice. In `_basic_kernel`, ALL_RULES is false, and the compiler drops what it guards.
That saves a quarter of the time of a scenario that has none of those rules, and changes no count.
"""

cdef extern from *:
    """
    #ifdef __GNUC__
    #define WITH_CALLS_INLINED __attribute__((flatten)) void
    #else
    #define WITH_CALLS_INLINED void
    #endif
    """
    const bint ALL_RULES
    # In place of void, for the few functions where the time goes. In so large a file, the
    # compiler would stop short of inlining all that they call.
    ctypedef void Flattened "WITH_CALLS_INLINED"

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
