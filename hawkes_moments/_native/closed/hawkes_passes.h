/* The words in which the fused kernels are written, for vectors of points.
 *
 * A fused kernel takes a strip of points through each of its passes in turn. Only what one pass
 * keeps for a later one leaves the registers. Each such value has a column, and a packed column has
 * only the points that need the polynomials, side by side. */
enum { STRIP = 24 * LANES };

/* Returns whether some result does not stand. */
typedef int fused_kernel(const columns *, int shared_rates);

#define FUSED(name, kept_columns) \
    INLINE int name##_loop(const columns c, const int shared_rates) { \
        const real first_a = loaded(c.in[SLOT_A]); \
        const real first_b = loaded(c.in[SLOT_B]); \
        real kept[kept_columns ? kept_columns : 1][STRIP / LANES]; \
        (void)kept; \
        unsigned stand = ALL_LANES; \
        for (size_t begin = 0, end; begin < c.count; begin = end) { \
            size_t packed; /* how many points a pass has packed, or has read back */ \
            (void)packed; \
            end = kept_columns && begin + STRIP < c.count ? begin + STRIP : c.count;

#define EACH_VECTOR for (size_t i = begin, v = 0; i < end; i += LANES, v++)
#define PASS packed = 0; EACH_VECTOR
#define SHORT_PASS _Pragma("GCC unroll 2") EACH_VECTOR
#define ARGUMENT(name, slot) \
    prefetch(c.in[slot] + i, 1024); \
    const real name = shared_rates && slot == SLOT_A   ? first_a \
                      : shared_rates && slot == SLOT_B ? first_b \
                                                       : loaded(c.in[slot] + i)
#define KEEP(name, column) kept[column][v] = name
#define KEPT(name, column) const real name = kept[column][v]

/* Picks the lanes that PACK and UNPACK move, and their place in the packed columns. Both move
 * whole vectors, so the other lanes hold anything, even what was never written. The choice of a
 * branch drops them. */
#define PICK_LESS(x, y) \
    const unsigned picked = lanes_of(less(x, y)); \
    const size_t place = packed; \
    packed += (size_t)__builtin_popcount(picked)
#define PACK(name, column) store((double *)kept[column] + place, partitioned(name, picked))
#define UNPACK(name, column) const real name = spread(loaded((double *)kept[column] + place), picked)
#define PACKED_PASS for (size_t v = 0; v * LANES < packed; v++)

#define RESULT(value, margin, judged, floor) \
    const mask good = STANDS(value, margin, judged, floor); \
    stand &= lanes_of(good); \
    store(c.out[0] + i, nan_unless(good, value))

/* A kernel that `folds` is compiled again for shared rates, whose arithmetic then leaves the loop. */
#define FUSED_END(name, folds) \
        } \
        return stand != ALL_LANES; \
    } \
    static int name(const columns *c, int shared_rates) { \
        return folds && shared_rates ? name##_loop(*c, 1) : name##_loop(*c, 0); \
    }
#include "hawkes_fused.h"
