/* Takes the stationary cumulants of one bin through the later bins of each point.
 *
 * The state is a series with an output for each choice of types in the bins already passed. Passing
 * a bin differentiates in theta, and moving on substitutes beta for eta. The points are sorted, so
 * those that begin alike share their states. */

typedef struct {
    uint64_t lags[HAWKES_MAX_ORDER]; /* from each bin to the next, in the order of time */
    unsigned char axes[HAWKES_MAX_ORDER]; /* of the result, in that order */
    size_t index, result; /* its place among those asked for, and that of its cells */
} point;

typedef struct {
    tape tape;
    modes modes;
    maps maps;
    const hawkes_bins *query;
    size_t each, count; /* numbers in a point's result, and points without NaN */
    point *points;
} chain;

static int compare_points(const void *x, const void *y) {
    const uint64_t *const left = ((const point *)x)->lags, *const right = ((const point *)y)->lags;
    for (int k = 0; k < HAWKES_MAX_ORDER; k++)
        if (left[k] != right[k]) return left[k] < right[k] ? -1 : 1;
    return 0;
}

/* Sorts each point's bins, and then the points. Returns the bits in the longest gap. */
static int read_points(chain *c) {
    const int order = c->query->order;
    uint64_t gaps = 0;
    for (size_t i = 0; i < c->query->count; i++) {
        const double *const bins = c->query->bins + i * (size_t)order;
        if (has_nan(bins, order)) continue;
        point *const p = c->points + c->count++;
        p->index = i;
        for (int axis = 0; axis < order; axis++) {
            int k = axis;
            for (; k && bins[p->axes[k - 1]] > bins[axis]; k--) p->axes[k] = p->axes[k - 1];
            p->axes[k] = (unsigned char)axis;
        }
        for (int k = 0; k + 1 < order; k++) {
            p->lags[k] = (uint64_t)((int64_t)bins[p->axes[k + 1]] - (int64_t)bins[p->axes[k]]);
            if (p->lags[k]) gaps |= p->lags[k] - 1;
        }
    }
    qsort(c->points, c->count, sizeof(point), compare_points);
    int bits = 0;
    while (gaps >> bits) bits++;
    return bits;
}

/* Copies a point's cells to its place in an array of results. The adjoint adds that place to the cells. */
static void move_result(const chain *c, const point *p, double *cells, double *results, int adjoint) {
    const size_t types = (size_t)c->modes.system->types;
    size_t strides[HAWKES_MAX_ORDER + 1] = {0}, digits[HAWKES_MAX_ORDER + 1] = {0}, place = p->index * c->each;
    for (int k = 0; k < c->query->order; k++) {
        strides[k] = 1;
        for (int axis = p->axes[k] + 1; axis < c->query->order; axis++) strides[k] *= types;
    }
    for (double *cell = cells + p->result, *const end = cell + c->each; cell != end; cell += types) {
        for (size_t i = 0; i < types; i++)
            if (adjoint) cell[i] += results[place + i * strides[0]];
            else results[place + i * strides[0]] = cell[i];
        int k = 1;
        for (; k < c->query->order && ++digits[k] == types; k++) digits[k] = 0, place -= (types - 1) * strides[k];
        place += strides[k];
    }
}

static void conclude(chain *c, size_t result, point *first, const point *end) {
    for (point *p = first; p != end && !spend(&c->tape.memory, 10.0 * (double)c->each); p++) {
        p->result = result;
        move_result(c, p, c->tape.cells, c->query->value, 0);
    }
}

/* Of the last bin, only the first derivatives in theta matter. */
static series last_bin(const chain *c) {
    const series bin = c->maps.bin;
    return (series){bin.at + (size_t)c->modes.count * bin.outputs, bin.outputs, c->modes.system->types, 1, 1};
}

