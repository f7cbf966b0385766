/* The choice of a vector path. */
#include <stdlib.h>
#include <string.h>

#include "hawkes_entry.h"

#if defined(__FAST_MATH__) || defined(_M_FP_FAST)
#error "these kernels need IEEE arithmetic: build them without -ffast-math"
#endif

#if defined(HAWKES_VECTORS)
static const char *const path_names[PATHS] = {"portable", "avx2", "avx512"};

int hawkes_known_path = -1;

int hawkes_find_path(void) {
    int widest = PORTABLE;
#if defined(HAWKES_AVX)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        widest = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? AVX512 : AVX2;
#endif
    const char *asked = getenv("HAWKES_MOMENTS_SIMD");
    for (int narrower = 0; asked && narrower < widest; narrower++)
        if (strcmp(asked, path_names[narrower]) == 0) widest = narrower;
    __atomic_store_n(&hawkes_known_path, widest, __ATOMIC_RELAXED);
    return widest;
}

const char *hawkes_simd_path(void) { return path_names[path()]; }
#else
const char *hawkes_simd_path(void) { return "scalar"; }
#endif
