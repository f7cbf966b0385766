/* Arithmetic on vectors of points. The including file defines LANES, the doubles in one.
 *
 * Every fused multiply-add is explicit, so a result does not depend on what the compiler
 * inlines, and the AVX2 and AVX-512 paths agree to the last bit. */
#define ALL_LANES ((1u << LANES) - 1)

#if LANES == 1
typedef double real;
#define splat(c) ((double)(c))
#define first_lane(x) (x)

/* Shifts a double's bits to the left by a fraction's length. */
INLINE real as_exponent(real x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits <<= 52;
    memcpy(&x, &bits, sizeof bits);
    return x;
}
#else
typedef double real __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define splat(c) ((double)(c) - (real){0})
#define first_lane(x) ((x)[0])
#define magnitude(x) ((real)((bits)(x) & (UINT64_MAX >> 1)))
#define as_exponent(x) ((real)((bits)(x) << 52))
#endif

#define add(x, y) ((x) + (y))
#define sub(x, y) ((x) - (y))
#define mul(x, y) ((x) * (y))
#define quotient(x, y) ((x) / (y))
#define nudge(b) ((b) * NUDGE)

#if LANES == 1
typedef unsigned mask;
#if defined(HAWKES_AVX) || (defined(HAWKES_VECTORS) && defined(__aarch64__))
#define mad(x, y, z) __builtin_fma(x, y, z)
#else
#define mad(x, y, z) ((x) * (y) + (z))
#endif
#if defined(HAWKES_VECTORS)
#define magnitude(x) __builtin_fabs(x)
#else
#define magnitude(x) fabs(x)
#endif
#define less(x, y) ((mask)((x) < (y)))
#define choose(m, x, y) ((m) ? (x) : (y))
INLINE unsigned lanes_of(mask m) { return (unsigned)m; }
INLINE real lesser(real x, real y) { return x < y ? x : y; }
INLINE real greater(real x, real y) { return y < x ? x : y; }
#elif LANES == 8
typedef __mmask8 mask;
#if defined(__clang__)
#define mad(x, y, z) ((real)_mm512_fmadd_pd(x, y, z))
#else /* GCC compiles the built-in much faster than the inline function around it */
#define mad(x, y, z) __builtin_ia32_vfmaddpd512_mask(x, y, z, 0xff, _MM_FROUND_CUR_DIRECTION)
#endif
#define lesser(x, y) ((real)_mm512_min_pd(x, y))
#define greater(x, y) ((real)_mm512_max_pd(x, y))
#define less(x, y) _mm512_cmp_pd_mask(x, y, _CMP_LT_OQ)
#define choose(m, x, y) ((real)_mm512_mask_blend_pd(m, y, x))
#define lanes_of(m) ((unsigned)(m))
#elif LANES == 4
typedef bits mask;
#if defined(__clang__)
#define mad(x, y, z) ((real)_mm256_fmadd_pd(x, y, z))
#else
#define mad(x, y, z) __builtin_ia32_vfmaddpd256(x, y, z)
#endif
#define lesser(x, y) ((real)_mm256_min_pd(x, y))
#define greater(x, y) ((real)_mm256_max_pd(x, y))
#define less(x, y) ((mask)_mm256_cmp_pd(x, y, _CMP_LT_OQ))
#define choose(m, x, y) ((real)_mm256_blendv_pd(y, x, (real)(m)))
#define lanes_of(m) ((unsigned)_mm256_movemask_pd((real)(m)))
#else
typedef bits mask;
#if defined(__aarch64__)
#include <arm_neon.h>
#define mad(x, y, z) ((real)vfmaq_f64((float64x2_t)(z), (float64x2_t)(x), (float64x2_t)(y)))
#else
#define mad(x, y, z) ((x) * (y) + (z))
#endif
#define less(x, y) ((mask)((x) < (y)))
INLINE real choose(mask m, real x, real y) { return (real)((m & (bits)x) | (~m & (bits)y)); }
INLINE real lesser(real x, real y) { return choose(less(x, y), x, y); }
INLINE real greater(real x, real y) { return choose(less(y, x), x, y); }
INLINE unsigned lanes_of(mask m) { return (unsigned)((m[0] & 1) | (m[1] & 2)); }
#endif

INLINE real loaded(const void *from) {
    real x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void store(double *to, real x) { memcpy(to, &x, sizeof x); }

INLINE double read_at(const char *from, ptrdiff_t offset) {
    double x;
    memcpy(&x, from + offset, sizeof x);
    return x;
}

#define where_less(x, y, yes, no) choose(less(x, y), yes, no)

/* z - x * y, which keeps its digits however close the two are. */
INLINE real less_product(real z, real x, real y) {
#if LANES > 2 || (LANES == 1 && defined(HAWKES_AVX)) || (defined(HAWKES_VECTORS) && defined(__aarch64__))
    return mad(-x, y, z);
#else /* without a fused multiply-add, Dekker's halves multiply exactly */
    const real product = x * y;
    const real x_scaled = x * 134217729.0;
    const real y_scaled = y * 134217729.0;
    const real x_high = x_scaled - (x_scaled - x);
    const real y_high = y_scaled - (y_scaled - y);
    const real x_low = x - x_high;
    const real y_low = y - y_high;
    const real middle = ((x_high * y_high - product) + x_high * y_low) + x_low * y_high;
    return (z - product) - (middle + x_low * y_low);
#endif
}

/* exp(-x) = 2^k exp(r). Returns exp(r) - 1 and sets 2^k, which is exactly 0 beyond the normal range. */
INLINE real exponential_parts(real x, real *power) {
    const real rounder = splat(0x1.8p52 + 1023);
    const real biased = mad(x, splat(-0x1.71547652b82fep0), rounder), k = rounder - biased;
    const real r = mad(k, splat(0x1.a39ef35793c76p-33), mad(k, splat(0x1.62e42feep-1), -x));
    const real square = r * r;
#define FIRST(high, low) real odd = splat(high), even = splat(low);
#define NEXT(high, low) odd = mad(odd, square, splat(high)), even = mad(even, square, splat(low));
    EXPONENTIAL(FIRST, NEXT)
#undef FIRST
#undef NEXT
    *power = as_exponent(biased);
    return mad(mad(odd, r, even), square, r);
}

/* exp(-x), for x >= 0. */
INLINE real fade(real x) {
    real power;
    const real excess = exponential_parts(lesser(x, splat(709.1)), &power);
    return (excess + 1.0) * power;
}

/* 1 - exp(-x), for x >= 0, with its own digits near 0. */
INLINE real rise(real x) {
    real power;
    const real excess = exponential_parts(lesser(x, splat(709.1)), &power);
    return mad(-excess, power, 1.0 - power);
}

/* exp(-x) for any x. The clamp makes 2^k infinite beyond the range. */
INLINE real decay(real x) { return fade(greater(x, splat(-709.8))); }
