/* One piece of time for all the subsets of a point's factors, and whether it was short enough. */

/* A term of a factor at one point. */
typedef struct {
    int factor, kind, type;
    double weight, begin, end, decay;
} term;

/* A piece lies `offset` below the breakpoint `top`, in one piece of the baseline. */
typedef struct {
    double top, offset, length;
    size_t baseline;
    unsigned begun; /* the factors that have a term above it. Other subsets are still zero. */
} piece;

typedef struct {
    const linear_system *system;
    const hawkes_query *query;
    arena memory;
    resolvents resolvents;
    solver solver;
    plan plan;
    int order, is_signed, probes;
    term *terms;
    double fastest;
    nodes *cells, *bars, *scratch; /* by cell, then type; the last by type alone */
    /* By subset: its beta by mode, then its lag if a gradient is wanted. Subset 0 is the probe. */
    double *state, *next_state;
    size_t state_length;
    double *alpha, *by_alpha, *by_state;
    real *by_marks; /* in the shape of the model's marks, or NULL if they are not wanted */
    /* By subset: the size of G on this piece, its integral, and that since the last breakpoint. */
    double *sizes, *masses, *past_masses;
} stepper;

INLINE nodes *cell(const stepper *x, nodes *cells, int index) { return cells + (size_t)index * (size_t)x->system->types; }
INLINE int is_alive(const stepper *x, const piece *p, int s) { return !(x->plan.subsets[s].factors & ~p->begun); }

/* Puts the factors' weights on events in their cells: u, or v if the mark scales them. */
static void weigh(stepper *x, const piece *p) {
    const size_t size = (size_t)x->system->types * sizeof(nodes);
    for (int f = 0; f < x->query->factor_count; f++) {
        memset(cell(x, x->cells, weight_cell(&x->plan, f)), 0, size);
        memset(cell(x, x->cells, x->plan.strides[f]), 0, size);
    }
    for (const term *t = x->terms; t != x->terms + x->query->term_count; t++) {
        if (t->kind == HAWKES_INTENSITY || !(t->begin < p->top && p->top <= t->end)) continue;
        const int index = t->kind == HAWKES_COUNT ? weight_cell(&x->plan, t->factor) : x->plan.strides[t->factor];
        nodes *const to = cell(x, x->cells, index) + t->type;
        ALONG(k) {
            const real age = mad(loaded(node_times + k * LANES), splat(p->length), splat(t->end - p->top + p->offset));
            to->v[k] = mad(splat(t->weight), t->decay > 0 ? fade(splat(t->decay) * age) : splat(1), to->v[k]);
        }
    }
}

/* Returns how far a function is from a polynomial of lower degree, over what is allowed. What is
 * under the floor does not count, so rounding never keeps a piece from growing. */
INLINE double roughness(const nodes *f, double tolerance, double floor) {
    const double tail = size_of(dot(legendre_tails[1], f)) + size_of(dot(legendre_tails[0], f)) / 16;
    const double middle = larger(size_of(node_of(f, NODES / 2 - 1)), size_of(node_of(f, NODES / 2)));
    return (tail - floor) / (tolerance * middle + floor);
}

/* Judges the subset just solved. Returns its error over the allowed one, or NaN.
 *
 * Collocation squares the error of a polynomial, unless the piece is so long that a mode is stiff.
 * Errors are relative to the present size, so that a long decay keeps its digits, until the rest
 * of the way can only add to what is there: then the piece is `relaxed`. */
