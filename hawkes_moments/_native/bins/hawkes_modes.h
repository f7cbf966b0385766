/* A model's parameters as the first cells of a tape, and their derivatives back in the model's terms.
 *
 * The cells are the mean rates, each mode's jumps, and its decay. A mode's eta is scaled by a power
 * of two near its decay, which keeps the coefficients in range in any unit of time.
 *
 * A derivative in one decay parts its term from others of the same mode. It is then one in the jump
 * of the mode's shadow: a further mode with the kernel t * exp(-b t), and no jumps. */

/* A cell of the recursion's right side that has a moment of the marks for a factor. */
typedef struct {
    size_t cell;
    size_t moment; /* its place in the model's marks */
    double slope;
} marked_cell;

typedef struct {
    const linear_system *system;
    int count;           /* with any shadows, which come last */
    int by_row, shadows; /* whether there is a mode for each row and term, and whether each has a shadow */
    size_t rates, jumps, decays;
    int *types;         /* by mode, and -1 for a shadow */
    double *scales;     /* by mode */
    real *descendants;  /* the inverse of the identity less the branching matrix */
    double *per_type;   /* room for two vectors */
    double cluster_size; /* the largest mean, over the ancestor's type */
    marked_cell *marked; /* NULL, unless there are marks and derivatives */
    size_t marked_count;
} modes;

typedef struct {
    int row, column, mode;
    size_t decay; /* its place among the derivatives in b */
} entry;

static entry entry_at(const modes *x, size_t e) {
    const size_t terms = (size_t)x->system->model->terms, types = (size_t)x->system->types;
    const size_t row = e / terms / types, shared = row * terms + e % terms;
    return (entry){(int)row, (int)(e / terms % types), x->by_row ? (int)shared : x->system->mode_of[e], x->by_row ? shared : e};
}

INLINE double descendants_of(const modes *x, int type, int ancestor) {
    return doubles_at(x->descendants + (size_t)type * vectors_for((size_t)x->system->types))[ancestor];
}

static void add_descendants(const modes *x, double *to, const double *from, int transposed) {
    for (int i = 0; i < x->system->types; i++)
        for (int j = 0; j < x->system->types; j++) to[i] += (transposed ? descendants_of(x, j, i) : descendants_of(x, i, j)) * from[j];
}

/* Returns by how much a type's immigrants and children exceed its rate, without rounding. */
static double surplus(const linear_system *s, const double *baselines, const double *rates, size_t type, int transposed) {
    const size_t types = (size_t)s->types, terms = (size_t)s->model->terms;
    twofold total = exact_sum(splat(baselines[type]), splat(-rates[type]));
    for (size_t other = 0; other < types; other++) {
        const size_t first = (transposed ? other * types + type : type * types + other) * terms;
        const twofold parents = exact_product(splat(s->mean_marks[transposed ? type : other]), splat(rates[other]));
        for (size_t e = first; e < first + terms; e++) {
            const real a = splat(s->model->a[e]), b = splat(s->model->b[e]), share = a / b;
            const twofold back = exact_product(share, b);
            total = twofold_mad((twofold){share, ((a - back.high) - back.low) / b}, parents, total);
        }
    }
    return first_lane(total.high + total.low);
}

/* Adds the mean rates that some baselines give to an array of 0, or with `transposed` the adjoint.
 * Near criticality the solution loses digits, which refining it wins back. */
static void add_mean_rates(const modes *x, double *rates, const double *baselines, int transposed) {
    double *const residuals = x->per_type + x->system->types;
    add_descendants(x, rates, baselines, transposed);
    for (double error = 1e-16 * x->cluster_size, left = error; left > 1e-15 && error < 0.5; left *= error) {
        for (int i = 0; i < x->system->types; i++) residuals[i] = surplus(x->system, baselines, rates, (size_t)i, transposed);
        add_descendants(x, rates, residuals, transposed);
    }
}

static void find_mean_rates(modes *x, double *rates, arena *memory) {
    const linear_system *const s = x->system;
    const size_t width = vectors_for((size_t)s->types);
    for (size_t e = 0; e < s->entries; e++) {
        const entry at = entry_at(x, e);
        doubles_at(x->descendants + (size_t)at.row * width)[at.column] -= s->model->a[e] / s->model->b[e] * s->mean_marks[at.column];
    }
    for (int i = 0; i < s->types; i++) doubles_at(x->descendants + (size_t)i * width)[i] += 1;
    invert(x->descendants, s->types, (int)width, (int *)(void *)x->per_type);
    for (int j = 0; j < s->types; j++) {
        double size = 0;
        for (int i = 0; i < s->types; i++) size += size_of(descendants_of(x, i, j));
        if (!isfinite(size) || (descendants_of(x, j, j) <= 0 && !s->inhibits)) memory->status = HAWKES_INVALID;
        x->cluster_size = larger(x->cluster_size, size);
    }
    add_mean_rates(x, rates, s->model->nu, 0);
}

