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

/* The seeds' polynomials in |x| - centre, from the end of the piece before up to `end`. Their
 * coefficients lie by group of ROWS seeds, then by power from the highest, then by seed. */
typedef struct {
    double centre;
    double end;
    const double *polynomials;
    const unsigned short *shifts;  /* the rate of the exponential that multiplies each polynomial */
    const unsigned short *lengths; /* of each group's polynomials */
} seed_piece;

/* The seeds for one sign of x, as functions of |x|. Past the last piece, the closed forms serve. */
typedef struct {
    int count;
    int piece_count;
    const seed_piece *pieces;
    const double *closed_forms;
    const unsigned short *rates; /* from the seeds' end, with their repeats */
} seed_table;

/* Up to ROWS sums of the same windows of one pole. Each is a part of one of a sheet's functions. */
typedef struct {
    short pole;
    unsigned char first;
    unsigned char columns;
    unsigned char rows;
    unsigned short members[ROWS];
    unsigned short weights[ROWS];
} row_group;

/* Interval functions with marks that are wanted together. */
typedef struct {
    const double *coefficients;
    const row_group *groups; /* from the highest pole down, ended by the pole -1 */
    int count;
    const unsigned short *results;       /* each function's offset in the interval's region */
    const unsigned short *sensitivities; /* and that of its sensitivity */
} sheet;

enum { MOST_SHEETS = 6 };

typedef struct {
    const seed_table *seeds; /* for x >= 0, then for x < 0 */
    const sheet *sheets[MOST_SHEETS];
} sheet_set;

/* The sheets that a kernel needs on one interval. */
typedef struct {
    int order;
    int region;
    int count;
    sheet_set values;
    sheet_set slopes; /* minus their derivatives in d */
} sheet_plan;

/* By order: how far above 0 the polynomials serve. */
HIDDEN extern const double hawkes_reach[HAWKES_MAX_ORDER];

/* The arguments of one point, in the sequence of their slots. Its results are the value, and the
 * derivatives in nu, a, b and any moments of the marks. */
enum { ARGUMENTS = SLOT_POINT_0 + HAWKES_MAX_ORDER, RESULTS = 4 + HAWKES_MAX_ORDER };

/* The moments' slots run downwards, so that a point's arguments have no gap. */
#define SLOT_MARK(k) (SLOT_MARK_1 + 1 - (k))

/* What is wanted of each point: a valid kernel, its number of results, and its arguments' slots. */
typedef struct {
    int statistic, order, start, results, first, end;
    int moments; /* how many the marks have in those slots, or 0 without marks */
} request;

/* Evaluates one point with a wide exponent, or gives NaN. Returns whether it was invalid, or
 * found no memory. */
HIDDEN int hawkes_settle(const request *asked, const double *arguments, double *results);

/* Does the same by the fastest kernel whose result stands. */
HIDDEN int hawkes_run_scalar(const request *asked, const double *arguments, double *results);

/* Makes the mean mark in a point's arguments invalid, unless its moments are possible. */
HIDDEN void hawkes_screen_scalar(const request *asked, double *arguments);

/* Gives every point NaN, in its value and some derivatives. Returns the number of points. */
HIDDEN size_t hawkes_refuse(const hawkes_batch *batch, int derivatives);

/* Evaluate a batch whose arguments are given by slot. Return how many points were invalid. */
HIDDEN size_t hawkes_run_portable(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
#if defined(HAWKES_AVX)
HIDDEN size_t hawkes_run_avx2(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
HIDDEN size_t hawkes_run_avx512(const hawkes_batch *batch, const request *asked, const hawkes_array *from);
#endif

/* Evaluates one point. The functions of hawkes.h and the runtime's bindings all come here. */
HIDDEN double hawkes_point(int statistic, int n, const double *points, double width, double nu,
                           double a, double b, int start, double intensity, double *gradient);

/* The same with `count` moments of the marks, and so with 3 + count derivatives. */
HIDDEN double hawkes_marked_point(int statistic, int n, const double *points, double width,
                                  double nu, double a, double b, const double *marks, int count,
                                  int start, double intensity, double *gradient);

static inline int takes_order(int statistic) { return TAKING_ORDER >> statistic & 1; }
static inline int takes_width(int statistic) { return TAKING_WIDTH >> statistic & 1; }
static inline int takes_rates(int statistic) { return TAKING_RATES >> statistic & 1; }

#endif
