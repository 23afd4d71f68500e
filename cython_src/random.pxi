# Random numbers. A draw depends only on the seed, the child's number and its purpose.
#
# The generator is SplitMix64 (Steele, Lea and Flood 2014), whose nth output needs none of the
# earlier ones. Exponential and normal variates come from ziggurats (Marsaglia and Tsang 2000).

from libc.math cimport M_PI, ceil, erfc, exp, log, sqrt
from libc.stdint cimport int64_t, uint64_t

ctypedef uint64_t Stream

cdef extern from *:
    """
    #define GAMMA 0x9E3779B97F4A7C15ULL
    #define MIX_1 0xBF58476D1CE4E5B9ULL
    #define MIX_2 0x94D049BB133111EBULL
    #define DRAWS_PER_PURPOSE 4294967311ULL
    #define TWO_TO_MINUS_53 (1.0 / 9007199254740992.0)
    """
    const uint64_t GAMMA, MIX_1, MIX_2, DRAWS_PER_PURPOSE
    const double TWO_TO_MINUS_53
    bint unlikely(bint) noexcept nogil  # Cython's hint that a branch is rare

cdef enum:
    LAYERS = 256

cdef struct Ziggurat:
    double width[LAYERS + 1]
    double height[LAYERS + 1]

cdef Ziggurat EXPONENTIAL, NORMAL


cdef inline uint64_t draw_bits(Stream* stream) noexcept nogil:
    stream[0] += GAMMA
    cdef uint64_t bits = stream[0]
    bits = (bits ^ (bits >> 30)) * MIX_1
    bits = (bits ^ (bits >> 27)) * MIX_2
    return bits ^ (bits >> 31)


cdef inline Stream branch(Stream stream, uint64_t number) noexcept nogil:
    """An unrelated stream, seeded with the given stream's output of this number."""
    stream += number * GAMMA
    return draw_bits(&stream)


cdef inline Stream stream_for(Stream person, uint64_t purpose) noexcept nogil:
    """The stretch of a person's sequence that is set aside for one purpose."""
    return person + purpose * DRAWS_PER_PURPOSE * GAMMA


cdef inline double fraction(uint64_t bits) noexcept nogil:
    return <int64_t>(bits >> 11) * TWO_TO_MINUS_53


cdef inline double draw_uniform(Stream* stream) noexcept nogil:
    """A number in [0, 1), so that `draw_uniform() < risk` is right for risks of 0 and 1."""
    return fraction(draw_bits(stream))


cdef inline uint64_t draw_whole(Stream* stream) noexcept nogil:
    """A uniform draw as a whole number, which is quicker to set against a fixed share."""
    return draw_bits(stream) >> 11


cdef inline uint64_t as_whole(double share) noexcept nogil:
    """The bound that `draw_whole` is below just when `draw_uniform` is below this share."""
    return <uint64_t>ceil(min(share, 1.0) / TWO_TO_MINUS_53) if share > 0 else 0


cdef inline int pick(const double* cdf, int choices, double uniform) noexcept nogil:
    """The choice that a uniform number falls on, found without branches, which are slow here."""
    cdef int choice, picked = 0
    for choice in range(choices - 1):
        picked += uniform >= cdf[choice]
    return picked


cdef inline double draw_exponential(Stream* stream) noexcept nogil:
    cdef uint64_t bits = draw_bits(stream)
    cdef int layer = bits % LAYERS
    cdef double x = fraction(bits) * EXPONENTIAL.width[layer]
    if unlikely(x >= EXPONENTIAL.width[layer + 1]):
        return exponential_at_edge(stream, layer, x)
    return x


cdef double exponential_at_edge(Stream* stream, int layer, double x) noexcept nogil:
    if layer == 0:
        return EXPONENTIAL.width[1] - log(1 - draw_uniform(stream))
    if draw_height(stream, &EXPONENTIAL, layer) < exp(-x):
        return x
    return draw_exponential(stream)


cdef inline double draw_normal(Stream* stream) noexcept nogil:
    cdef uint64_t bits = draw_bits(stream)
    cdef int layer = bits % LAYERS
    cdef double sign = 1 - 2 * <int>(bits // LAYERS % 2)
    cdef double x = fraction(bits) * NORMAL.width[layer]
    if unlikely(x >= NORMAL.width[layer + 1]):
        return sign * half_normal_at_edge(stream, layer, x)
    return sign * x


cdef double half_normal_at_edge(Stream* stream, int layer, double x) noexcept nogil:
    while layer == 0:
        x = draw_exponential(stream) / NORMAL.width[1]
        if x * x < 2 * draw_exponential(stream):
            return NORMAL.width[1] + x
    if draw_height(stream, &NORMAL, layer) < exp(-x * x / 2):
        return x
    return abs(draw_normal(stream))


cdef inline double draw_height(Stream* stream, const Ziggurat* ziggurat, int layer) noexcept nogil:
    cdef double low = ziggurat.height[layer]
    return low + draw_uniform(stream) * (ziggurat.height[layer + 1] - low)


cdef void build_ziggurat(Ziggurat* ziggurat, int power, double base, double tail) noexcept:
    """Stack layers of equal area under exp(-x^power / power), on a base that ends at `base`."""
    cdef int layer
    ziggurat.width[1], ziggurat.height[1] = base, exp(-base ** power / power)
    cdef double area = base * ziggurat.height[1] + tail
    ziggurat.width[0], ziggurat.height[0] = area / ziggurat.height[1], 0
    for layer in range(2, LAYERS):
        ziggurat.height[layer] = ziggurat.height[layer - 1] + area / ziggurat.width[layer - 1]
        base = -power * log(ziggurat.height[layer])
        ziggurat.width[layer] = sqrt(base) if power == 2 else base
    ziggurat.width[LAYERS], ziggurat.height[LAYERS] = 0, 1


# With these bases, the top layer closes exactly at x = 0.
cdef double EXPONENTIAL_BASE = 7.69711747013104972
cdef double NORMAL_BASE = 3.6541528853610088
build_ziggurat(&EXPONENTIAL, 1, EXPONENTIAL_BASE, exp(-EXPONENTIAL_BASE))
build_ziggurat(&NORMAL, 2, NORMAL_BASE, sqrt(M_PI / 2) * erfc(NORMAL_BASE / sqrt(2)))


def random_bits(Stream stream, int count):
    """The generator's first outputs, for known-answer tests."""
    return [draw_bits(&stream) for _ in range(count)]


def random_variates(Stream stream, double[::1] exponentials, double[::1] normals):
    """Fill the arrays with variates, for tests of their distributions."""
    cdef Py_ssize_t index
    for index in range(exponentials.shape[0]):
        exponentials[index] = draw_exponential(&stream)
    for index in range(normals.shape[0]):
        normals[index] = draw_normal(&stream)
