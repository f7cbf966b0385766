/* What the solver's translation units share. */
#ifndef HAWKES_SOLVER_H
#define HAWKES_SOLVER_H

#include "hawkes_system.h"

/* Returns the order of a query, or 0 if it is malformed. Its points are checked as they come. */
HIDDEN int hawkes_query_order(const hawkes_query *query);

/* One path's routines. Each returns a status. */
typedef struct {
    int (*evaluate)(const linear_system *system, const hawkes_query *query,
                    further_derivatives further);
    int (*integrate)(const linear_system *system, const hawkes_integrated *query, double *by_marks);
} model_routines;

HIDDEN extern const model_routines hawkes_model_portable;
#if defined(HAWKES_AVX)
HIDDEN extern const model_routines hawkes_model_avx2;
#endif

#endif
