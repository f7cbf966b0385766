/* One piece of time for one subset of factors: the collocation equations, and their adjoint.
 *
 * The eigenvectors of the integration matrix split the equations by node, but cost eight digits.
 * A second pass, on the residual of the equations as they stand, wins those back. */

enum { MOST_PASSES = 5 };

/* Room for the solver. */
typedef struct {
    const linear_system *system;
    nodes *beta, *pull, *lag;             /* by mode */
    nodes *residual, *spectrum, *forcing; /* by type */
} solver;

static void open_solver(solver *x, const linear_system *s, arena *memory) {
    nodes *const by_mode = CLAIM(memory, 3 * s->modes, nodes), *const by_type = CLAIM(memory, 3 * s->types, nodes);
    if (memory->status) return;
    *x = (solver){s, by_mode, by_mode + s->modes, by_mode + 2 * s->modes, by_type, by_type + s->types, by_type + 2 * s->types};
}

/* Computes each mode's beta from its first value and, unless that is NULL, its type's G. */
INLINE void drive(const solver *x, const resolvent *r, const double *first, const nodes *g) {
    const linear_system *const s = x->system;
    for (int q = 0; q < s->modes; q++) {
        const response *const own = r->responses + s->decay_of[q];
        set_scaled(x->beta + q, first[q], &own->free);
        if (g) add_product(x->beta + q, own->forced, g + s->type_of[q]);
    }
}

/* Computes what an event of a type adds through the modes that it excites. */
INLINE nodes couple(const solver *x, int type) {
    const linear_system *const s = x->system;
    nodes v;
    set_all(&v, 0);
    for (const excitation_link *l = s->links + s->first_link[type]; l != s->links + s->first_link[type + 1]; l++)
        add_scaled(&v, l->a, x->beta + l->mode);
    return v;
}

/* Adds to g the solution for the residual, of the equations or of their transpose. */
INLINE void correct(const solver *x, const resolvent *r, nodes *g, const int transposed) {
    const size_t types = (size_t)x->system->types;
    for (size_t j = 0; j < types; j++) {
        set_all(x->spectrum + j, 0);
        add_product(x->spectrum + j, transposed ? from_spectrum_transposed : to_spectrum, x->residual + j);
    }
    for (size_t j = 0; j < types; j++) {
        nodes fed, change = x->residual[j];
        set_all(&fed, 0);
        for (size_t i = 0; i < types; i++)
            add_complex(&fed, 1, transposed ? -1 : 1, r->feedback + (transposed ? i * types + j : j * types + i), x->spectrum + i);
        add_product(&change, transposed ? to_spectrum_transposed : from_spectrum, &fed);
        add_scaled(g + j, 1, &change);
    }
}

/* Tells whether the residual is down to rounding, beside g and its forcing. */
INLINE int is_settled(const solver *x, const nodes *g, int pass) {
    real left = splat(0), size = splat(0);
    for (int j = 0; j < x->system->types; j++) {
        left = with_magnitudes(left, x->residual + j);
        size = with_magnitudes(with_magnitudes(size, g + j), x->forcing + j);
    }
    return total_of(left) <= (pass < MOST_PASSES ? 1e-15 : 1e-12) * total_of(size) + 1e-300;
}

/* Solves for G, given the forcing. Adds to v, and leaves beta. Returns whether that succeeded. */
static int solve(const solver *x, const resolvent *r, const double *first, nodes *g, nodes *v) {
    const linear_system *const s = x->system;
    memset(g, 0, (size_t)s->types * sizeof *g);
    for (int pass = 0; pass <= MOST_PASSES; pass++) {
        if (pass) correct(x, r, g, 0);
        drive(x, r, first, pass ? g : NULL);
        for (int j = 0; j < s->types; j++) {
            const nodes fed = x->spectrum[j] = couple(x, j);
            ALONG(k) x->residual[j].v[k] = mad(splat(s->mean_marks[j]), fed.v[k], -g[j].v[k]) + x->forcing[j].v[k];
        }
        if (pass >= 2 && is_settled(x, g, pass)) {
            for (int j = 0; j < s->types; j++) add_scaled(v + j, 1, x->spectrum + j);
            return 1;
        }
    }
    return 0;
}

/* Solves the adjoint. It is given the sensitivities of G, as the forcing, of v, and of the last
 * beta. It leaves the whole ones of G's forcing in g, of v in place, and of the first beta. */
static void solve_back(const solver *x, const resolvent *r, nodes *g, nodes *v, double *by_beta) {
    const linear_system *const s = x->system;
    memset(g, 0, (size_t)s->types * sizeof *g);
    for (int pass = 0;; pass++) {
        if (pass) correct(x, r, g, 1);
        memset(x->pull, 0, (size_t)s->modes * sizeof(nodes));
        for (int j = 0; j < s->types; j++) {
            nodes whole = v[j];
            add_scaled(&whole, s->mean_marks[j], g + j);
            for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++)
                add_scaled(x->pull + l->mode, l->a, &whole);
            ALONG(k) x->residual[j].v[k] = x->forcing[j].v[k] - g[j].v[k];
        }
        for (int q = 0; q < s->modes; q++) values_of(x->pull + q)[NODES - 1] += by_beta[q];
        for (int q = 0; q < s->modes; q++)
            add_product(x->residual + s->type_of[q], r->responses[s->decay_of[q]].transposed, x->pull + q);
        if (pass == MOST_PASSES || (pass >= 2 && is_settled(x, g, MOST_PASSES))) break;
    }
    for (int j = 0; j < s->types; j++) add_scaled(v + j, s->mean_marks[j], g + j);
    for (int q = 0; q < s->modes; q++) by_beta[q] = dot(&r->responses[s->decay_of[q]].free, x->pull + q);
}

/* Computes each mode's lag, minus the derivative of its beta in its own decay. */
INLINE void drive_lags(const solver *x, const resolvent *r, const double *first) {
    for (int q = 0; q < x->system->modes; q++) {
        const response *const own = r->responses + x->system->decay_of[q];
        set_scaled(x->lag + q, first[q], &own->free);
        add_product(x->lag + q, own->forced, x->beta + q);
    }
}

/* Adds the piece's share to each term's derivative in a, and to that in b over -a. Terms of one
 * mode have the same beta and lag, so no term needs a solution of its own. */
static void credit_terms(const solver *x, const nodes *by_v, real *by_a, real *by_b) {
    const linear_system *const s = x->system;
    size_t e = 0;
    for (int i = 0; i < s->types; i++)
        for (int j = 0; j < s->types; j++)
            for (int u = 0; u < s->model->terms; u++, e++) {
                by_a[e] = products(x->beta + s->mode_of[e], by_v + j, by_a[e]);
                by_b[e] = products(x->lag + s->mode_of[e], by_v + j, by_b[e]);
            }
}
