/* The avx2 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_tables.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx2,fma")

#define LANES 4
#define TILE 3
#define RUN hawkes_run_avx2

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"

END_TARGET
#endif
