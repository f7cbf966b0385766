/* General models on the portable path. */
#include "hawkes_arithmetic.h"
#include "hawkes_solver.h"

#if defined(HAWKES_VECTORS)
#define LANES 2
#else
#define LANES 1
#endif
#define MODEL_ROUTINES hawkes_model_portable

#include "hawkes_general.h"
