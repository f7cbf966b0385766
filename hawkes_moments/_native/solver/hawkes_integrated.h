/* The limit of the counts' joint cumulants over time: the recursion's fixed point.
 *
 * There beta = G / b, so v is a fixed matrix times the sums over partitions. A set of factors is
 * a sorted tuple of types, and the lanes run over the type of the ancestor. */

typedef struct {
    const linear_system *system;
    int order, levels;
    size_t width;          /* vectors in a cell */
    real *cells, *to_v;    /* the second by the type that it sums over */
    real *moments, *rates; /* E[M^k] by k, and the mean rates */
    real *descendants;     /* the inverse of the identity less the branching matrix */
    real *bars, *by_to_v, *by_rates; /* the sensitivities of the cells, and of those two */
    double *by_marks;      /* the rows of the result, or NULL */
    size_t *at;            /* room for a sum's operands */
    size_t *tuples;        /* [k][t]: how many sorted k-tuples have all their types below t */
    size_t first[HAWKES_MAX_ORDER + 2]; /* by size: the first cell. The weights come before. */
    arena memory;
} integrator;

INLINE size_t tuples_below(const integrator *x, int size, int type) { return x->tuples[size * (x->system->types + 1) + type]; }

/* Numbers the members of a sorted tuple that a mask picks, among the tuples of their size. */
INLINE size_t rank_of(const integrator *x, const int *types, unsigned picked, int *size) {
    size_t rank = 0;
    for (*size = 0; picked; picked >>= 1, types++)
        if (picked & 1) rank += tuples_below(x, ++*size, *types);
    return rank;
}

/* A tuple has a cell for v, then one for each F_k that a larger tuple can need. */
INLINE int levels_at(const integrator *x, int size) { return x->levels > 1 ? x->order - size + 1 : 1; }

INLINE size_t offset_of(const integrator *x, const int *types, unsigned picked, int k) {
    int size;
    const size_t rank = rank_of(x, types, picked, &size);
    return x->width * (x->first[size] + rank * (size_t)(1 + levels_at(x, size)) + (size_t)(k < 0 ? 0 : x->levels > 1 ? 1 + k : 1));
}

/* Returns the operands of the sum that gives a tuple's F_k. */
static const size_t *operands_of(const integrator *x, const int *types, int size, int k, size_t to) {
    const unsigned all = (1u << size) - 1;
    size_t *const at = x->at;
    at[0] = to;
    at[1] = x->width * (size_t)types[0];
    at[2] = offset_of(x, types, all - 1, k);
    for (unsigned block = 1; block < all; block += 2) {
        at[3 + block] = offset_of(x, types, block, -1);
        at[4 + all + (all - block)] = offset_of(x, types, all - block, k + 1);
    }
    return at;
}

/* Steps to the next sorted tuple by rank. Returns whether there is one. */
static int next_tuple(int *types, int size, int limit) {
    int i = 0;
    while (i + 1 < size && types[i] == types[i + 1]) types[i++] = 0;
    return ++types[i] < limit;
}

/* Finds the matrix from the sums to v, and the mean rates. */
static void find_fixed_point(integrator *x) {
    const linear_system *const s = x->system;
    const size_t types = (size_t)s->types, width = x->width;
    real *const offspring = CLAIM(&x->memory, 2 * types * width, real);
    int *const pivots = CLAIM(&x->memory, types, int);
    if (x->memory.status) return;
    real *const descendants = x->descendants = offspring + types * width;
    for (size_t j = 0; j < types; j++)
        for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++)
            doubles_at(offspring + (size_t)s->type_of[l->mode] * width)[j] += l->a / s->decays[s->decay_of[l->mode]];
    for (size_t i = 0; i < types; i++) {
        for (size_t v = 0; v < width; v++) descendants[i * width + v] = -offspring[i * width + v] * x->moments[width + v];
        doubles_at(descendants + i * width)[i] += 1;
    }
    invert(descendants, s->types, (int)width, pivots);
    const double *const nu = s->model->nu + s->model->edge_count * types;
    for (size_t i = 0; i < types; i++)
        for (size_t j = 0; j < types; j++) {
            const double count = doubles_at(descendants + i * width)[j];
            if (!isfinite(count) || (i == j && count <= 0 && !s->inhibits)) x->memory.status = HAWKES_INVALID;
            doubles_at(x->rates)[i] += count * nu[j];
            for (size_t v = 0; v < width; v++) x->to_v[i * width + v] += splat(count) * offspring[j * width + v];
        }
}

