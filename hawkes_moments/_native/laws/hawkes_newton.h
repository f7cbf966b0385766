/* One step of Radau collocation: Newton's method for each type's G at the nodes.
 *
 * The Jacobian is taken at one node. In the spectrum of the integration matrix the nodes then do
 * not interact, and each eigenvalue has a system of the size of the types. */

enum { MOST_ITERATIONS = 24 };

typedef number values[NODES];

typedef struct {
    const linear_system *system;
    const hawkes_transform *query;
    arena memory;
    couplings couplings;
    number *beta;                     /* by mode, at the step's beginning */
    number *powers, *first, *slopes;  /* by type: z^w - 1, G at the beginning, and dG/dv */
    values *free, *g, *residuals;     /* by type; the first is the v that beta leaves */
    number *factors, *unknowns;       /* the systems' LU factors by eigenvalue, and room for a solution */
    unsigned alive;                   /* the lanes whose solution is still finite */
} stepper;

#if defined(HAWKES_VECTORS)
#define EACH_NODE(i) _Pragma("GCC unroll 8") for (int i = 0; i < NODES; i++)
#else
#define EACH_NODE(i) for (int i = 0; i < NODES; i++)
#endif

/* Adds a real matrix, with some strides between its rows and its columns, times x. */
static void add_transformed(number *to, const double *matrix, int by_row, int by_column, const number *x) {
    for (int half = 0; half < NODES; half += NODES / 2) {
        number sums[NODES];
        EACH_NODE(i) if (i < NODES / 2) sums[i] = to[half + i];
        for (int k = 0; k < NODES; k++)
            EACH_NODE(i) if (i < NODES / 2) sums[i] = scaled_plus(matrix[(half + i) * by_row + k * by_column], x[k], sums[i]);
        EACH_NODE(i) if (i < NODES / 2) to[half + i] = sums[i];
    }
}

/* Replaces some values of a type's v by those of its G, and sets dG/dv at the middle one. */
static void apply_event(const stepper *x, int type, number *v, int count, number *slope) {
    const hawkes_transform *const q = x->query;
    values excess = {{splat(0), splat(0)}};
    number derivative = of_real(0);
    for (int atom = q->first_atoms[type]; atom < q->first_atoms[type + 1]; atom++)
        for (int i = 0; i < count; i++) {
            const number own = complex_expm1((number){v[i].re * q->marks[atom], v[i].im * q->marks[atom]});
            excess[i] = scaled_plus(q->chances[atom], own, excess[i]);
            if (i == count / 2) derivative = scaled_plus(q->chances[atom] * q->marks[atom], plus(own, of_real(1)), derivative);
        }
    const number power = plus(x->powers[type], of_real(1));
    for (int i = 0; i < count; i++) v[i] = times_plus(power, excess[i], x->powers[type]);
    *slope = times(power, derivative);
}

/* Factors each eigenvalue's system, without pivoting: a step on which that fails is halved. */
static void factor_systems(stepper *x, const coupling *c) {
    const size_t d = (size_t)x->system->types;
    for (int k = 0; k < NODES; k++) {
        number *const m = x->factors + (size_t)k * d * d;
        for (size_t j = 0; j < d; j++)
            for (size_t i = 0; i < d; i++) {
                const double *const own = c->by_types[j * d + i].spectrum + k / 2;
                m[j * d + i] = times_plus(x->slopes[j], (number){splat(-own[0]), splat(k % 2 ? own[NODES / 2] : -own[NODES / 2])}, of_real(i == j));
            }
        for (size_t p = 0; p < d; p++) {
            m[p * d + p] = one_over(m[p * d + p]);
            for (size_t j = p + 1; j < d; j++) {
                m[j * d + p] = minus(of_real(0), times(m[j * d + p], m[p * d + p]));
                for (size_t i = p + 1; i < d; i++) m[j * d + i] = times_plus(m[j * d + p], m[p * d + i], m[j * d + i]);
            }
        }
    }
}

static void solve_system(const number *m, number *y, size_t d) {
    for (size_t j = 1; j < d; j++)
        for (size_t p = 0; p < j; p++) y[j] = times_plus(m[j * d + p], y[p], y[j]);
    for (size_t j = d; j--;) {
        number known = of_real(0);
        for (size_t i = j + 1; i < d; i++) known = times_plus(m[j * d + i], y[i], known);
        y[j] = times(m[j * d + j], minus(y[j], known));
    }
}

