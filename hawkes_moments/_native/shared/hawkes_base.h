/* What every translation unit begins with. */
#ifndef HAWKES_BASE_H
#define HAWKES_BASE_H

#include "hawkes.h"
#include "hawkes_compiler.h"
#include "hawkes_constants.h"

/* Words of the printed stages. */
#define END }
#define K(constant) splat(constant)
#define LET const real

/* Lends memory that is aligned for any vector, or gives NULL. A workspace is too large for a
 * small stack. */
HIDDEN void *hawkes_borrow(size_t size);
HIDDEN void hawkes_give_back(void *memory);

#endif
