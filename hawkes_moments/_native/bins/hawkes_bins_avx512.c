/* The chain over bins on the avx512 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_bins.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx512f,avx512dq,avx2,fma")

#define LANES 8
#define CHAIN_ROUTINES hawkes_chain_avx512

#include "hawkes_chain.h"

END_TARGET
#endif
