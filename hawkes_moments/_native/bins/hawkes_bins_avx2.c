/* The chain over bins on the avx2 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_bins.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx2,fma")

#define LANES 4
#define CHAIN_ROUTINES hawkes_chain_avx2

#include "hawkes_chain.h"

END_TARGET
#endif
