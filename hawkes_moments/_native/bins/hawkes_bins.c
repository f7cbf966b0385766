/* The entry to the stationary cumulants of bins: checks a query, and picks the way to answer it. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "hawkes_bins.h"
#include "hawkes_entry.h"

static int is_valid(const linear_system *s, const hawkes_bins *q) {
    const hawkes_model *const model = s->model;
    const size_t terms = (size_t)model->terms, row = s->entries / (size_t)s->types;
    if (model->edge_count || !(s->decays[0] > 0) || !(q->width >= 0 && isfinite(q->width))) return 0;
    if (q->count && (!q->bins || !q->value)) return 0;
    for (size_t i = 0; i < q->count * (size_t)q->order; i++)
        if (fabs(q->bins[i]) > 0x1p53 || q->bins[i] > floor(q->bins[i])) return 0;
    for (size_t e = 0; q->shared_decays && e < s->entries; e++)
        if (model->b[e] != model->b[e / row * row + e % terms]) return 0;
    return 1;
}

static double monomials_in(int degree, double variables) {
    double count = 1;
    for (int k = 1; k <= degree; k++) count *= (variables + k - 1) / k;
    return count;
}

/* Returns the numbers that one substitution writes, for each output. */
static double pairs_in(int order, double variables) {
    double pairs = 0;
    for (int level = 0; level < order; level++)
        for (int a = 1; level + a <= order; a++)
            pairs += monomials_in(level, variables) * monomials_in(a, variables) * monomials_in(order - level - a, variables);
    return pairs;
}

/* Weighs rough counts of multiplications: the chain's, once, against the solver's for each number. */
static int suits_the_chain(const bin_plan *plan) {
    const int order = plan->query.order;
    const double types = plan->system.types, variables = plan->modes + types;
    const double pairs = pairs_in(order, variables) + variables * pairs_in(order - 1, variables);
    const double by_chain = 20 * pairs * (variables + 20);
    const double by_number = ldexp(20.0 * order, order) * (256.0 * plan->system.modes + 32 * types * types + 500);
    const double by_solver = (double)plan->query.count * monomials_in(order, types) * by_number + 4e5 * plan->system.decay_count;
    return order == 1 || (pairs < (plan->differentiable ? 4e6 : 3e7) && by_chain < by_solver);
}

static const chain_routines *routines_for(const bin_plan *plan) {
#if defined(HAWKES_AVX)
    /* Few variables leave the wider lanes idle, and both paths give the same bits. */
    if (path() == AVX512 && plan->modes + plan->system.types > 12) return &hawkes_chain_avx512;
    if (path() >= AVX2) return &hawkes_chain_avx2;
#endif
    return (void)plan, &hawkes_chain_portable;
}

static void fill(double *to, size_t count, double x) {
    for (size_t i = 0; i < count; i++) to[i] = x;
}

INLINE int point_is_nan(const bin_plan *plan, size_t i) {
    return has_nan(plan->query.bins + i * (size_t)plan->query.order, plan->query.order);
}

/* Gives NaN to the points that have it, in an array with some numbers for each of a value's. */
static void spread_nan(const bin_plan *plan, double *results, size_t numbers) {
    for (size_t i = 0; i < plan->query.count; i++)
        if (point_is_nan(plan, i)) fill(results + i * plan->each * numbers, plan->each * numbers, NAN);
}

void hawkes_close_bins(bin_plan *plan) {
    if (plan->routines) plan->routines->close(plan->chain);
    hawkes_close_system(&plan->system);
    memset(plan, 0, sizeof *plan);
}

static int evaluate(bin_plan *plan, held_watch *held) {
    const linear_system *const s = &plan->system;
    const hawkes_bins *const q = &plan->query;
    if (!is_valid(s, q) || pow(s->types, q->order) * (double)q->count > (double)(SIZE_MAX >> 4)) return HAWKES_INVALID;
    plan->each = 1;
    for (int k = 0; k < q->order; k++) plan->each *= (size_t)s->types;
    plan->decays = q->shared_decays ? s->entries / (size_t)s->types : s->entries;
    plan->modes = s->modes;
    if (plan->differentiable && q->shared_decays) plan->modes = (int)plan->decays;
    else if (plan->differentiable && (size_t)s->modes < s->entries) plan->modes = 2 * s->modes;
    if (!q->count) return HAWKES_DONE;
    spread_nan(plan, q->value, 1);
    if (q->width == 0 || suits_the_chain(plan)) {
        plan->routines = routines_for(plan);
        const int status = plan->routines->open(&plan->chain, plan, &(hawkes_watch){ask_caller, held});
        if (status != HAWKES_TOO_LONG) return status;
        plan->routines->close(plan->chain);
        plan->routines = NULL;
    }
    return hawkes_solve_bins(plan, (solver_task){.values = q->value}, (hawkes_watch){ask_caller, held});
}