static void open_modes(modes *x, tape *t, const linear_system *s, int count, int by_row) {
    const size_t types = (size_t)s->types;
    *x = (modes){.system = s, .count = count, .by_row = by_row, .shadows = !by_row && count > s->modes};
    x->types = CLAIM(&t->memory, count, int);
    x->scales = CLAIM(&t->memory, (size_t)count + 2 * types, double);
    x->descendants = CLAIM(&t->memory, types * vectors_for(types), real);
    x->rates = new_cells(t, types);
    x->jumps = new_cells(t, (size_t)count * types);
    x->decays = new_cells(t, (size_t)count);
    if (t->memory.status) return;
    x->per_type = x->scales + count;
    for (size_t e = 0; e < s->entries; e++) {
        const entry at = entry_at(x, e);
        int exponent;
        frexp(s->model->b[e], &exponent);
        for (int q = at.mode; q < count; q += x->shadows ? s->modes : count) {
            x->types[q] = q == at.mode ? at.row : -1;
            x->scales[q] = ldexp(0.5, exponent);
            t->cells[x->decays + (size_t)q] = s->model->b[e];
        }
        t->cells[x->jumps + (size_t)at.mode * types + (size_t)at.column] += s->model->a[e] / x->scales[at.mode];
    }
    find_mean_rates(x, t->cells + x->rates, &t->memory);
}

/* Notes that a cell holds some slope times E[M^k], if derivatives may be asked for. */
static void note_moment(modes *x, size_t cell, int type, int k, double slope) {
    if (!x->marked || !k) return;
    const size_t moment = moment_place(x->system->model, type, k);
    x->marked[x->marked_count++] = (marked_cell){cell, moment, slope};
}

/* How one entry of a and b moves the cells: its jump, its decay, and the baseline that would have
 * the same effect on the mean rates. The mean mark of its exciting type moves that baseline too. */
typedef struct {
    size_t jump, decay;
    double jump_by_a, decay_by_b, baseline_by_a, baseline_by_b;
    size_t mean_mark;
    double baseline_by_mean_mark;
} dependence;

static dependence dependence_of(const modes *x, const tape *t, size_t e, entry at) {
    const linear_system *const s = x->system;
    const double a = s->model->a[e], b = s->model->b[e], scale = x->scales[at.mode];
    const double baseline = s->mean_marks[at.column] * t->cells[x->rates + (size_t)at.column] / b;
    const size_t jump = x->jumps + (size_t)at.mode * (size_t)s->types + (size_t)at.column;
    dependence d = {
        .jump = jump,
        .decay = x->decays + (size_t)at.mode,
        .jump_by_a = 1 / scale,
        .decay_by_b = !x->by_row || !at.column,
        .baseline_by_a = baseline,
        .baseline_by_b = -baseline * (a / b),
        .mean_mark = moment_place(s->model, at.column, 1),
        .baseline_by_mean_mark = t->cells[x->rates + (size_t)at.column] * (a / b)};
    if (x->shadows) d.decay = jump + (size_t)s->modes * (size_t)s->types, d.decay_by_b = -(a / scale) / scale;
    return d;
}

/* Sets the changes of the first cells from those of the parameters. */
static void push_parameters(const modes *x, const tape *t, parameters moved) {
    double *const baselines = x->per_type;
    memcpy(baselines, moved.nu, (size_t)x->system->types * sizeof(double));
    for (size_t e = 0; e < x->system->entries; e++) {
        const entry at = entry_at(x, e);
        const dependence d = dependence_of(x, t, e, at);
        t->changes[d.jump] += d.jump_by_a * moved.a[e];
        t->changes[d.decay] += d.decay_by_b * moved.b[at.decay];
        baselines[at.row] += d.baseline_by_a * moved.a[e] + d.baseline_by_b * moved.b[at.decay];
        if (moved.marks) baselines[at.row] += d.baseline_by_mean_mark * moved.marks[d.mean_mark];
    }
    for (size_t i = 0; moved.marks && i < x->marked_count; i++)
        t->changes[x->marked[i].cell] += x->marked[i].slope * moved.marks[x->marked[i].moment];
    add_mean_rates(x, t->changes + x->rates, baselines, 0);
}

/* Adds the sensitivities of the parameters, from those of the first cells. */
static void pull_parameters(const modes *x, const tape *t, parameters by) {
    add_mean_rates(x, by.nu, t->changes + x->rates, 1);
    for (size_t e = 0; e < x->system->entries; e++) {
        const entry at = entry_at(x, e);
        const dependence d = dependence_of(x, t, e, at);
        by.a[e] += d.jump_by_a * t->changes[d.jump] + d.baseline_by_a * by.nu[at.row];
        by.b[at.decay] += d.decay_by_b * t->changes[d.decay] + d.baseline_by_b * by.nu[at.row];
        if (by.marks) by.marks[d.mean_mark] += d.baseline_by_mean_mark * by.nu[at.row];
    }
    for (size_t i = 0; by.marks && i < x->marked_count; i++)
        by.marks[x->marked[i].moment] += x->marked[i].slope * t->changes[x->marked[i].cell];
}
