/* A count's generating function on the portable path. */
#include "hawkes_arithmetic.h"
#include "hawkes_laws.h"

#if defined(HAWKES_VECTORS)
#define LANES 2
#else
#define LANES 1
#endif
#define TRANSFORM hawkes_transform_portable

#include "hawkes_transform.h"
