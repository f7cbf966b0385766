/* The adjoint of the recursion's fixed point, and the routine that runs both. */

static void pull_total(const integrator *x, const int *types, double weight) {
    const partition_sum *const sum = sum_of_size(x->order);
    const size_t spare = (size_t)x->system->types * x->width;
    total_for(x, sum, types);
    for (size_t l = 0; l < x->width; l++) {
        x->by_rates[l] = mad(splat(weight), x->cells[spare + l], x->by_rates[l]);
        x->bars[spare + l] = splat(weight) * x->rates[l];
    }
    sum->backward(x->cells, x->bars, x->at, x->width);
}

static void pull_tuple(const integrator *x, const partition_sum *sum, const int *types, int size) {
    const size_t width = x->width, own = offset_of(x, types, (1u << size) - 1, -1), spare = (size_t)x->system->types * width;
    real *const by_v = x->bars + own;
    for (size_t k = 0; k < (size_t)levels_at(x, size) && k < (size_t)x->order; k++)
        for (size_t l = 0; l < width; l++) by_v[l] += x->moments[(k + 1) * width + l] * by_v[(1 + k) * width + l];
    /* The empty tuple's F_k is E[M^k], so its sensitivity collects that of the moment. */
    for (int k = 0; x->by_marks && k < levels_at(x, size); k++) {
        real *const by_moment = x->bars + offset_of(x, NULL, 0, k + 1);
        const real *const by_sum = by_v + (size_t)(1 + k) * width;
        for (size_t l = 0; l < width; l++)
            by_moment[l] = mad(x->cells[own + l], by_sum[l], by_moment[l]);
    }
    /* The sum that v came from has since had v added. */
    sum->forward(x->cells, operands_of(x, types, size, 0, spare), width);
    for (size_t i = 0; i < (size_t)x->system->types; i++) {
        real total = splat(0);
        for (size_t l = 0; l < width; l++) {
            total = mad(x->to_v[i * width + l], by_v[l], total);
            x->by_to_v[i * width + l] = mad(splat(doubles_at(x->cells + spare)[i]), by_v[l], x->by_to_v[i * width + l]);
        }
        doubles_at(by_v + width)[i] += total_of(total);
    }
    for (int k = 0; k < levels_at(x, size); k++)
        sum->backward(x->cells, x->bars, operands_of(x, types, size, k, own + (size_t)(1 + k) * width), width);
}

/* With D the descendants and C the children for a mark of 1, the rates are D nu, and to_v is D C. */
static void pull_fixed_point(const integrator *x, double *by_nu, double *by_a, double *by_b,
                             double *by_marks) {
    const linear_system *const s = x->system;
    const size_t types = (size_t)s->types, terms = (size_t)s->model->terms, width = x->width;
    real *const row = x->by_rates + width; /* of D' times the sensitivity of to_v */
    memset(by_nu, 0, (s->model->edge_count + 1) * types * sizeof(double));
    by_nu += s->model->edge_count * types;
    for (size_t i = 0; i < types; i++) {
        memset(row, 0, width * sizeof(real));
        for (size_t k = 0; k < types; k++) {
            const double count = doubles_at(x->descendants + k * width)[i];
            by_nu[i] += count * doubles_at(x->by_rates)[k];
            for (size_t l = 0; l < width; l++) row[l] = mad(splat(count), x->by_to_v[k * width + l], row[l]);
        }
        for (size_t j = 0; j < types; j++) {
            real through_v = splat(0);
            for (size_t l = 0; l < width; l++) through_v = mad(row[l], x->to_v[j * width + l], through_v);
            const double rate = doubles_at(x->rates)[j];
            const double by_mean_children = by_nu[i] * rate + total_of(through_v);
            const double by_children = doubles_at(row)[j] + s->mean_marks[j] * by_mean_children;
            for (size_t e = (i * types + j) * terms; e < (i * types + j + 1) * terms; e++) {
                by_a[e] = by_children / s->model->b[e];
                const double children = s->model->a[e] / s->model->b[e];
                by_b[e] = -by_a[e] * children;
                if (by_marks)
                    by_marks[moment_place(s->model, (int)j, 1)] += by_mean_children * children;
            }
        }
    }
}

/* Begins a row of derivatives in the moments with what the sums give. */
static void pull_moments(const integrator *x, double *by_marks) {
    const hawkes_model *const model = x->system->model;
    memset(by_marks, 0, mark_entries(model) * sizeof(double));
    for (int k = 1; k < levels_at(x, 0); k++)
        for (int j = 0; j < model->types; j++)
            by_marks[moment_place(model, j, k)] = doubles_at(x->bars + offset_of(x, NULL, 0, k))[j];
}

/* Turns what `pull_total` has left into a row of the gradient, and clears it. */
static void pull_rest(integrator *x, const hawkes_integrated *q, size_t row) {
    const linear_system *const s = x->system;
    for (int size = x->order - 1; size > 0 && !x->memory.status; size--) {
        const partition_sum *const sum = sum_of_size(size);
        int types[HAWKES_MAX_ORDER + 2] = {0};
        do pull_tuple(x, sum, types, size);
        while (!is_stopped_after(x, size) && next_tuple(types, size, s->types));
    }
    const size_t rates = (s->model->edge_count + 1) * (size_t)s->types;
    double *const by_marks = x->by_marks ? x->by_marks + row * mark_entries(s->model) : NULL;
    if (by_marks) pull_moments(x, by_marks);
    pull_fixed_point(x, q->by_nu + row * rates, q->by_a + row * s->entries,
                     q->by_b + row * s->entries, by_marks);
    memset(x->bars, 0, (x->first[x->order] + (size_t)s->types + 1) * x->width * sizeof(real));
}

static void find_gradient(integrator *x, const hawkes_integrated *q) {
    const linear_system *const s = x->system;
    x->bars = CLAIM(&x->memory, (x->first[x->order] + (size_t)s->types + 2) * x->width, real);
    if (x->memory.status) return;
    x->by_to_v = x->bars + x->first[x->order] * x->width;
    x->by_rates = x->by_to_v + (size_t)s->types * x->width;
    int types[HAWKES_MAX_ORDER + 2] = {0};
    do {
        double weight = !q->weights;
        for (int more = !!q->weights; more; more = next_arrangement(types, x->order)) weight += q->weights[place_of(x, types)];
        pull_total(x, types, weight);
        if (q->weights) continue;
        const size_t first = place_of(x, types);
        pull_rest(x, q, first);
        while (next_arrangement(types, x->order)) {
            copy_row(q->by_nu, (s->model->edge_count + 1) * (size_t)s->types, place_of(x, types), first);
            copy_row(q->by_a, s->entries, place_of(x, types), first);
            copy_row(q->by_b, s->entries, place_of(x, types), first);
            if (x->by_marks)
                copy_row(x->by_marks, mark_entries(s->model), place_of(x, types), first);
        }
    } while (!is_stopped_after(x, x->order) && next_tuple(types, x->order, s->types));
    if (q->weights) pull_rest(x, q, 0);
}

static int integrate(const linear_system *s, const hawkes_integrated *q, double *by_marks) {
    integrator x = {.system = s, .order = q->order, .levels = s->model->marks ? q->order : 1,
                    .width = (size_t)(s->types + LANES - 1) / LANES, .memory = {.watch = &q->watch}};
    x.by_marks = by_marks;
    open_integrator(&x);
    find_values(&x, q->value);
    if (q->by_a && !x.memory.status) find_gradient(&x, q);
    return release(&x.memory);
}
