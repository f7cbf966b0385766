/* The recursion's solution over a bin, over gaps, and over the endless past.
 *
 * Over some time, (eta, theta) goes to (beta, theta), and the immigrants add alpha. With the mean
 * excitation's share taken into alpha, that has no linear term: it integrates what events at the
 * mean rates add beyond their mean. So beta is needed to one order less. Without inhibition, every
 * sum after the first short step has positive terms. */

enum { LAG_BITS = 55, FEWEST_TERMS = 12, MOST_TERMS = 400, MOST_DOUBLINGS = 2200 };

typedef struct {
    series beta, alpha; /* side by side */
} map;

typedef struct {
    series bin;            /* beta over one bin, for the modes alone */
    series gaps[LAG_BITS]; /* over 1, 2, 4, ... bins in which nothing is counted */
    series cumulants;      /* of a stationary bin's counts and the excitation at its end */
} maps;

static map new_map(tape *t, int variables, int order) {
    const series beta = new_series(t, variables, (size_t)variables, 1, order - 1);
    return (map){beta, new_series(t, variables, 1, 2, order)};
}

INLINE size_t cells_of_map(const tape *t, map x) { return cells_in(t, x.beta) + cells_in(t, x.alpha); }

/* Returns a map that is at the top of the tape, moved onto the one just below unless that is needed. */
static map instead_of(tape *t, map old, map fresh) {
    if (t->records || t->memory.status) return fresh;
    memcpy(t->cells + old.beta.at, t->cells + fresh.beta.at, cells_of_map(t, old) * sizeof(double));
    t->top = fresh.beta.at;
    return old;
}

/* Returns the recursion's right side times a step. An event of type j adds a series in two
 * variables: u, its own theta, and v, its jumps times the modes' eta. */
static map right_side(tape *t, modes *x, int order, double step) {
    const int d = x->system->types, n = x->count + d;
    const size_t types = (size_t)d, count = (size_t)x->count;
    const map field = new_map(t, n, order);
    const size_t top = t->top;
    const series arguments = new_series(t, n, 2 * types, 1, order - 1);
    const series to_modes = new_series(t, 2 * d, (size_t)n, 1, order - 1), to_alpha = new_series(t, 2 * d, 1, 2, order);
    const size_t terms = (size_t)(order * (order + 1) / 2); /* with a power of the mark */
    if (t->records && x->system->model->marks)
        x->marked = CLAIM(&t->memory, terms * (size_t)n, marked_cell);
    if (t->memory.status) return field;
    add_rows(t, arguments.at + types, 2 * types, 1, x->jumps, types, count, types);
    for (int j = 0; j < d; j++) {
        t->cells[arguments.at + (count + (size_t)j) * 2 * types + (size_t)j] = 1;
        for (const event_term *term = event_terms; term->own + term->scaled <= order; term++) {
            const int degree = term->own + term->scaled;
            const double weight = term->weight * mark_moment(x->system->model, j, term->scaled);
            size_t monomial = 0;
            for (int k = 0; k < degree; k++) monomial = times_variable(&t->monomials, k, monomial, k < term->own ? j : d + j);
            if (degree > 1) {
                const size_t cell = block_of(t, to_alpha, degree) + monomial;
                add_cells(t, cell, weight * step, x->rates + (size_t)j, 1);
                const double rate = t->cells[x->rates + (size_t)j];
                note_moment(x, cell, j, term->scaled, term->weight * step * rate);
            }
            for (size_t q = 0; degree < order && q < count; q++) {
                if (x->types[q] != j) continue;
                const size_t cell = block_of(t, to_modes, degree) + monomial * (size_t)n + q;
                t->cells[cell] = weight * (x->scales[q] * step);
                note_moment(x, cell, j, term->scaled, term->weight * (x->scales[q] * step));
            }
        }
    }
    add_substituted(t, field.beta, to_modes, arguments);
    add_substituted(t, field.alpha, to_alpha, arguments);
    add_rows(t, field.beta.at, (size_t)n + 1, -step, x->decays, 1, count, 1);
    for (size_t q = 0; x->shadows && q < count / 2; q++) t->cells[field.beta.at + q * (size_t)n + count / 2 + q] += x->scales[q] * step;
    drop_cells(t, top);
    return field;
}

/* Sets the flow to the linear part of the right side, times a power of two, without rounding. */
static void set_drift(flow *f, const tape *t, const modes *x, int exponent) {
    for (size_t from = 0; from < f->size; from++)
        for (size_t q = 0; q < f->size; q++) {
            const int type = x->types[q];
            const double scale = ldexp(x->scales[q], exponent);
            twofold rate = twofold_of(from == q ? -ldexp(t->cells[x->decays + q], exponent) : type < 0 && from + f->size / 2 == q ? scale : 0);
            if (type >= 0) {
                const double jump = t->cells[x->jumps + from * (size_t)x->system->types + (size_t)type];
                rate = twofold_mad(twofold_of(jump), twofold_of(x->system->mean_marks[type] * scale), rate);
            }
            rate = exact_sum(rate.high, rate.low);
            *high_part(f, f->now, from, q) = first_lane(rate.high);
            *low_part(f, f->now, from, q) = first_lane(rate.low);
        }
}

