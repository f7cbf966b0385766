/* Takes each point of a query back through time, from its latest factor to its start.
 *
 * After a breakpoint, pieces begin short and double in length whenever their error allows. So the
 * cost grows with the logarithms of the horizon and of the spread of the decays. */

enum { MOST_ATTEMPTS = 200000, TAPE_BYTES = 1 << 30 };
enum { FINISHED, OVERFLOWED, FAILED };

typedef struct {
    stepper x;
    double *earlier_rates; /* by piece of the baseline: the highest total before it */
    double *without_start, given; /* the last point's alpha, and the size of its excitation or NaN */
    int attempts;
    /* The pieces taken, each followed by the state before it, if a gradient is wanted. */
    char *tape;
    size_t taped, tape_room, record;
    real *by_a, *by_b;
    plan conversion; /* from cumulants to moments */
    real *series;
} sweep;

static double total_rate(const sweep *w, size_t baseline) {
    double total = 0;
    for (int j = 0; j < w->x.system->types; j++) total += w->x.system->model->nu[baseline * (size_t)w->x.system->types + (size_t)j];
    return total;
}

static void open_sweep(sweep *w, const linear_system *s, const hawkes_query *q) {
    stepper *const x = &w->x;
    arena *const memory = &x->memory;
    const int gradient = q->by_a != NULL;
    x->system = s;
    x->query = q;
    x->order = hawkes_query_order(q);
    x->state_length = (size_t)(s->modes * (1 + gradient));
    memory->watch = &q->watch;
    open_resolvents(&x->resolvents, s, gradient, memory);
    open_solver(&x->solver, s, memory);
    make_plan(&x->plan, q->factor_count, q->repeats, s->model->marks ? x->order : 1, (size_t)s->types * VECTORS, memory);
    if (q->moment) make_plan(&w->conversion, q->factor_count, q->repeats, 1, 1, memory);
    if (memory->status) return;
    const size_t count = (size_t)x->plan.count;
    for (int k = 1; k < x->plan.levels; k++) moment_cell(&x->plan, k, 0);
    x->terms = CLAIM(memory, q->term_count, term);
    x->cells = CLAIM(memory, x->plan.cells * s->types, nodes);
    x->scratch = CLAIM(memory, s->types, nodes);
    x->state = CLAIM(memory, 2 * count * x->state_length, double);
    x->alpha = CLAIM(memory, 5 * count, double);
    w->without_start = CLAIM(memory, count, double);
    w->earlier_rates = CLAIM(memory, s->model->edge_count + 1, double);
    w->series = CLAIM(memory, 2 * w->conversion.cells, real);
    if (gradient) {
        x->bars = CLAIM(memory, x->plan.cells * s->types, nodes);
        x->by_state = CLAIM(memory, count * (size_t)s->modes, double);
        w->by_a = CLAIM(memory, s->entries, real);
        w->by_b = CLAIM(memory, s->entries, real);
    }
    if (memory->status) return;
    x->next_state = x->state + count * x->state_length;
    x->by_alpha = x->alpha + count;
    x->sizes = x->by_alpha + count;
    x->masses = x->sizes + count;
    x->past_masses = x->masses + count;
    w->record = sizeof(piece) + count * x->state_length * sizeof(double);
    for (int k = 0; k < x->plan.levels; k++)
        for (int j = 0; j < s->types; j++) set_all(cell(x, x->cells, moment_cell(&x->plan, k, 0)) + j, mark_moment(s->model, j, k));
    for (size_t i = 0; i < s->model->edge_count; i++) w->earlier_rates[i + 1] = larger(w->earlier_rates[i], total_rate(w, i));
}

static double element(hawkes_array from, size_t i, double otherwise) {
    return from.data ? read_at(from.data, (ptrdiff_t)i * from.stride) : otherwise;
}

static const double *excitation_at(const hawkes_query *q, size_t i) {
    return q->start == HAWKES_GIVEN ? (const double *)(const void *)((const char *)q->excitation.data + (ptrdiff_t)i * q->excitation.stride) : NULL;
}

