"""The Monte Carlo kernel: dense arrays in, integer counts out.

It knows no file, name, price or discount rate. The parts below make one C file, so that the
compiler can inline the whole of a child's life.
"""

include "random.pxi"
include "labels.pxi"
include "model.pxi"
include "child.pxi"
include "tally.pxi"
include "entry.pxi"
include "disease.pxi"
include "mother.pxi"
include "testing.pxi"
include "care.pxi"
include "art.pxi"
include "monitoring.pxi"
include "interventions.pxi"
include "rates.pxi"
include "cohort.pxi"
