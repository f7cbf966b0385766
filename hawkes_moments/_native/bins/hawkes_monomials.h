/* Numbers the monomials of each degree, and tabulates their products.
 *
 * They are sorted by their last variable first. So those in the first few variables come first,
 * and one table serves series of any number of variables. */

typedef struct {
    int variables;
    size_t *counts; /* [degree][v]: the monomials in the first v variables */
    /* [a][b]: by a monomial of degree a and then one of degree b, their product */
    uint32_t *products[HAWKES_MAX_ORDER + 1][HAWKES_MAX_ORDER + 1];
    /* [k]: by a variable and then a monomial of degree k, that variable's power in their product */
    double *powers[HAWKES_MAX_ORDER];
} monomials;

INLINE size_t count_of(const monomials *m, int degree, int variables) {
    return m->counts[degree * (m->variables + 1) + variables];
}

INLINE size_t times_variable(const monomials *m, int degree, size_t monomial, int variable) {
    return m->products[degree][1][monomial * (size_t)m->variables + (size_t)variable];
}

/* A monomial of degree k is one of degree k - 1, its `rest`, times its last variable. */
static void tabulate_variables(monomials *m, int k) {
    const int n = m->variables;
    uint32_t *product = m->products[k][1];
    double *const power = m->powers[k];
    const size_t count = count_of(m, k, n), fewer = k ? count_of(m, k - 1, n) : 0;
    for (int i = 0; !k && i < n; i++) product[i] = (uint32_t)i, power[i] = 1;
    for (int last = 0; k && last < n; last++)
        for (size_t rest = 0; rest < count_of(m, k - 1, last + 1); rest++)
            for (int i = 0; i < n; i++) {
                *product++ = (uint32_t)(i < last ? count_of(m, k + 1, last) + times_variable(m, k - 1, rest, i)
                                                 : count_of(m, k + 1, i) + count_of(m, k, last) + rest);
                power[(size_t)i * count + count_of(m, k, last) + rest] = m->powers[k - 1][(size_t)i * fewer + rest] + (i == last);
            }
}

static void tabulate_products(monomials *m, int a, int b) {
    const int n = m->variables;
    uint32_t *product = m->products[a][b];
    for (size_t left = 0; left < count_of(m, a, n); left++) {
        if (!b) *product++ = (uint32_t)left;
        for (int last = 0; b && last < n; last++) {
            const uint32_t *const before = m->products[a][b - 1] + left * count_of(m, b - 1, n);
            for (size_t rest = 0; rest < count_of(m, b - 1, last + 1); rest++)
                *product++ = (uint32_t)times_variable(m, a + b - 1, before[rest], last);
        }
    }
}

static void open_monomials(monomials *m, int variables, int order, arena *memory) {
    m->variables = variables;
    m->counts = CLAIM(memory, (order + 1) * (variables + 1), size_t);
    if (memory->status) return;
    size_t entries = 0, powers = 0;
    for (int k = 0; k <= order; k++)
        for (int v = 0; v <= variables; v++)
            m->counts[k * (variables + 1) + v] = !k ? 1 : v ? count_of(m, k, v - 1) + count_of(m, k - 1, v) : 0;
    for (int a = 0; a <= order; a++) {
        for (int b = 0; a + b <= order; b++) entries += count_of(m, a, variables) * count_of(m, b, variables);
        if (a < order) powers += count_of(m, a, variables) * (size_t)variables;
    }
    uint32_t *entry = CLAIM(memory, entries, uint32_t);
    double *power = CLAIM(memory, powers, double);
    if (memory->status) return;
    for (int a = 0; a <= order; a++)
        for (int b = 0; a + b <= order; b++) {
            m->products[a][b] = entry;
            entry += count_of(m, a, variables) * count_of(m, b, variables);
        }
    for (int k = 0; k < order; k++) {
        m->powers[k] = power;
        power += count_of(m, k, variables) * (size_t)variables;
        tabulate_variables(m, k);
    }
    for (int a = 1; a <= order; a++)
        for (int b = 0; a + b <= order; b++)
            if (b != 1) tabulate_products(m, a, b);
}