/* Reads a point's terms. Returns whether all are numbers. Invalid ones set the status too. */
static int read_terms(stepper *x, size_t i) {
    const hawkes_query *const q = x->query;
    int numbers = 1;
    x->is_signed = x->system->inhibits;
    x->fastest = x->system->fastest;
    for (size_t k = 0; k < q->term_count; k++) {
        const hawkes_term *const given = q->terms + k;
        const double type = element(given->type, i, 0), end = element(given->end, i, 0);
        const int counts = given->kind == HAWKES_COUNT || given->kind == HAWKES_MARKED_COUNT;
        const term t = x->terms[k] = (term){
            given->factor, given->kind, 0 <= type && type < x->system->types ? (int)type : -1, element(given->weight, i, 1),
            counts ? element(given->begin, i, 0) : end, end, counts ? element(given->decay, i, 0) : 0};
        if (t.type < 0 || t.type != type || t.begin > t.end || t.decay < 0 || (t.begin < 0 && q->start != HAWKES_STATIONARY) ||
            isinf(t.weight) || isinf(t.begin) || isinf(t.end) || isinf(t.decay))
            x->memory.status = HAWKES_INVALID;
        numbers &= !(isnan(t.weight) || isnan(t.begin) || isnan(t.end) || isnan(t.decay));
        if (t.kind == HAWKES_CONSTANT) x->terms[k].begin = x->terms[k].end = -INFINITY;
        x->is_signed |= t.weight < 0;
        x->fastest = larger(x->fastest, t.decay);
    }
    const double *const excitation = excitation_at(q, i);
    for (size_t e = 0; excitation && e < x->system->entries; e++) {
        numbers &= !isnan(excitation[e]);
        x->is_signed |= excitation[e] < 0;
        if (isinf(excitation[e])) x->memory.status = HAWKES_INVALID;
    }
    x->probes = q->by_a && (x->is_signed || x->system->has_zero_jumps);
    return numbers && !x->memory.status;
}

static int record(sweep *w, const piece *p) {
    if (w->taped + w->record > w->tape_room) {
        w->tape_room = 2 * w->tape_room + 16 * w->record;
        if (w->tape_room > TAPE_BYTES) w->tape_room = TAPE_BYTES;
        const int fits = w->taped + w->record <= w->tape_room;
        char *const longer = fits ? realloc(w->tape, w->tape_room) : NULL;
        if (!longer) return w->x.memory.status = fits ? HAWKES_NO_MEMORY : HAWKES_TOO_LONG;
        w->tape = longer;
    }
    memcpy(w->tape + w->taped, p, sizeof *p);
    memcpy(w->tape + w->taped + sizeof *p, w->x.state, w->record - sizeof *p);
    w->taped += w->record;
    return HAWKES_DONE;
}

/* Tells whether the rest of an endless past adds nothing, to the value or to a derivative. */
static int has_died_out(const stepper *x, const piece *p, const resolvent *r) {
    for (int s = 1; s < x->plan.count; s++)
        if (is_alive(x, p, s) && x->masses[s] > 1e-17 * x->past_masses[s]) return 0;
    return p->length * x->system->decays[0] >= (x->query->by_a ? 40 : 1) * r->gain;
}

/* Returns the power of two below some decay times of the fastest mode. */
static double short_length(const stepper *x, double decay_times) {
    const double length = decay_times / x->fastest;
    const uint64_t bits = bits_of(length < 1e300 ? larger(length, 1e-300) : 1e300) >> 52 << 52;
    return read_at((const char *)&bits, 0);
}

/* What a breakpoint sets off is raised to at most the repeats of a factor, as a rule. */
static double first_length(const stepper *x) {
    int most = 1;
    for (int f = 0; f < x->query->factor_count; f++)
        if (x->query->repeats[f] > most) most = x->query->repeats[f];
    return short_length(x, 12.0 / most);
}

/* Crosses the span below a breakpoint. `step` is the next power of two to try, and `calm` the time
 * since the factors last changed, which no piece outgrows. */
