/* The linear part of a map in eta, kept in twice the precision.
 *
 * Squaring a matrix doubles the error of an eigenvalue near 1. That would lose a slow decay beside
 * a fast one, and the long memory near criticality. The first shows on the diagonal, which is all
 * that a large model far from criticality needs. Only values are refined, as no derivative changes. */

typedef struct {
    size_t size, width;
    int whole; /* or the diagonal alone */
    twofold *now, *next;
} flow;

static void open_flow(flow *f, const modes *x, arena *memory) {
    f->size = (size_t)x->count;
    f->width = vectors_for(f->size);
    f->whole = x->count <= 16 || x->cluster_size > 8 || x->system->inhibits;
    f->now = CLAIM(memory, f->size * f->width, twofold);
    f->next = CLAIM(memory, f->size * f->width, twofold);
}

INLINE double *high_part(const flow *f, twofold *matrix, size_t i, size_t j) {
    return doubles_at(&matrix[i * f->width + j / LANES].high) + j % LANES;
}

INLINE double *low_part(const flow *f, twofold *matrix, size_t i, size_t j) { return high_part(f, matrix, i, j) + LANES; }

/* Sets the flow to itself times a matrix, plus a multiple of the identity. A block of the tape holds
 * the same in doubles; it lends what is not refined, and gets what is. */
static void multiply_flow(flow *f, const twofold *right, double identity, double *block, size_t stride, arena *memory) {
    for (size_t i = 0; i < f->size && !spend(memory, 10.0 * (double)(f->size * (f->whole ? f->size : 1))); i++) {
        const size_t first = f->whole ? 0 : i / LANES, end = f->whole ? f->width : first + 1;
        twofold *const row = memset(f->next + i * f->width, 0, f->width * sizeof(twofold));
        *high_part(f, f->next, i, i) = identity;
        for (size_t k = 0; k < f->size; k++) {
            const twofold factor = {splat(*high_part(f, f->now, i, k)), splat(*low_part(f, f->now, i, k))};
            for (size_t v = first; v < end; v++) row[v] = twofold_mad(factor, right[k * f->width + v], row[v]);
        }
        for (size_t v = first; v < end; v++) row[v] = exact_sum(row[v].high, row[v].low);
        for (size_t j = 0; j < f->size; j++)
            if (f->whole || i == j) block[i * stride + j] = *high_part(f, f->next, i, j);
            else *high_part(f, f->next, i, j) = block[i * stride + j], *low_part(f, f->next, i, j) = 0;
    }
    twofold *const before = f->now;
    f->now = f->next;
    f->next = before;
}
