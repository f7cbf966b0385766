/* The chain over bins on the portable path. */
#include "hawkes_arithmetic.h"
#include "hawkes_bins.h"

#if defined(HAWKES_VECTORS)
#define LANES 2
#else
#define LANES 1
#endif
#define CHAIN_ROUTINES hawkes_chain_portable

#include "hawkes_chain.h"