static int cross(sweep *w, piece p, double span, int relaxed, double *step, double *calm) {
    stepper *const x = &w->x;
    const double safe = short_length(x, 4.0 / x->order); /* for a product of all the factors */
    memset(x->past_masses, 0, (size_t)x->plan.count * sizeof(double));
    while (p.offset < span) {
        const int last = span - p.offset <= 1.25 * *step;
        p.length = last ? span - p.offset : *step;
        if (++w->attempts > MOST_ATTEMPTS) x->memory.status = HAWKES_TOO_LONG;
        if (p.length > 1e305) return OVERFLOWED;
        if (p.length < 1e-300) return FINISHED;
        const resolvent *const r = x->memory.status ? NULL : resolvent_for(&x->resolvents, p.length, x->system, &x->memory);
        const int anyway = p.length <= 1.25 * safe;
        const double error = r ? attempt(x, &p, r, relaxed, anyway) : NAN;
        if (x->memory.status) return FAILED;
        if (isnan(error) && anyway) return OVERFLOWED;
        if (!(error <= 1) && !anyway) {
            do *step /= 2;
            while (1.25 * *step >= p.length);
            continue;
        }
        if (x->query->by_a && record(w, &p)) return FAILED;
        accept(x, &p);
        if (last || (isinf(span) && has_died_out(x, &p, r))) {
            *calm += p.length;
            break;
        }
        p.offset += p.length;
        *calm += p.length;
        if ((error < 0x1p-8 || *step <= safe || w->attempts % 8 == 0) && *step <= *calm) *step *= 2;
    }
    return FINISHED;
}

/* Returns how many edges lie below a time, or at it too. */
static size_t edges_before(const hawkes_model *m, double time, int or_at) {
    size_t low = 0, high = m->edge_count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (m->edges[middle] < time || (or_at && m->edges[middle] == time)) low = middle + 1;
        else high = middle;
    }
    return low;
}

INLINE size_t baseline_of(const stepper *x, const term *t) {
    return edges_before(x->system->model, t->end, 1) * (size_t)x->system->types + (size_t)t->type;
}

/* Returns the latest begin or end below a time, or -INFINITY. */
static double next_change(const stepper *x, double time) {
    double next = -INFINITY;
    for (const term *t = x->terms; t != x->terms + x->query->term_count; t++)
        next = larger(next, t->end < time ? t->end : t->begin < time ? t->begin : -INFINITY);
    return next;
}

/* Begins the terms that end at a breakpoint. An intensity is its baseline and its type's modes. */
static void begin_terms(stepper *x, piece *p) {
    for (const term *t = x->terms; t != x->terms + x->query->term_count; t++) {
        if (t->end != p->top) continue;
        p->begun |= 1u << t->factor;
        if (t->kind != HAWKES_INTENSITY) continue;
        const int s = x->plan.strides[t->factor];
        x->alpha[s] += t->weight * x->system->model->nu[baseline_of(x, t)];
        for (int q = 0; q < x->system->modes; q++)
            if (x->system->type_of[q] == t->type) x->state[(size_t)s * x->state_length + (size_t)q] += t->weight;
    }
    memset(x->state, 0, x->state_length * sizeof(double));
}

/* Computes each subset's cumulant, over the factorials of its repeats, but for an excitation of some size. */
static int go_back(sweep *w, double given) {
    stepper *const x = &w->x;
    const hawkes_model *const model = x->system->model;
    const double origin = x->query->start == HAWKES_STATIONARY ? -INFINITY : 0;
    double earliest_end = INFINITY;
    memset(x->state, 0, (size_t)x->plan.count * x->state_length * sizeof(double));
    memset(x->alpha, 0, 3 * (size_t)x->plan.count * sizeof(double));
    for (const term *t = x->terms; t != x->terms + x->query->term_count; t++)
        if (t->kind == HAWKES_CONSTANT) x->alpha[x->plan.strides[t->factor]] += t->weight;
        else if (t->end < earliest_end) earliest_end = t->end;
    w->taped = 0;
    for (piece p = {.top = next_change(x, INFINITY)}; p.top > -INFINITY;) {
        begin_terms(x, &p);
        if (p.top == origin) break;
        const double change = larger(next_change(x, p.top), origin);
        /* A step of the baseline ends a piece, but disturbs no beta. */
        for (double step = first_length(x), calm = 0; p.top > change;) {
            p.baseline = edges_before(model, p.top, 0);
            const double bottom = p.baseline ? larger(change, model->edges[p.baseline - 1]) : change;
            const int relaxed = p.top <= earliest_end && total_rate(w, p.baseline) >= 1e-3 * larger(given, w->earlier_rates[p.baseline]);
            w->attempts = 0;
            const int outcome = cross(w, p, p.top - bottom, relaxed, &step, &calm);
            if (outcome != FINISHED) return outcome;
            p.top = bottom;
        }
    }
    return FINISHED;
}

