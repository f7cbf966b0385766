/* The entry to the solver: checks a query, opens the model's system, and hands both to a path. */
#include "hawkes_entry.h"
#include "hawkes_solver.h"

int hawkes_query_order(const hawkes_query *q) {
    if (!q || !q->value || !q->repeats || q->factor_count < 1 || q->factor_count > HAWKES_MAX_ORDER) return 0;
    if (q->start < 0 || q->start >= STARTS || (q->start == HAWKES_GIVEN && !q->excitation.data)) return 0;
    if (!q->by_nu != !q->by_a || !q->by_a != !q->by_b || (q->term_count && !q->terms)) return 0;
    for (const hawkes_term *t = q->terms; t && t != q->terms + q->term_count; t++) {
        if (t->factor < 0 || t->factor >= q->factor_count || t->kind < 0 || t->kind > HAWKES_CONSTANT) return 0;
    }
    int order = 0;
    for (int f = 0; f < q->factor_count; f++) {
        if (q->repeats[f] < 1 || q->repeats[f] > HAWKES_MAX_ORDER) return 0;
        order += q->repeats[f];
    }
    return order;
}

static const model_routines *routines(void) {
#if defined(HAWKES_AVX)
    if (path() >= AVX2) return &hawkes_model_avx2;
#endif
    return &hawkes_model_portable;
}

int hawkes_evaluate_further(const hawkes_model *model, const hawkes_query *query,
                            further_derivatives further) {
    const int order = hawkes_query_order(query);
    if (!order) return HAWKES_INVALID;
    held_watch held = {query->watch, hold()};
    hawkes_query watched = *query;
    watched.watch = (hawkes_watch){ask_caller, &held};
    linear_system system;
    int status = hawkes_open_system(&system, model, order);
    if (!status) status = routines()->evaluate(&system, &watched, further);
    hawkes_close_system(&system);
    restore(held.saved);
    return status;
}

int hawkes_model_evaluate(const hawkes_model *model, const hawkes_query *query) {
    return hawkes_evaluate_further(model, query, (further_derivatives){NULL, NULL});
}

int hawkes_integrate_further(const hawkes_model *model, const hawkes_integrated *query,
                             double *by_marks) {
    if (!query || !query->value || !query->by_nu != !query->by_a || !query->by_a != !query->by_b) return HAWKES_INVALID;
    held_watch held = {query->watch, hold()};
    hawkes_integrated watched = *query;
    watched.watch = (hawkes_watch){ask_caller, &held};
    linear_system system;
    int status = hawkes_open_system(&system, model, query->order);
    if (!status) status = routines()->integrate(&system, &watched, by_marks);
    hawkes_close_system(&system);
    restore(held.saved);
    return status;
}

int hawkes_model_integrate(const hawkes_model *model, const hawkes_integrated *query) {
    return hawkes_integrate_further(model, query, NULL);
}

int hawkes_model_integrated_cumulant(const hawkes_model *model, int order, double *result, hawkes_watch watch) {
    return hawkes_model_integrate(model, &(hawkes_integrated){.order = order, .value = result, .watch = watch});
}
