/* What this engine's translation units share, and what the runtime's bindings call. */
#ifndef HAWKES_BINS_H
#define HAWKES_BINS_H

#include "hawkes_system.h"

/* Arrays in the shapes of nu, a, the derivatives in b, and the model's marks. */
typedef struct {
    double *nu, *a, *b;
    double *marks; /* or NULL, to hold them fixed */
} parameters;

typedef struct bin_plan bin_plan;

/* One path's routines. They skip the points with NaN, and `pull` adds to arrays that are 0. */
typedef struct {
    int (*open)(void **chain, const bin_plan *plan, const hawkes_watch *watch);
    int (*pull)(void *chain, const double *weights, parameters by, const hawkes_watch *watch);
    int (*push)(void *chain, parameters direction, double *changes, const hawkes_watch *watch);
    void (*close)(void *chain);
} chain_routines;

struct bin_plan {
    linear_system system;
    hawkes_bins query;
    size_t each, decays; /* numbers in a point's value, and in a derivative in b */
    int differentiable, modes;
    const chain_routines *routines; /* or NULL, if the solver takes one number at a time */
    void *chain;
};

/* Evaluates a query, and keeps what its derivatives need if it is to be `differentiable`. The
 * model and the bins must outlive the plan, which is to be closed whatever the status. */
HIDDEN int hawkes_open_bins(bin_plan *plan, const hawkes_model *model, const hawkes_bins *query, int differentiable);
HIDDEN void hawkes_close_bins(bin_plan *plan);

/* Gives the gradient of a weighted sum of the values, or without weights that of each value. */
HIDDEN int hawkes_pull_bins(bin_plan *plan, const double *weights, parameters by, hawkes_watch watch);

/* Gives the values' derivatives in one direction. */
HIDDEN int hawkes_push_bins(bin_plan *plan, parameters direction, double *changes, hawkes_watch watch);

/* The same by the solver. It fills `values`, with their derivatives if there is a direction. Or it
 * gives the gradient `by`, as `hawkes_pull_bins` does. */
typedef struct {
    double *values;
    const double *weights;
    const parameters *direction, *by;
} solver_task;

HIDDEN int hawkes_solve_bins(const bin_plan *plan, solver_task task, hawkes_watch watch);

static inline int has_nan(const double *x, int count) {
    int found = 0;
    while (count--) found |= x[count] != x[count];
    return found;
}

HIDDEN extern const chain_routines hawkes_chain_portable;
#if defined(HAWKES_AVX)
HIDDEN extern const chain_routines hawkes_chain_avx2, hawkes_chain_avx512;
#endif

#endif
