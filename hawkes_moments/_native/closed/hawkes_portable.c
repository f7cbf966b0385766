/* The portable path. */
#include "hawkes_arithmetic.h"
#include "hawkes_tables.h"

#if defined(HAWKES_VECTORS)
#define LANES 2
#define TILE 3
#define RUN hawkes_run_portable

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_batch.h"
#endif
