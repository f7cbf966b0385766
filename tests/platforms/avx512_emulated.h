/* Stands in for immintrin.h, so that the AVX-512 path runs on a processor that lacks it. */
#include <stdint.h>

typedef double eight __attribute__((vector_size(64)));
typedef unsigned char __mmask8;

#define LANE_BY_LANE(result) ({ eight r; for (int i = 0; i < 8; i++) r[i] = result; r; })
#define EMULATED static __attribute__((noinline, unused))

EMULATED eight emulated_fma(eight x, eight y, eight z) { return LANE_BY_LANE(__builtin_fma(x[i], y[i], z[i])); }
EMULATED eight _mm512_min_pd(eight x, eight y) { return LANE_BY_LANE(x[i] < y[i] ? x[i] : y[i]); }
EMULATED eight _mm512_max_pd(eight x, eight y) { return LANE_BY_LANE(x[i] > y[i] ? x[i] : y[i]); }
EMULATED eight _mm512_mask_blend_pd(__mmask8 m, eight x, eight y) { return LANE_BY_LANE(m >> i & 1 ? y[i] : x[i]); }
EMULATED eight _mm512_permutexvar_pd(uint64_t bytes, eight x) { return LANE_BY_LANE(x[bytes >> 8 * i & 7]); }

EMULATED __mmask8 emulated_less(eight x, eight y) {
    unsigned m = 0;
    for (int i = 0; i < 8; i++) m |= (unsigned)(x[i] < y[i]) << i;
    return (__mmask8)m;
}

#define __builtin_ia32_vfmaddpd512_mask(x, y, z, ...) emulated_fma(x, y, z)
#define _mm512_cmp_pd_mask(x, y, predicate) emulated_less(x, y)
#define _mm512_cvtepu8_epi64(bytes) ((uint64_t)(bytes))
#define _mm_cvtsi64_si128(bytes) (bytes)
