/* General models on the avx2 path. It serves processors with AVX-512 too. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#else
#pragma GCC optimize("fp-contract=off")
#endif

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "hawkes_system.h"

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
