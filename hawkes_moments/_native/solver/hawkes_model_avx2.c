/* General models on the avx2 path. It serves processors with AVX-512 too. */
#include "hawkes_arithmetic.h"
#include "hawkes_solver.h"

#if defined(HAWKES_AVX)
#include <immintrin.h>
BEGIN_TARGET("avx2,fma")

#define LANES 4
#define MODEL_ROUTINES hawkes_model_avx2

#include "hawkes_general.h"

END_TARGET
#endif
