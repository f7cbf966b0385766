/* General models on the portable path. */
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

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#define LANES 2
#define MODEL_ROUTINES hawkes_model_portable

#include "hawkes_general.h"
