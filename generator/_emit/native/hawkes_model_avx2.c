/* General models on the avx2 path. It serves processors with AVX-512 too. */
#include "hawkes_arithmetic.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define MODEL_ROUTINES hawkes_model_avx2

#include "hawkes_general.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
