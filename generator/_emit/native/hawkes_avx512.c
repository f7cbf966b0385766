/* The avx512 path. */
#include "hawkes_arithmetic.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx2,fma")
#endif

#define LANES 8
#define TILE 4
#define RUN hawkes_run_avx512

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
