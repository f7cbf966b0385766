/* The avx2 path. */
#include "hawkes_arithmetic.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define TILE 3
#define RUN hawkes_run_avx2

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
