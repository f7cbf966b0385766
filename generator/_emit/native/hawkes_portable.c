/* The portable path. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#else
#pragma GCC optimize("fp-contract=off")
#endif

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "hawkes_tables.h"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#define LANES 2
#define TILE 3
#define RUN hawkes_run_portable

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"