static double judge(stepper *x, const piece *p, const resolvent *r, int s, const nodes *g, int relaxed) {
    const linear_system *const system = x->system;
    const double tolerance = p->length * x->fastest <= 16 ? 1e-8 : 1e-11;
    real total = splat(0);
    for (int j = 0; j < system->types; j++) total = with_magnitudes(total, g + j);
    double size = total_of(total) / NODES, worst = 0;
    x->masses[s] = size * p->length;
    /* Signed terms may cancel to nothing but their own rounding. */
    if (x->is_signed && s && x->plan.subsets[s].rest)
        size = larger(size, x->sizes[x->plan.subsets[s].rest] * x->sizes[x->plan.strides[x->plan.subsets[s].first]]);
    x->sizes[s] = size;
    const double floor = 1e-14 * x->order * r->gain * size + (relaxed ? 1e-3 * tolerance * x->past_masses[s] / p->length : 0) + 1e-290;
    for (int j = 0; j < system->types; j++) worst = larger(worst, roughness(g + j, tolerance, floor));
    for (int q = 0; q < system->modes; q++) {
        const double memory = 1 / (system->decays[system->decay_of[q]] + 1 / p->length);
        worst = larger(worst, roughness(x->solver.beta + q, tolerance, floor * memory + 1e-290));
    }
    return isfinite(size) ? worst : NAN;
}

/* Solves one subset, and fills its cells. Returns whether that succeeded. */
static int solve_subset(stepper *x, const resolvent *r, int s, const double *state) {
    const subset *const set = x->plan.subsets + s;
    const int types = x->system->types;
    nodes *const v = cell(x, x->cells, s), *const g = cell(x, x->cells, x->plan.count + s);
    if (set->rest) memset(v, 0, (size_t)types * sizeof *v);
    for (int k = 0; k < x->plan.levels; k++)
        if (set->at[k]) set->sum->forward(x->cells->v, set->at[k], x->plan.length);
    for (int j = 0; j < types; j++) {
        x->solver.forcing[j] = g[j];
        add_scaled(x->solver.forcing + j, x->system->mean_marks[j], v + j);
    }
    if (!solve(&x->solver, r, state + (size_t)s * x->state_length, g, v)) return 0;
    for (int k = 1; k < x->plan.levels; k++)
        for (int j = 0; set->at[k] && j < types; j++)
            add_scaled(x->cells + set->at[k][0] / VECTORS + j, mark_moment(x->system->model, j, k + 1), v + j);
    return 1;
}

/* A derivative may stir modes that the factors leave at rest. The probe counts every type since
 * the last breakpoint, so that the pieces suit those too. */
static int solve_probe(stepper *x, const resolvent *r) {
    const int types = x->system->types;
    for (int j = 0; j < types; j++) set_all(x->solver.forcing + j, 1 + (j * 5 % 8 + (j == 0)) / 4.0);
    memset(x->cells, 0, (size_t)types * sizeof(nodes));
    return solve(&x->solver, r, x->state, x->scratch, x->cells);
}

INLINE double work_of_subset(const linear_system *s) { return 1e3 * s->modes + 2e3 * s->types + 120.0 * (double)s->entries; }

/* Computes `next_state`. Returns the worst error over the allowed one. Unless the piece is taken
 * `anyway`, stops at the first above 1. */
static double attempt(stepper *x, const piece *p, const resolvent *r, int relaxed, int anyway) {
    const int modes = x->system->modes;
    double worst = 0;
    weigh(x, p);
    for (int s = !x->probes; s < x->plan.count; s++) {
        if (!is_alive(x, p, s)) continue;
        if (spend(&x->memory, work_of_subset(x->system))) return NAN;
        const int solved = s ? solve_subset(x, r, s, x->state) : solve_probe(x, r);
        const double error = solved ? judge(x, p, r, s, s ? cell(x, x->cells, x->plan.count + s) : x->scratch, relaxed) : NAN;
        if (isnan(error) || (error > 1 && !anyway)) return error;
        worst = larger(worst, error);
        double *const next = x->next_state + (size_t)s * x->state_length;
        for (int q = 0; q < modes; q++) next[q] = node_of(x->solver.beta + q, NODES - 1);
        for (int q = 0; x->query->by_a && q < modes; q++) {
            const response *const own = r->responses + x->system->decay_of[q];
            next[modes + q] = node_of(&own->free, NODES - 1) * x->state[(size_t)s * x->state_length + (size_t)(modes + q)] +
                              dot(own->transposed + NODES - 1, x->solver.beta + q);
        }
    }
    return worst;
}

