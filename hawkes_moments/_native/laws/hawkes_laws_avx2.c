/* A count's generating function on the avx2 path. */
#include "hawkes_arithmetic.h"
#include "hawkes_laws.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx2,fma")

#define LANES 4
#define TRANSFORM hawkes_transform_avx2

#include "hawkes_transform.h"

END_TARGET
#endif
