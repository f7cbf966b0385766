/* A count's generating function on the avx512 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_laws.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx512f,avx512dq,avx2,fma")

#define LANES 8
#define TRANSFORM hawkes_transform_avx512

#include "hawkes_transform.h"

END_TARGET
#endif