/* Solves a point. One that differs from the last in the shape of its excitation alone shares its solution. */
static int solve_point(sweep *w, const double *excitation, int is_repeated) {
    stepper *const x = &w->x;
    const size_t bytes = (size_t)x->plan.count * sizeof(double);
    double given = 0;
    for (size_t e = 0; excitation && e < x->system->entries; e++) given += size_of(excitation[e]);
    if (!is_repeated || given != w->given || x->is_signed) {
        const int outcome = go_back(w, given);
        w->given = outcome == FINISHED && excitation && !x->query->by_a && !x->is_signed ? given : NAN;
        if (outcome != FINISHED) return outcome;
        memcpy(w->without_start, x->alpha, bytes);
    }
    memcpy(x->alpha, w->without_start, bytes);
    for (int s = 1; excitation && s < x->plan.count; s++)
        for (size_t e = 0; e < x->system->entries; e++)
            x->alpha[s] += excitation[e] * x->state[(size_t)s * x->state_length + (size_t)x->system->mode_of[e]];
    return spend(&x->memory, 10.0 * (double)x->system->entries) ? FAILED : FINISHED;
}

static int repeats_terms(const hawkes_query *q, size_t i) {
    for (const hawkes_term *t = q->terms; i && t != q->terms + q->term_count; t++) {
        const hawkes_array *const arrays[] = {&t->weight, &t->begin, &t->end, &t->type, &t->decay};
        for (int k = 0; k < 5; k++)
            if (element(*arrays[k], i, 0) != element(*arrays[k], i - 1, 0)) return 0;
    }
    return i > 0;
}

/* Returns the statistic, and sets its sensitivity to each alpha. A moment is one more sum over
 * partitions, of the cumulants. */
static double conclude(sweep *w) {
    stepper *const x = &w->x;
    const int count = x->plan.count;
    double factorials = 1;
    for (int f = 0; f < x->query->factor_count; f++)
        for (int n = 2; n <= x->query->repeats[f]; n++) factorials *= n;
    x->by_alpha[count - 1] = factorials;
    if (!x->query->moment) return factorials * x->alpha[count - 1];
    real *const cells = w->series, *const bars = cells + w->conversion.cells;
    memset(cells, 0, 2 * (size_t)w->conversion.cells * sizeof(real));
    cells[count] = splat(1);
    for (int s = 1; s < count; s++) {
        const subset *const set = w->conversion.subsets + s;
        set->sum->forward(cells, set->at[0], 1);
        cells[count + s] += cells[s] = splat(x->alpha[s]);
    }
    bars[2 * count - 1] = splat(factorials);
    for (int s = count - 1; s > 0 && x->query->by_a; s--) {
        const subset *const set = w->conversion.subsets + s;
        x->by_alpha[s] = first_lane(bars[s]) + first_lane(bars[count + s]);
        set->sum->backward(cells, bars, set->at[0], 1);
    }
    return factorials * first_lane(cells[2 * count - 1]);
}