/* Adds Newton's correction to G, and returns its size. The residuals are left in the spectrum. */
static real correct(stepper *x) {
    const size_t d = (size_t)x->system->types;
    for (size_t j = 0; j < d; j++) {
        values spectrum = {{splat(0), splat(0)}};
        add_transformed(spectrum, to_spectrum[0], 1, NODES, x->residuals[j]);
        memcpy(x->residuals[j], spectrum, sizeof spectrum);
    }
    /* Coordinates a and b make a + i b for an eigenvalue, and a - i b for its conjugate. */
    number *const own = x->unknowns, *const conjugate = own + d;
    for (size_t k = 0; k < NODES / 2; k++) {
        for (size_t j = 0; j < d; j++) {
            const number a = x->residuals[j][k], b = x->residuals[j][NODES / 2 + k], turned = {-b.im, b.re};
            own[j] = plus(a, turned), conjugate[j] = minus(a, turned);
        }
        solve_system(x->factors + 2 * k * d * d, own, d);
        solve_system(x->factors + (2 * k + 1) * d * d, conjugate, d);
        for (size_t j = 0; j < d; j++) {
            const number sum = plus(own[j], conjugate[j]), difference = minus(own[j], conjugate[j]);
            x->residuals[j][k] = (number){sum.re * 0.5, sum.im * 0.5};
            x->residuals[j][NODES / 2 + k] = (number){difference.im * 0.5, difference.re * -0.5};
        }
    }
    real size = splat(0);
    for (size_t j = 0; j < d; j++) {
        values change = {{splat(0), splat(0)}};
        add_transformed(change, from_spectrum[0], 1, NODES, x->residuals[j]);
        EACH_NODE(i) x->g[j][i] = plus(x->g[j][i], change[i]), size += size_in_lanes(change[i]);
    }
    return size;
}

static void find_residuals(stepper *x, const coupling *c) {
    const size_t d = (size_t)x->system->types;
    for (size_t j = 0; j < d; j++) {
        number *const v = memcpy(x->residuals[j], x->free[j], sizeof(values));
        for (size_t i = 0; i < d; i++) add_transformed(v, c->by_types[j * d + i].forced[0], NODES, 1, x->g[i]);
        apply_event(x, (int)j, v, NODES, x->slopes + j);
        EACH_NODE(i) v[i] = minus(v[i], x->g[j][i]);
    }
    spend(&x->memory, 600.0 * (double)(d * d) + 1000.0 * x->query->first_atoms[d]);
}

static real size_of_g(const stepper *x) {
    real size = splat(0);
    for (int j = 0; j < x->system->types; j++) EACH_NODE(i) size += size_in_lanes(x->g[j][i]);
    return size;
}

/* Returns the size of G's two highest Legendre coefficients, the lower of which counts for less. */
static real size_of_tails(const stepper *x) {
    real size = splat(0);
    for (int j = 0; j < x->system->types; j++)
        for (int k = 0; k < 2; k++) {
            number tail = of_real(0);
            EACH_NODE(i) tail = scaled_plus(legendre_tails[k][i], x->g[j][i], tail);
            size += size_in_lanes(tail) * (k ? NODES : 0.03 * NODES);
        }
    return size;
}

/* Solves a step. Errors are relative to G, or to `least` if that is more. Returns the live lanes for
 * which it is too long, and sets those for which twice the length should do. */
static unsigned attempt(stepper *x, const coupling *c, real least, unsigned *roomy) {
    const linear_system *const s = x->system;
    for (int j = 0; j < s->types; j++) {
        EACH_NODE(i) x->free[j][i] = of_real(0), x->g[j][i] = x->first[j];
        for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++)
            EACH_NODE(i) x->free[j][i] = scaled_plus(l->a * c->by_decay[s->decay_of[l->mode]].free[i], x->beta[l->mode], x->free[j][i]);
    }
    /* At the step's end the error is about the square of the tails. A stiff mode takes from that. */
    const double allowed = x->query->tolerance * (c->length * s->fastest > 16 ? 1 : 300);
    /* A rare, large mark adds a small part to G that is not smooth, so its error is not squared. Real
     * points only guide the choice of the others, and short steps would pass for a pole there. */
    const int has_marks = x->query->first_atoms[s->types] > s->types;
    const double least_shrinkage = has_marks && !x->query->is_real ? 0.03 : 0;
    real before = splat(0);
    unsigned open = x->alive;
    for (int iteration = 0; iteration < MOST_ITERATIONS && !x->memory.status; iteration++) {
        find_residuals(x, c);
        if (iteration < 2 || iteration % 6 == 0) factor_systems(x, c);
        const real change = correct(x), size = size_of_g(x) + 1e-290, scale = greater(size, least);
        const real left = change * (iteration ? lesser(change / (before + 1e-290), splat(1)) : splat(1));
        open = x->alive & ~lanes_of(less(left, scale * x->query->tolerance));
        before = change;
        if (open && iteration != 2) continue;
        const real tails = size_of_tails(x);
        const real error = greater(tails / size, splat(least_shrinkage)) * (tails / scale);
        const unsigned rough = x->alive & ~lanes_of(less(error, splat(open ? 30 * allowed : allowed)));
        *roomy = iteration > 12 ? 0 : lanes_of(less(error, splat(allowed * 0x1p-11)));
        if (rough || !open) return rough;
    }
    return open;
}