/* Passes the bin that a state is in, for some points, and goes on to their next. */
static void pass(chain *c, series before, int passed, point *first, const point *end) {
    tape *const t = &c->tape;
    const series state = derivative(t, before, c->modes.count);
    if (!state.highest) {
        conclude(c, state.at, first, end);
        return;
    }
    /* The gap is crossed a bit at a time, from the highest. These are the states after each that is set. */
    struct {
        int bit;
        size_t at, top;
    } crossed[LAG_BITS + 1] = {{LAG_BITS, state.at, t->top}};
    int depth = 0;
    uint64_t gap = 0;
    for (point *next = first; first != end && !t->memory.status; first = next) {
        const uint64_t lag = first->lags[passed];
        while (next != end && next->lags[passed] == lag) next++;
        if (!lag) {
            pass(c, state, passed + 1, first, next);
            continue;
        }
        while (((lag - 1) ^ gap) >> crossed[depth].bit) depth--;
        drop_cells(t, crossed[depth].top);
        gap = lag - 1;
        series quiet = state;
        quiet.at = crossed[depth].at;
        if (depth) quiet.variables = c->modes.count;
        for (int bit = crossed[depth].bit; gap & ((UINT64_C(1) << bit) - 1);) {
            while (!(gap >> --bit & 1)) continue;
            quiet = substituted(t, quiet, c->maps.gaps[bit]);
            depth++;
            crossed[depth].bit = bit, crossed[depth].at = quiet.at, crossed[depth].top = t->top;
        }
        if (quiet.highest > 1) pass(c, substituted(t, quiet, c->maps.bin), passed + 1, first, next);
        else conclude(c, substituted(t, quiet, last_bin(c)).at, first, next);
    }
}

static void close_chain(void *opened) {
    if (opened) close_tape(&((chain *)opened)->tape);
    free(opened);
}

static int open_chain(void **opened, const bin_plan *plan, const hawkes_watch *watch) {
    chain *const c = *opened = calloc(1, sizeof *c);
    if (!c) return HAWKES_NO_MEMORY;
    tape *const t = &c->tape;
    const hawkes_bins *const q = c->query = &plan->query;
    c->each = plan->each;
    t->memory.watch = watch;
    t->records = plan->differentiable;
    c->points = CLAIM(&t->memory, q->count, point);
    open_modes(&c->modes, t, &plan->system, plan->modes, plan->differentiable && q->shared_decays);
    if (t->memory.status) return t->memory.status;
    const int bits = read_points(c);
    if (q->order == 1 || q->width == 0) {
        const size_t result = new_cells(t, c->each);
        if (q->order == 1) add_cells(t, result, q->width, c->modes.rates, c->each);
        conclude(c, result, c->points, c->points + c->count);
        return t->memory.status;
    }
    open_monomials(&t->monomials, plan->modes + plan->system.types, q->order, &t->memory);
    if (!t->memory.status) find_maps(&c->maps, t, &c->modes, q->order, q->width, bits);
    if (!t->memory.status) pass(c, c->maps.cumulants, 0, c->points, c->points + c->count);
    return t->memory.status;
}

static tape *resumed(chain *c, const hawkes_watch *watch) {
    c->tape.memory.watch = watch;
    if (c->tape.memory.status == HAWKES_INTERRUPTED) c->tape.memory.status = HAWKES_DONE;
    return &c->tape;
}

static int pull_chain(void *opened, const double *weights, parameters by, const hawkes_watch *watch) {
    chain *const c = opened;
    tape *const t = resumed(c, watch);
    if (!clear_changes(t)) return t->memory.status;
    for (const point *p = c->points; p != c->points + c->count; p++) move_result(c, p, t->changes, (double *)weights, 1);
    for (size_t k = t->recorded; k-- && !t->memory.status;) run_backwards(t, t->operations + k);
    pull_parameters(&c->modes, t, by);
    return t->memory.status;
}

static int push_chain(void *opened, parameters direction, double *changes, const hawkes_watch *watch) {
    chain *const c = opened;
    tape *const t = resumed(c, watch);
    if (!clear_changes(t)) return t->memory.status;
    push_parameters(&c->modes, t, direction);
    for (size_t k = 0; k < t->recorded && !t->memory.status; k++) run_forwards(t, t->operations + k, t->changes);
    for (const point *p = c->points; p != c->points + c->count; p++) move_result(c, p, t->changes, changes, 0);
    return t->memory.status;
}
