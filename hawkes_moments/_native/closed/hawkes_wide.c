/* The kernels once more, on one point at a time, with an exponent that cannot run out.
 *
 * The vector paths send here the points that they cannot vouch for: those with invalid
 * arguments, and those whose result an overflow or underflow on the way may have spoiled. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "hawkes_tables.h"

#define LANES 1
#define TILE 1
#define WIDE
#define CALLED static NOINLINE

/* fraction * 2^exponent, with 1 <= |fraction| < 2, or a zero with the least exponent. */
typedef struct {
    double fraction;
    int64_t exponent;
} real;
typedef unsigned mask;

#define EXPONENT_BITS (UINT64_C(0x7ff) << 52)

/* Brings a zero or a normal double into range. */
INLINE real scaled(double fraction, int64_t exponent) {
    if (fraction == 0) return (real){0, INT32_MIN};
    uint64_t bits;
    memcpy(&bits, &fraction, sizeof bits);
    exponent += (int64_t)((bits & EXPONENT_BITS) >> 52) - 1023;
    bits = (bits & ~EXPONENT_BITS) | (UINT64_C(1023) << 52);
    memcpy(&fraction, &bits, sizeof bits);
    return (real){fraction, exponent};
}

INLINE double two_to(int64_t exponent) {
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

CALLED real splat(double x) {
    return x > -0x1p-1022 && x < 0x1p-1022 ? scaled(x * 0x1p64, -64) : scaled(x, 0);
}

static double first_lane(real x) {
    const int64_t exponent = x.exponent < -1100 ? -1100 : x.exponent > 1100 ? 1100 : x.exponent;
    return x.fraction * two_to(exponent / 2) * two_to(exponent - exponent / 2);
}

CALLED real mul(real x, real y) { return scaled(x.fraction * y.fraction, x.exponent + y.exponent); }

CALLED real quotient(real x, real y) {
    return scaled(x.fraction / y.fraction, x.exponent - y.exponent);
}

CALLED real add(real x, real y) {
    const int64_t gap = x.exponent - y.exponent;
    if (gap > 64) return x;
    if (gap < -64) return y;
    return scaled(x.fraction * two_to(gap) + y.fraction, y.exponent);
}

CALLED real sub(real x, real y) { return add(x, (real){-y.fraction, y.exponent}); }
CALLED real mad(real x, real y, real z) { return add(mul(x, y), z); }
CALLED mask less(real x, real y) { return sub(x, y).fraction < 0; }
CALLED real lesser(real x, real y) { return less(x, y) ? x : y; }
CALLED real greater(real x, real y) { return less(y, x) ? x : y; }
CALLED real where_less(real x, real y, real yes, real no) { return less(x, y) ? yes : no; }
INLINE real magnitude(real x) { return (real){x.fraction < 0 ? -x.fraction : x.fraction, x.exponent}; }
#define choose(m, x, y) ((m) ? (x) : (y))
#define lanes_of(m) (m)

/* A fraction's upper 26 bits. The products of such halves are exact. */
INLINE double upper_half(double fraction) {
    uint64_t bits;
    memcpy(&bits, &fraction, sizeof bits);
    bits = (bits + (UINT64_C(1) << 26)) >> 27 << 27;
    memcpy(&fraction, &bits, sizeof bits);
    return fraction;
}

/* z - x * y, which keeps its digits however close the two are. */
CALLED real less_product(real z, real x, real y) {
    const real product = mul(x, y);
    const double x_high = upper_half(x.fraction);
    const double y_high = upper_half(y.fraction);
    const double x_low = x.fraction - x_high;
    const double y_low = y.fraction - y_high;
    const int64_t exponent = x.exponent + y.exponent;
    const real leading = sub(scaled(x_high * y_high, exponent), product);
    const real middle = add(leading, scaled(x_high * y_low + x_low * y_high, exponent));
    return sub(sub(z, product), add(middle, scaled(x_low * y_low, exponent)));
}

/* Stands in for d = 0. Even the longest interval times this is far below one ulp of 1. */
#define nudge(b) ((void)(b), (real){1, -4000})

/* exp(-x). Past the clamp, no power of the arguments can bring a result back into range. */
CALLED real decay(real argument) {
    double x = first_lane(argument);
    x = x < -1e6 ? -1e6 : x > 1e6 ? 1e6 : x;
    const int64_t k = (int64_t)(x * 0x1.71547652b82fep0 + (x < 0 ? -0.5 : 0.5));
    const double r = ((double)k * 0x1.62e42feep-1 - x) + (double)k * 0x1.a39ef35793c76p-33;
    double sum = 0;
#define PAIR(high, low) sum = (sum * r + (high)) * r + (low);
    EXPONENTIAL(PAIR, PAIR)
    return scaled(1 + (r + r * r * sum), -k);
}

#include "hawkes_program.h"

static int is_whole(double x) { return !(x < 0x1p52) || x == (double)(int64_t)x; }

static int is_invalid(const request *asked, const double *arguments) {
    for (int slot = asked->first; slot < asked->end; slot++) {
        const double x = arguments[slot];
        if (x < 0 || x == INFINITY) return 1;
        if (slot >= SLOT_POINT_0 && takes_width(asked->statistic) && !is_whole(x)) return 1;
    }
    const double mean_mark = asked->moments ? arguments[SLOT_MARK_1] : 1;
    if (!takes_rates(asked->statistic)) return arguments[SLOT_POINT_0] * mean_mark >= 1;
    return asked->start == HAWKES_STATIONARY && arguments[SLOT_A] * mean_mark >= arguments[SLOT_B];
}

/* Spots the common exact zeros, which the vector paths cannot tell from an underflow. */
static int vanishes(const request *asked, const double *arguments) {
    const int statistic = asked->statistic;
    if (!takes_rates(statistic)) return 0;
    const double *const points = arguments + SLOT_POINT_0;
    int at_start = 0, distinct = 0;
    for (int i = 0; SLOT_POINT_0 + i < asked->end; i++) {
        at_start |= points[i] == 0;
        distinct |= points[i] != points[0];
    }
    /* Nothing is counted in no time, whatever the rates. */
    if (statistic <= HAWKES_JOINT_MOMENT && at_start) return 1;
    if (takes_width(statistic) && arguments[SLOT_WIDTH] == 0) return 1;
    if (asked->results > 1) return 0;
    /* There are no events, or they are those of a Poisson process. */
    if (arguments[SLOT_NU] == 0 && arguments[SLOT_INTENSITY] == 0) return 1;
    if (arguments[SLOT_A] != 0 && (!asked->moments || arguments[SLOT_MARK_1] != 0)) return 0;
    return statistic == HAWKES_BIN_CUMULANT ? distinct : statistic == HAWKES_INTENSITY_CUMULANT && asked->order > 1;
}

int hawkes_settle(const request *asked, const double *arguments, double *results) {
    for (int i = 0; i < RESULTS; i++) results[i] = NAN;
    if (is_invalid(asked, arguments)) return 1;
    for (int slot = asked->first; slot < asked->end; slot++)
        if (isnan(arguments[slot])) return 0;
    if (vanishes(asked, arguments)) {
        memset(results, 0, RESULTS * sizeof *results);
        return 0;
    }
    tile *const w = hawkes_borrow(SLOTS * sizeof(tile));
    if (!w) return 1;
    for (int slot = asked->first; slot < asked->end; slot++) w[slot][0] = splat(arguments[slot]);
    block k = {w, TILE, RATES_VARY, NULL};
    kernel_for(asked)(&k);
    for (int i = 0; i < asked->results; i++) results[i] = first_lane(w[SLOT_VALUE + i][0]);
    hawkes_give_back(w);
    return 0;
}
