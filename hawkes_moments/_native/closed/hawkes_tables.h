/* What the closed kernels' translation units share: the form of the tables, and their own functions. */
#ifndef HAWKES_TABLES_H
#define HAWKES_TABLES_H

#include "hawkes_base.h"

/* ROWS polynomials in rho, with powers first to first + columns - 1. */
typedef struct {
    unsigned short first, columns;
    unsigned short basis[ROWS]; /* what each multiplies, in a closed form */
} table_group;

typedef struct {
    const double *coefficients; /* by group, then column, then row */
    const table_group *groups;
    unsigned short count;
    unsigned short shift; /* the offset of the exponential that multiplies a polynomial */
} table_piece;

enum { CLOSED, POSITIVE, NEGATIVE, PIECES };

typedef struct {
    table_piece pieces[PIECES];
    unsigned short dimension; /* the power of time */
    unsigned short weights;   /* the slot of the powers of rho, or of their derivatives */
    unsigned short result;    /* an offset in each interval's region */
} table_entry;

/* Entries that switch from polynomial to closed form at the same x, and their intervals.
 * A plan is an array of requests, ended by one without entries. */
typedef struct {
    const table_entry *const *entries; /* ended by NULL */
    double reach_positive, reach_negative;
    int count;
    unsigned short regions[HAWKES_MAX_ORDER + 1];
} table_request;

/* By order: how far above 0 the polynomials serve. */
HIDDEN extern const double hawkes_reach[HAWKES_MAX_ORDER];

/* The arguments of one point, in the sequence of their slots. */
enum { ARGUMENTS = SLOT_POINT_0 + HAWKES_MAX_ORDER, RESULTS = 4 };

/* What is wanted of each point: a valid kernel, its number of results, and its arguments' slots. */
typedef struct {
    int statistic, order, start, results, first, end;
} request;

/* Evaluates one point with a wide exponent, or gives NaN. Returns whether it was invalid, or
 * found no memory. */
HIDDEN int hawkes_settle(const request *asked, const double *arguments, double *results);

/* Does the same by the fastest kernel whose result stands. */
HIDDEN int hawkes_run_scalar(const request *asked, const double *arguments, double *results);

/* Gives every point NaN, and returns their number. */
HIDDEN size_t hawkes_refuse(const hawkes_batch *batch);

/* Evaluate a batch whose arguments are given by slot. Return how many points were invalid. */
HIDDEN size_t hawkes_run_portable(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
#if defined(HAWKES_AVX)
HIDDEN size_t hawkes_run_avx2(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
HIDDEN size_t hawkes_run_avx512(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
#endif

/* Evaluates one point. The functions of hawkes.h and the runtime's bindings all come here. */
HIDDEN double hawkes_point(int statistic, int n, const double *points, double width, double nu,
                           double a, double b, int start, double intensity, double *gradient);

static inline int takes_order(int statistic) { return TAKING_ORDER >> statistic & 1; }
static inline int takes_width(int statistic) { return TAKING_WIDTH >> statistic & 1; }
static inline int takes_rates(int statistic) { return TAKING_RATES >> statistic & 1; }

#endif
