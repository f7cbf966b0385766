/* Cumulants of bins by the solver, one number at a time, where the chain's tensors are too large.
 *
 * The unit of time is the bin, so that every bin's ends are whole numbers. */
#include <stdlib.h>
#include <string.h>

#include "hawkes_bins.h"

/* Numbers that wait for one call of the solver. */
typedef struct {
    const bin_plan *plan;
    solver_task task;
    hawkes_model model;
    hawkes_query query;
    double *by_marks; /* of the query, or NULL */
    size_t room, *places;
    double *arguments; /* by number and factor: begin, end and type */
    double *weights;   /* by place, with those of equal numbers added up */
} batch;

/* Returns the place of the same number with the types of equal bins in increasing order. */
static size_t first_equal(const bin_plan *plan, size_t place, int *types) {
    const int order = plan->query.order;
    const size_t count = (size_t)plan->system.types;
    const double *const bins = plan->query.bins + place / plan->each * (size_t)order;
    for (int k = order; k--; place /= count) types[k] = (int)(place % count);
    for (int k = 0; k < order; k++) {
        for (int later = k + 1; later < order; later++)
            if (bins[later] == bins[k] && types[later] < types[k]) {
                const int moved = types[k];
                types[k] = types[later];
                types[later] = moved;
            }
        place = place * count + (size_t)types[k];
    }
    return place;
}

enum { RATES, DECAYS, MOMENTS };

/* Uses one number's derivatives in one parameter, which a stride and a shape of b may share. */
static void take_slopes(const batch *x, size_t place, const double *slopes, size_t count, int which,
                        double *by, const double *direction) {
    const size_t terms = (size_t)x->model.terms, row = terms * (size_t)x->model.types;
    const int shared = which == DECAYS && x->plan->query.shared_decays;
    for (size_t e = 0; e < count; e++) {
        const size_t own = shared ? e / row * terms + e % terms : e;
        const double slope = which == MOMENTS ? slopes[e] : slopes[e] * x->plan->query.width;
        if (direction) x->task.values[place] += slope * direction[own];
        else if (x->weights) by[own] += x->weights[place] * slope;
        else by[place * (shared ? row : count) + own] += slope;
    }
}

static int flush(batch *x) {
    const hawkes_query *const q = &x->query;
    const size_t types = (size_t)x->model.types, entries = x->plan->system.entries;
    const size_t moments = mark_entries(&x->model);
    const parameters none = {0}, by = x->task.by ? *x->task.by : none, direction = x->task.direction ? *x->task.direction : none;
    const int status = hawkes_evaluate_further(&x->model, q, (further_derivatives){x->by_marks, NULL});
    for (size_t i = 0; i < q->count && !status; i++) {
        if (x->task.values) x->task.values[x->places[i]] = q->by_a ? 0 : q->value[i];
        if (!q->by_a) continue;
        take_slopes(x, x->places[i], q->by_nu + i * types, types, RATES, by.nu, direction.nu);
        take_slopes(x, x->places[i], q->by_a + i * entries, entries, RATES, by.a, direction.a);
        take_slopes(x, x->places[i], q->by_b + i * entries, entries, DECAYS, by.b, direction.b);
        if (x->by_marks)
            take_slopes(x, x->places[i], x->by_marks + i * moments, moments, MOMENTS, by.marks,
                        direction.marks);
    }
    x->query.count = 0;
    return status;
}

INLINE const double *bins_at(const bin_plan *plan, size_t place) {
    return plan->query.bins + place / plan->each * (size_t)plan->query.order;
}

