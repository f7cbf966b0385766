/* Truncated series in several variables, with several outputs, and the generated sums on them.
 *
 * The variables are an eta for each mode, and then a theta for each type. So a series at theta = 0
 * is the beginning of each of its blocks. */
#include "hawkes_tensor_sums.h"

typedef struct {
    size_t at, outputs;
    int variables, lowest, highest; /* the last two are degrees */
} series;

static size_t block_of(const tape *t, series s, int degree) {
    size_t monomials_before = 0;
    for (int k = s.lowest; k < degree; k++) monomials_before += count_of(&t->monomials, k, s.variables);
    return s.at + monomials_before * s.outputs;
}

INLINE size_t cells_in(const tape *t, series s) { return block_of(t, s, s.highest + 1) - s.at; }

static series new_series(tape *t, int variables, size_t outputs, int lowest, int highest) {
    series s = {0, outputs, variables, lowest, highest};
    s.at = new_cells(t, cells_in(t, s));
    return s;
}

INLINE series like(tape *t, series s) { return new_series(t, s.variables, s.outputs, s.lowest, s.highest); }

INLINE void add_series(tape *t, series to, double weight, series from) { add_cells(t, to.at, weight, from.at, cells_in(t, to)); }

/* Returns the first outputs of a series, in its first variables. */
static series restricted(tape *t, series s, int variables, size_t outputs) {
    const series part = new_series(t, variables, outputs, s.lowest, s.highest);
    for (int k = s.lowest; k <= s.highest; k++)
        add_rows(t, block_of(t, part, k), outputs, 1, block_of(t, s, k), s.outputs, count_of(&t->monomials, k, variables), outputs);
    return part;
}

/* Returns the derivatives in the variables from one on, as outputs that run slower than the others. */
static series derivative(tape *t, series s, int first) {
    const int count = s.variables - first, lowest = s.highest > 1;
    const series result = new_series(t, s.variables, s.outputs * (size_t)count, lowest, s.highest - 1);
    for (int k = lowest; k < s.highest; k++) {
        const derivatives of = {k, s.variables, first, count, 1, s.outputs};
        perform(t, &(operation){DERIVATIVE, block_of(t, result, k), block_of(t, s, k + 1), 1, {.product = {.of = of}}});
    }
    return result;
}

/* Adds a multiple of how fast a series changes, while its first variables move at the rates of a field. */
static void add_rate(tape *t, series to, double weight, series s, series field, int moving) {
    for (const block_term *term = rate_terms; term->degree <= s.highest; term++) {
        const int rest = term->degree - term->inner_degree;
        if (rest + 1 < s.lowest) continue;
        const derivatives of = {rest, s.variables, 0, moving, 1, s.outputs};
        perform(t, &(operation){PRODUCT, block_of(t, to, term->degree), block_of(t, s, rest + 1), weight * term->weight,
                                {.product = {of, block_of(t, field, term->inner_degree), field.outputs, term->inner_degree, rest, s.variables}}});
    }
}

/* Adds a series, with the outputs of an inner one for its first variables and 0 for the others. */
static void add_substituted(tape *t, series to, series outer, series inner) {
    const monomials *const m = &t->monomials;
    const int replaced = (int)inner.outputs;
    const size_t top = t->top, none = SIZE_MAX;
    size_t blocks[HAWKES_MAX_ORDER + 1][HAWKES_MAX_ORDER + 1]; /* by level and degree */
    for (int k = 0; k <= outer.highest; k++) {
        blocks[k][0] = k < outer.lowest ? none : block_of(t, outer, k);
        for (int degree = 1; k + degree <= outer.highest; degree++)
            blocks[k][degree] = k || degree < to.lowest ? none : block_of(t, to, degree);
    }
    for (const block_term *term = substitution_terms; term->level + term->degree <= outer.highest; term++) {
        const int rest = term->degree - term->inner_degree;
        size_t *const sum = &blocks[term->level][term->degree];
        if (blocks[term->level + 1][rest] == none) continue;
        if (*sum == none) *sum = new_cells(t, count_of(m, term->degree, to.variables) * count_of(m, term->level, replaced) * to.outputs);
        const derivatives of = {term->level, replaced, 0, replaced, count_of(m, rest, to.variables), to.outputs};
        perform(t, &(operation){PRODUCT, *sum, blocks[term->level + 1][rest], term->weight,
                                {.product = {of, block_of(t, inner, term->inner_degree), inner.outputs, term->inner_degree, rest, to.variables}}});
    }
    drop_cells(t, top);
}

static series substituted(tape *t, series outer, series inner) {
    const series result = new_series(t, inner.variables, outer.outputs, outer.lowest, outer.highest);
    add_substituted(t, result, outer, inner);
    return result;
}
