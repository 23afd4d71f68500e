"""The Monte Carlo kernel: dense arrays in, integer counts out.

It knows no file, name, price or discount rate. The parts below make one C file, so that the
compiler can inline the whole of a child's life. Start reading at `live_months`, in life.pxi.
"""

cdef extern from *:
    """
    #ifdef __GNUC__
    #define FLATTENED __attribute__((flatten, noinline)) void
    #define lowest_bit __builtin_ctz
    #else
    #define FLATTENED void
    static int lowest_bit(int bits) { return bits & 1 ? 0 : 1 + lowest_bit(bits >> 1); }
    #endif
    """
    # In place of void, this inlines all that a function calls, which the compiler stops short of in
    # so large a file. The function itself is never inlined.
    ctypedef void Flattened "FLATTENED"
    int lowest_bit(int bits) noexcept nogil  # its position, given that a bit is set

include "random.pxi"
include "labels.pxi"
include "inputs.pxi"
include "child.pxi"
include "tally.pxi"
include "timers.pxi"
include "rates.pxi"
include "counting.pxi"
include "entry.pxi"
include "disease.pxi"
include "mother.pxi"
include "testing.pxi"
include "care.pxi"
include "art.pxi"
include "interruption.pxi"
include "monitoring.pxi"
include "interventions.pxi"
include "access.pxi"
include "life.pxi"
include "calendar.pxi"
include "population.pxi"