static void open_integrator(integrator *x) {
    const int types = x->system->types;
    x->at = CLAIM(&x->memory, 3 + (2 << x->order), size_t);
    x->tuples = CLAIM(&x->memory, (x->order + 1) * (types + 1), size_t);
    if (x->memory.status) return;
    x->first[0] = (size_t)types + 1;
    for (int size = 0; size <= x->order; size++) {
        for (int t = 0; t <= types; t++)
            x->tuples[size * (types + 1) + t] = !size ? 1 : t ? tuples_below(x, size, t - 1) + tuples_below(x, size - 1, t) : 0;
        x->first[size + 1] = x->first[size] + tuples_below(x, size, types) * (size_t)(1 + levels_at(x, size));
    }
    x->cells = CLAIM(&x->memory, x->first[x->order] * x->width, real);
    x->to_v = CLAIM(&x->memory, (size_t)types * x->width, real);
    x->moments = CLAIM(&x->memory, (size_t)(x->order + 1) * x->width, real);
    x->rates = CLAIM(&x->memory, x->width, real);
    if (x->memory.status) return;
    for (int j = 0; j < types; j++) {
        doubles_at(x->cells + (size_t)j * x->width)[j] = 1;
        for (int k = 0; k <= x->order; k++) {
            const double moment = doubles_at(x->moments + (size_t)k * x->width)[j] = mark_moment(x->system->model, j, k);
            if (k < levels_at(x, 0)) doubles_at(x->cells + offset_of(x, NULL, 0, k))[j] = moment;
        }
    }
    find_fixed_point(x);
}

static void solve_tuple(const integrator *x, const partition_sum *sum, const int *types, int size) {
    const size_t width = x->width, own = offset_of(x, types, (1u << size) - 1, -1);
    real *const v = x->cells + own;
    for (int k = 0; k < levels_at(x, size); k++) sum->forward(x->cells, operands_of(x, types, size, k, own + (size_t)(1 + k) * width), width);
    for (size_t i = 0; i < (size_t)x->system->types; i++)
        for (size_t l = 0; l < width; l++) v[l] = mad(splat(doubles_at(v + width)[i]), x->to_v[i * width + l], v[l]);
    for (size_t k = 0; k < (size_t)levels_at(x, size) && k < (size_t)x->order; k++)
        for (size_t l = 0; l < width; l++) v[(1 + k) * width + l] += x->moments[(k + 1) * width + l] * v[l];
}

/* Steps to the next distinct arrangement of a tuple. After the last, it is sorted again. */
static int next_arrangement(int *types, int size) {
    int i = size - 1;
    while (i > 0 && types[i - 1] >= types[i]) i--;
    for (int low = i, high = size - 1; low < high; low++, high--) {
        const int moved = types[low];
        types[low] = types[high];
        types[high] = moved;
    }
    for (int k = i; i > 0; k++)
        if (types[k] > types[i - 1]) {
            const int moved = types[k];
            types[k] = types[i - 1];
            types[i - 1] = moved;
            break;
        }
    return i > 0;
}

INLINE size_t place_of(const integrator *x, const int *types) {
    size_t place = 0;
    for (int k = 0; k < x->order; k++) place = place * (size_t)x->system->types + (size_t)types[k];
    return place;
}

INLINE const partition_sum *sum_of_size(int size) { return sum_of_shape(UINT64_C(0x1111111111111111) >> (64 - 4 * size)); }

INLINE int is_stopped_after(integrator *x, int size) {
    return spend(&x->memory, (x->system->types + 50.0) * (size < x->order ? x->system->types : 8 << size));
}

/* Returns the cumulant of a whole tuple. Its sums stay in a spare cell, and their operands in `at`. */
static double total_for(const integrator *x, const partition_sum *sum, const int *types) {
    const size_t spare = (size_t)x->system->types * x->width;
    real total = splat(0);
    sum->forward(x->cells, operands_of(x, types, x->order, 0, spare), x->width);
    for (size_t l = 0; l < x->width; l++) total = mad(x->rates[l], x->cells[spare + l], total);
    return total_of(total);
}

static void find_values(integrator *x, double *values) {
    for (int size = 1; size <= x->order && !x->memory.status; size++) {
        const partition_sum *const sum = sum_of_size(size);
        int types[HAWKES_MAX_ORDER + 2] = {0};
        do {
            if (size < x->order) {
                solve_tuple(x, sum, types, size);
                continue;
            }
            const double value = total_for(x, sum, types);
            do values[place_of(x, types)] = value;
            while (next_arrangement(types, size));
        } while (!is_stopped_after(x, size) && next_tuple(types, size, x->system->types));
    }
}