static int solve(batch *x) {
    const bin_plan *const plan = x->plan;
    const int order = plan->query.order;
    const size_t values = plan->query.count * plan->each;
    int types[HAWKES_MAX_ORDER], status = HAWKES_DONE;
    for (size_t place = 0; x->weights && place < values; place++) x->weights[first_equal(plan, place, types)] += x->task.weights[place];
    for (size_t place = 0; place < values && !status; place++) {
        const double *const bins = bins_at(plan, place);
        if (has_nan(bins, order) || first_equal(plan, place, types) != place || (x->weights && x->weights[place] == 0)) continue;
        double *to = x->arguments + x->query.count * 3 * (size_t)order;
        for (int k = 0; k < order; k++) *to++ = bins[k] - bins[0] - 1, *to++ = bins[k] - bins[0], *to++ = types[k];
        x->places[x->query.count++] = place;
        if (x->query.count == x->room) status = flush(x);
    }
    if (!status && x->query.count) status = flush(x);
    for (size_t place = 0; place < values && !status && !x->weights; place++) {
        const size_t first = first_equal(plan, place, types);
        if (first == place || has_nan(bins_at(plan, place), order)) continue;
        if (x->task.values) x->task.values[place] = x->task.values[first];
        if (!x->task.by) continue;
        copy_row(x->task.by->nu, (size_t)x->model.types, place, first);
        copy_row(x->task.by->a, plan->system.entries, place, first);
        copy_row(x->task.by->b, plan->decays, place, first);
        if (x->by_marks) copy_row(x->task.by->marks, mark_entries(&x->model), place, first);
    }
    return status;
}

static const double *per_bin(double **room, const double *rates, size_t count, double width) {
    for (size_t i = 0; i < count; i++) (*room)[i] = rates[i] * width;
    return (*room += count) - count;
}

int hawkes_solve_bins(const bin_plan *plan, solver_task task, hawkes_watch watch) {
    const size_t order = (size_t)plan->query.order, types = (size_t)plan->system.types, entries = plan->system.entries;
    const parameters *const moving = task.by ? task.by : task.direction;
    const size_t rates = types + 2 * entries;
    const size_t moments = moving && moving->marks ? mark_entries(plan->system.model) : 0;
    const size_t slopes = moving ? rates + moments : 0;
    const size_t weights = task.weights ? plan->query.count * plan->each : 0;
    batch x = {.plan = plan, .task = task, .model = *plan->system.model, .room = (1 << 20) / (slopes + 256) + 1};
    double *const memory = calloc(rates + weights + x.room * (3 * order + 1 + slopes), sizeof(double)), *room = memory;
    x.places = malloc(x.room * sizeof(size_t));
    int status = HAWKES_NO_MEMORY;
    if (memory && x.places) {
        x.model.nu = per_bin(&room, x.model.nu, types, plan->query.width);
        x.model.a = per_bin(&room, x.model.a, entries, plan->query.width);
        x.model.b = per_bin(&room, x.model.b, entries, plan->query.width);
        x.weights = weights ? room : NULL;
        x.arguments = room + weights;
        hawkes_term terms[HAWKES_MAX_ORDER];
        int repeats[HAWKES_MAX_ORDER];
        const ptrdiff_t stride = (ptrdiff_t)(3 * order * sizeof(double));
        for (size_t k = 0; k < order; k++) {
            const double *const own = x.arguments + 3 * k;
            terms[k] = (hawkes_term){.factor = (int)k, .kind = HAWKES_COUNT, .begin = {own, stride}, .end = {own + 1, stride}, .type = {own + 2, stride}};
            repeats[k] = 1;
        }
        x.query = (hawkes_query){.start = HAWKES_STATIONARY, .factor_count = (int)order, .repeats = repeats, .term_count = order,
                                 .terms = terms, .value = x.arguments + x.room * 3 * order, .watch = watch};
        if (slopes) {
            x.query.by_nu = x.query.value + x.room;
            x.query.by_a = x.query.by_nu + x.room * types;
            x.query.by_b = x.query.by_a + x.room * entries;
            if (moments) x.by_marks = x.query.by_b + x.room * entries;
        }
        status = solve(&x);
    }
    free(memory);
    free(x.places);
    return status;
}
