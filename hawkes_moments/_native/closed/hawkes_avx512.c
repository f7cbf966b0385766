/* The avx512 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_tables.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx512f,avx512dq,avx2,fma")

#define LANES 8
#define TILE 4
#define RUN hawkes_run_avx512

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"

END_TARGET
#endif
