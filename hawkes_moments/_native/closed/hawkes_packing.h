/* Moves some lanes of a vector to its front, and back. A set of lanes has a bit for each. */
#include "hawkes_partitions.h"

#if LANES == 8
#define permuted(x, bytes) _mm512_permutexvar_pd(_mm512_cvtepu8_epi64(_mm_cvtsi64_si128((int64_t)(bytes))), x)
#elif LANES == 4
#define permuted(x, bytes) \
    ((real)_mm256_permutevar8x32_ps((__m256)(x), _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)(bytes)))))
#endif

/* Moves a set of lanes to the front, and the others behind them. */
INLINE real partitioned(real x, unsigned lanes) {
#if LANES == 2
    return lanes == 2 ? (real){x[1], x[0]} : x;
#else
    return permuted(x, to_front[lanes]);
#endif
}

/* Moves the front lanes to a set of lanes. What the others get is not defined. */
INLINE real spread(real x, unsigned lanes) {
#if LANES == 2
    return partitioned(x, lanes);
#else
    return permuted(x, from_front[lanes]);
#endif
}