/* Tells whether each of some cells is below the rounding of its total. */
static int adds_nothing(const tape *t, size_t part, size_t total, size_t count) {
    for (size_t i = 0; i < count && !t->memory.status; i++)
        if (size_of(t->cells[part + i]) > 0x1p-54 * size_of(t->cells[total + i])) return 0;
    return 1;
}

/* Sums Taylor's series in time, until every coefficient has its own relative digits. */
static map over_a_step(tape *t, modes *x, flow *f, int order, double step) {
    const int n = x->count + x->system->types;
    const map total = new_map(t, n, order), field = right_side(t, x, order, step);
    const size_t size = cells_of_map(t, total);
    twofold *const mean_flow = CLAIM(&t->memory, f->size * f->width, twofold);
    map term = new_map(t, n, order);
    if (t->memory.status) return total;
    int exponent;
    const double fraction = frexp(step, &exponent);
    for (size_t i = 0; i < (size_t)n; i++) t->cells[total.beta.at + i * (size_t)(n + 1)] = 1;
    for (size_t q = 0; q < f->size; q++) *high_part(f, mean_flow, q, q) = fraction;
    add_cells(t, term.beta.at, 1, field.beta.at, size);
    for (int k = 2; !t->memory.status; k++) {
        add_cells(t, total.beta.at, 1, term.beta.at, size);
        for (size_t i = 0; i < f->size; i++)
            for (size_t j = 0; j < f->size; j++) *high_part(f, mean_flow, i, j) += t->cells[term.beta.at + i * (size_t)n + j] * (fraction / k);
        if (k > MOST_TERMS || (k > FEWEST_TERMS && adds_nothing(t, term.beta.at, total.beta.at, size))) break;
        const map next = new_map(t, n, order);
        add_rate(t, next.beta, 1.0 / k, term.beta, field.beta, x->count);
        add_rate(t, next.alpha, 1.0 / k, term.alpha, field.beta, x->count);
        term = instead_of(t, term, next);
    }
    if (t->memory.status) return total;
    /* The flow is 1 + drift * its own integral. Errors in that integral move no slow eigenvalue. */
    set_drift(f, t, x, exponent);
    multiply_flow(f, mean_flow, 1, t->cells + total.beta.at, (size_t)n, &t->memory);
    drop_cells(t, field.beta.at);
    return total;
}

/* Returns the map over twice the time. Unless `settled` is NULL, says whether alpha has stopped growing. */
static map doubled(tape *t, map x, flow *f, int *settled) {
    const map twice = new_map(t, x.beta.variables, x.alpha.highest);
    add_substituted(t, twice.beta, x.beta, x.beta);
    if (!settled || !*settled) add_substituted(t, twice.alpha, x.alpha, x.beta);
    if (t->memory.status) return twice;
    if (settled && !*settled) {
        double largest = 0;
        for (size_t i = 0; i < f->size * f->size; i++) largest += size_of(t->cells[x.beta.at + i]);
        if (!isfinite(largest)) t->memory.status = HAWKES_INVALID;
        *settled = largest < 0x1p-30 && adds_nothing(t, twice.alpha.at, x.alpha.at, cells_in(t, x.alpha));
    }
    add_series(t, twice.alpha, 1, x.alpha);
    multiply_flow(f, f->now, 0, t->cells + twice.beta.at, x.beta.outputs, &t->memory);
    return twice;
}

/* Returns how often a width is halved before the series is summed. */
static int halvings_of(const linear_system *s, int order, double width) {
    int of_width, of_rate;
    frexp(frexp(width, &of_width) * order * s->fastest, &of_rate);
    return of_width + of_rate + 1 > 0 ? of_width + of_rate + 1 : 0;
}

/* Solves over a bin, and over gaps of up to some bits. */
static void find_maps(maps *all, tape *t, modes *x, int order, double width, int bits) {
    const int halvings = halvings_of(x->system, order, width);
    flow f;
    open_flow(&f, x, &t->memory);
    if (t->memory.status) return;
    map bin = over_a_step(t, x, &f, order, ldexp(width, -halvings));
    for (int k = 0; k < halvings; k++) bin = instead_of(t, bin, doubled(t, bin, &f, NULL));
    all->bin = restricted(t, bin.beta, bin.beta.variables, (size_t)x->count);
    map gap;
    gap.beta = restricted(t, bin.beta, x->count, (size_t)x->count);
    gap.alpha = restricted(t, bin.alpha, x->count, 1);
    for (int k = 0, settled = 0; (k < bits || !settled) && !t->memory.status; k++) {
        if (k > MOST_DOUBLINGS) t->memory.status = HAWKES_INVALID;
        if (k < bits) all->gaps[k] = gap.beta;
        if (settled && k + 1 >= bits) break;
        const map twice = doubled(t, gap, &f, &settled);
        gap = k < bits ? twice : instead_of(t, gap, twice);
    }
    all->cumulants = substituted(t, gap.alpha, all->bin);
    add_series(t, all->cumulants, 1, bin.alpha);
}
