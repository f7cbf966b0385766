/* A general model as a linear system, which the engines for models share.
 *
 * Terms with the same receiving type and decay are one mode. Time runs backwards. For a set S of
 * factors, with `couple` giving v_j = sum of a * beta over the terms that type j excites:
 *
 *     G_j = (sums over the partitions of S) + E[M_j] v_j
 *     beta_q' = -b_q beta_q + G_(type of q)        alpha' = sum of nu_j G_j */
#ifndef HAWKES_SYSTEM_H
#define HAWKES_SYSTEM_H

#include <string.h>

#include "hawkes_base.h"

/* A term with a jump that is not zero. */
typedef struct {
    double a;
    int mode;
} excitation_link;

typedef struct {
    const hawkes_model *model;
    size_t entries; /* of a */
    int types, modes, decay_count;
    double *decays;               /* the distinct ones, increasing */
    int *mode_of;                 /* by entry */
    int *type_of, *decay_of;      /* by mode */
    excitation_link *links;       /* by the type that excites */
    size_t *first_link;           /* likewise, and one more */
    double *mean_marks;           /* by type */
    double fastest;               /* a bound on the size of the system's eigenvalues */
    int inhibits, has_zero_jumps; /* whether some jump is negative, or some mean jump zero */
} linear_system;

/* Checks a model for statistics of an order, and finds its modes. Returns a status. */
HIDDEN int hawkes_open_system(linear_system *system, const hawkes_model *model, int order);
HIDDEN void hawkes_close_system(linear_system *system);

/* Room for the derivatives that the queries of hawkes.h have none for. Each is NULL, or has a row
 * wherever `by_a` has one. */
typedef struct {
    double *by_marks; /* rows in the shape of the model's marks */
    double *by_start; /* rows in the shape of a, for a given excitation */
} further_derivatives;

/* hawkes_model_evaluate and hawkes_model_integrate, with those too. */
HIDDEN int hawkes_evaluate_further(const hawkes_model *model, const hawkes_query *query,
                                   further_derivatives further);
HIDDEN int hawkes_integrate_further(const hawkes_model *model, const hawkes_integrated *query,
                                    double *by_marks);

/* Copies the derivatives of one value to those of an equal one. */
static inline void copy_row(double *rows, size_t length, size_t to, size_t from) {
    memcpy(rows + to * length, rows + from * length, length * sizeof(double));
}

/* The numbers in a model's marks, and the place of E[M^k] among them. */
static inline size_t mark_entries(const hawkes_model *model) {
    return model->marks ? (size_t)model->types * (size_t)model->moment_count : 0;
}

static inline size_t moment_place(const hawkes_model *model, int type, int k) {
    return (size_t)type * (size_t)model->moment_count + (size_t)k - 1;
}

static inline double mark_moment(const hawkes_model *model, int type, int k) {
    return k && model->marks ? model->marks[moment_place(model, type, k)] : 1;
}

#endif
