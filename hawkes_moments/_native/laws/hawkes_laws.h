/* The recursion before its expansion, at complex points z. The runtime's binding calls it.
 *
 * Time runs backwards through pieces, in each of which an event of type j counts w_j times:
 *
 *     G_j = z^(w_j) E[exp(M v_j)] - 1        beta_q' = -b_q beta_q + G_(type of q)
 *
 * Then log E[z^count] is the baselines times the integrals of G, plus beta times the excitation. */
#ifndef HAWKES_LAWS_H
#define HAWKES_LAWS_H

#include "hawkes_system.h"

typedef struct {
    size_t piece_count, weight_count, count;
    const double *spans;  /* [piece_count]; the last may be infinite */
    const int *weights;   /* [piece_count][types]: each a place among the distinct weights */
    const double *powers; /* [count][weight_count], complex: z^w - 1 */
    /* The marks' laws as atoms, with those of type j from first_atoms[j] up to first_atoms[j + 1]. */
    const int *first_atoms;
    const double *marks, *chances;
    double tolerance;
    int is_real; /* whether z is real but for a complex step, and so may be beyond the radius of convergence */
    double *integrals; /* [count][piece_count][types], complex. NaN where E[z^count] is infinite. */
    double *betas;     /* [count][piece_count][modes], complex: at the early end of each piece */
    hawkes_watch watch;
} hawkes_transform;

/* Returns a status. The modes are in the sequence in which a's entries first have them. */
HIDDEN int hawkes_model_transform(const hawkes_model *model, const hawkes_transform *query);

HIDDEN int hawkes_transform_portable(const linear_system *system, const hawkes_transform *query);
#if defined(HAWKES_AVX)
HIDDEN int hawkes_transform_avx2(const linear_system *system, const hawkes_transform *query);
HIDDEN int hawkes_transform_avx512(const linear_system *system, const hawkes_transform *query);
#endif

#endif