/* Runs the tape backwards, which is forwards in time. */
static void differentiate(sweep *w, const double *excitation, double *by_nu, double *by_a, double *by_b) {
    stepper *const x = &w->x;
    const linear_system *const s = x->system;
    memset(x->by_state, 0, (size_t)x->plan.count * (size_t)s->modes * sizeof(double));
    memset(w->by_a, 0, s->entries * sizeof(real));
    memset(w->by_b, 0, s->entries * sizeof(real));
    for (size_t set = 1; excitation && set < (size_t)x->plan.count; set++)
        for (size_t e = 0; e < s->entries; e++) {
            const double share = x->by_alpha[set] * excitation[e];
            x->by_state[set * (size_t)s->modes + (size_t)s->mode_of[e]] += share;
            by_b[e] -= share * x->state[set * x->state_length + (size_t)(s->modes + s->mode_of[e])];
        }
    for (const term *t = x->terms; t != x->terms + x->query->term_count; t++)
        if (t->kind == HAWKES_INTENSITY) by_nu[baseline_of(x, t)] += t->weight * x->by_alpha[x->plan.strides[t->factor]];
    while (w->taped && !x->memory.status) {
        const piece *const p = (const piece *)(const void *)(w->tape + (w->taped -= w->record));
        const resolvent *const r = resolvent_for(&x->resolvents, p->length, s, &x->memory);
        if (r) step_back(x, p, r, (const double *)(const void *)(p + 1), by_nu, w->by_a, w->by_b);
    }
    for (size_t e = 0; e < s->entries; e++) {
        by_a[e] = total_of(w->by_a[e]);
        by_b[e] -= s->model->a[e] * total_of(w->by_b[e]);
    }
}

static void set_doubles(double *to, size_t count, double x) {
    for (size_t i = 0; i < count; i++) to[i] = x;
}

/* Each subset's alpha has gained the excitation times its beta at time 0. */
static void differentiate_start(const stepper *x, double *by_start) {
    const linear_system *const s = x->system;
    for (size_t set = 1; set < (size_t)x->plan.count; set++) {
        const double *const beta = x->state + set * x->state_length;
        for (size_t e = 0; e < s->entries; e++)
            by_start[e] += x->by_alpha[set] * beta[s->mode_of[e]];
    }
}

/* Fills a point's rows of derivatives, with NaN unless its value is finite. */
static void fill_gradient(sweep *w, size_t i, further_derivatives further) {
    stepper *const x = &w->x;
    const linear_system *const s = x->system;
    const hawkes_query *const q = x->query;
    const size_t rates = (s->model->edge_count + 1) * (size_t)s->types;
    const size_t moments = x->by_marks ? mark_entries(s->model) : 0;
    double *const by_nu = q->by_nu + i * rates;
    double *const by_a = q->by_a + i * s->entries;
    double *const by_b = q->by_b + i * s->entries;
    const int is_finite = isfinite(q->value[i]);
    const double blank = is_finite ? 0 : NAN;
    set_doubles(by_nu, rates, blank);
    set_doubles(by_a, s->entries, blank);
    set_doubles(by_b, s->entries, blank);
    for (size_t m = 0; m < moments; m++) x->by_marks[m] = splat(blank);
    if (is_finite) differentiate(w, excitation_at(q, i), by_nu, by_a, by_b);
    for (size_t m = 0; m < moments; m++)
        further.by_marks[i * moments + m] = total_of(x->by_marks[m]);
    if (!further.by_start) return;
    set_doubles(further.by_start + i * s->entries, s->entries, blank);
    if (is_finite) differentiate_start(x, further.by_start + i * s->entries);
}

static int evaluate(const linear_system *s, const hawkes_query *q, further_derivatives further) {
    if (q->start == HAWKES_STATIONARY && !(s->decays[0] > 0)) return HAWKES_INVALID;
    sweep w = {0};
    open_sweep(&w, s, q);
    if (further.by_marks) w.x.by_marks = CLAIM(&w.x.memory, mark_entries(s->model), real);
    for (size_t i = 0; i < q->count && !w.x.memory.status; i++) {
        const int outcome = read_terms(&w.x, i) ? solve_point(&w, excitation_at(q, i), repeats_terms(q, i)) : FAILED;
        if (outcome != FINISHED) w.given = NAN;
        q->value[i] = outcome == FINISHED ? conclude(&w) : NAN;
        /* A sum of positive terms that is not a number has overflowed. */
        if (isnan(q->value[i]) && outcome != FAILED && !w.x.is_signed) q->value[i] = INFINITY;
        if (q->by_a) fill_gradient(&w, i, further);
    }
    free(w.tape);
    return release(&w.x.memory);
}