/* Takes the piece that was attempted last. */
static void accept(stepper *x, const piece *p) {
    const int types = x->system->types;
    const double *const nu = x->system->model->nu + p->baseline * (size_t)types;
    for (int s = !x->probes; s < x->plan.count; s++) {
        if (!is_alive(x, p, s)) continue;
        const size_t at = (size_t)s * x->state_length;
        memcpy(x->state + at, x->next_state + at, x->state_length * sizeof(double));
        x->past_masses[s] += x->masses[s];
        for (int j = 0; s && j < types; j++)
            x->alpha[s] += nu[j] * (p->length * dot(node_weights, cell(x, x->cells, x->plan.count + s) + j));
    }
}

/* Adds the share of a subset's own v, which E[M^(k+1)] multiplies in its F_k. */
static void credit_own_marks(const stepper *x, int s) {
    const subset *const set = x->plan.subsets + s;
    for (int k = 0; k < x->plan.levels; k++)
        for (int j = 0; set->at[k] && j < x->system->types; j++) {
            real *const total = x->by_marks + moment_place(x->system->model, j, k + 1);
            const nodes *const by_sum = x->bars + set->at[k][0] / VECTORS + j;
            *total = products(cell(x, x->cells, s) + j, by_sum, *total);
        }
}

/* Adds the share of the empty subset, whose F_k is E[M^k]. */
static void credit_bare_marks(stepper *x) {
    for (int k = 1; k < x->plan.levels; k++)
        for (int j = 0; j < x->system->types; j++) {
            real *const total = x->by_marks + moment_place(x->system->model, j, k);
            const nodes *const by_moment = cell(x, x->bars, moment_cell(&x->plan, k, 0)) + j;
            ALONG(i) *total += by_moment->v[i];
        }
}

/* Undoes a piece that began at a state: moves `by_state` to its beginning, and adds its share to
 * the derivatives. */
static void step_back(stepper *x, const piece *p, const resolvent *r, const double *state, double *by_nu, real *by_a, real *by_b) {
    const linear_system *const system = x->system;
    const int types = system->types;
    const double *const nu = system->model->nu + p->baseline * (size_t)types;
    weigh(x, p);
    memset(x->bars, 0, (size_t)x->plan.cells * (size_t)types * sizeof(nodes));
    int last = 0;
    for (int s = 1; s < x->plan.count; s++)
        if (is_alive(x, p, s) && !spend(&x->memory, 3 * work_of_subset(system))) solve_subset(x, r, last = s, state);
    for (int s = last; s > 0 && !x->memory.status; s--) {
        if (!is_alive(x, p, s)) continue;
        const subset *const set = x->plan.subsets + s;
        const nodes *const g = cell(x, x->cells, x->plan.count + s);
        nodes *const by_v = cell(x, x->bars, s), *const by_g = cell(x, x->bars, x->plan.count + s);
        for (int j = 0; j < types; j++) {
            by_nu[p->baseline * (size_t)types + (size_t)j] += x->by_alpha[s] * (p->length * dot(node_weights, g + j));
            set_scaled(x->solver.forcing + j, x->by_alpha[s] * nu[j] * p->length, node_weights);
            add_scaled(x->solver.forcing + j, 1, by_g + j);
            for (int k = 1; k < x->plan.levels; k++)
                if (set->at[k]) add_scaled(by_v + j, mark_moment(system->model, j, k + 1), x->bars + set->at[k][0] / VECTORS + j);
        }
        solve_back(&x->solver, r, by_g, by_v, x->by_state + (size_t)s * (size_t)system->modes);
        if (s != last) drive(&x->solver, r, state + (size_t)s * x->state_length, g);
        drive_lags(&x->solver, r, state + (size_t)s * x->state_length + system->modes);
        credit_terms(&x->solver, by_v, by_a, by_b);
        if (x->by_marks) credit_own_marks(x, s);
        for (int k = 0; (set->rest || x->by_marks) && k < x->plan.levels; k++)
            if (set->at[k]) set->sum->backward(x->cells->v, x->bars->v, set->at[k], x->plan.length);
    }
    if (x->by_marks) credit_bare_marks(x);
}