int hawkes_open_bins(bin_plan *plan, const hawkes_model *model, const hawkes_bins *query, int differentiable) {
    *plan = (bin_plan){.query = *query, .differentiable = differentiable};
    held_watch held = {query->watch, hold()};
    int status = hawkes_open_system(&plan->system, model, query->order);
    if (!status) status = evaluate(plan, &held);
    restore(held.saved);
    return status;
}

INLINE parameters row_of(const bin_plan *plan, parameters by, size_t i) {
    by.nu += i * (size_t)plan->system.types;
    by.a += i * plan->system.entries;
    by.b += i * plan->decays;
    if (by.marks) by.marks += i * mark_entries(plan->system.model);
    return by;
}

static void fill_rows(const bin_plan *plan, parameters by, size_t rows, double x) {
    fill(by.nu, rows * (size_t)plan->system.types, x);
    fill(by.a, rows * plan->system.entries, x);
    fill(by.b, rows * plan->decays, x);
    if (by.marks) fill(by.marks, rows * mark_entries(plan->system.model), x);
}

/* Runs the chain backwards for each value, or forwards for each parameter if those are fewer. */
static int differentiate_each(const bin_plan *plan, parameters by, const hawkes_watch *watch) {
    const size_t values = plan->query.count * plan->each;
    const size_t moments = by.marks ? mark_entries(plan->system.model) : 0;
    const size_t types = (size_t)plan->system.types;
    const size_t sizes[] = {types, plan->system.entries, plan->decays, moments};
    const size_t count = sizes[0] + sizes[1] + sizes[2] + sizes[3];
    double *const columns[] = {by.nu, by.a, by.b, by.marks};
    double *const unit = calloc(values + count, sizeof(double));
    if (!unit) return HAWKES_NO_MEMORY;
    int status = HAWKES_DONE;
    for (size_t i = 0; values <= count && i < values && !status; i++) {
        unit[i] = 1;
        status = plan->routines->pull(plan->chain, unit, row_of(plan, by, i), watch);
        unit[i] = 0;
    }
    double *const unit_marks = moments ? unit + count - moments : NULL;
    const parameters direction = {unit, unit + sizes[0], unit + sizes[0] + sizes[1], unit_marks};
    for (size_t which = 0, moved = 0; values > count && which < 4; which++)
        for (size_t k = 0; k < sizes[which] && !status; k++, moved++) {
            unit[moved] = 1;
            status = plan->routines->push(plan->chain, direction, unit + count, watch);
            unit[moved] = 0;
            for (size_t i = 0; i < values; i++) columns[which][i * sizes[which] + k] = unit[count + i];
        }
    free(unit);
    return status;
}

int hawkes_pull_bins(bin_plan *plan, const double *weights, parameters by, hawkes_watch watch) {
    held_watch held = {watch, hold()};
    watch = (hawkes_watch){ask_caller, &held};
    fill_rows(plan, by, weights ? 1 : plan->query.count * plan->each, 0);
    const int status = !plan->query.count ? HAWKES_DONE
                       : !plan->routines  ? hawkes_solve_bins(plan, (solver_task){.weights = weights, .by = &by}, watch)
                       : weights          ? plan->routines->pull(plan->chain, weights, by, &watch)
                                          : differentiate_each(plan, by, &watch);
    for (size_t i = 0; i < plan->query.count; i++)
        for (size_t k = i * plan->each; point_is_nan(plan, i) && k < (i + 1) * plan->each; k++)
            if (!weights || weights[k] != 0) fill_rows(plan, row_of(plan, by, weights ? 0 : k), 1, NAN);
    restore(held.saved);
    return status;
}

int hawkes_push_bins(bin_plan *plan, parameters direction, double *changes, hawkes_watch watch) {
    held_watch held = {watch, hold()};
    watch = (hawkes_watch){ask_caller, &held};
    spread_nan(plan, changes, 1);
    const int status = !plan->query.count ? HAWKES_DONE
                       : plan->routines   ? plan->routines->push(plan->chain, direction, changes, &watch)
                                          : hawkes_solve_bins(plan, (solver_task){.values = changes, .direction = &direction}, watch);
    restore(held.saved);
    return status;
}

int hawkes_model_bin_cumulant(const hawkes_model *model, const hawkes_bins *query) {
    if (!query || !query->by_nu != !query->by_a || !query->by_a != !query->by_b) return HAWKES_INVALID;
    bin_plan plan;
    int status = hawkes_open_bins(&plan, model, query, query->by_a != NULL);
    if (!status && query->by_a) {
        const parameters by = {query->by_nu, query->by_a, query->by_b, NULL};
        status = hawkes_pull_bins(&plan, query->weights, by, query->watch);
    }
    hawkes_close_bins(&plan);
    return status;
}
