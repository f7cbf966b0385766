/* What solving on a piece of time takes that depends on the model and the piece's length alone. */

/* A mode's beta at the nodes is free * (its first value) + forced * (its type's G). */
typedef struct {
    nodes free, forced[NODES], transposed[NODES];
} response;

typedef struct {
    double length;
    response *responses; /* by decay */
    /* In the spectrum of the integration matrix, the nodes do not interact. There, with the
     * coupling of types as C, this is (I - C)^-1 - I. */
    nodes *feedback;
    double gain; /* by about how much that feedback magnifies rounding */
} resolvent;

enum { SHELVES = 80, SHELF_BYTES = 1 << 27 };

/* Lengths are powers of two, which all points share, but for the last before a breakpoint. */
typedef struct {
    resolvent kept[SHELVES];
    int for_powers, for_others, next_other, with_transposes;
    nodes *by_decay;
} resolvents;

static void respond(response *r, double length, double decay, int with_transpose) {
    nodes damping[NODES]; /* (I + z integration)^-1, by columns */
    int pivots[NODES];
    const double z = length * decay < 1e300 ? length * decay : 1e300;
    for (int l = 0; l < NODES; l++) {
        set_scaled(damping + l, z, integration[l]);
        values_of(damping + l)[l] += 1;
    }
    invert(damping[0].v, NODES, VECTORS, pivots);
    set_all(&r->free, 0);
    for (int l = 0; l < NODES; l++) {
        add_scaled(&r->free, 1, damping + l);
        if (z > 8) { /* This form keeps the steady state, on which a critical process hangs. */
            values_of(damping + l)[l] -= 1;
            ALONG(k) r->forced[l].v[k] = damping[l].v[k] / splat(-decay);
        } else {
            nodes column;
            set_scaled(&column, length, integration[l]);
            set_all(r->forced + l, 0);
            add_product(r->forced + l, damping, &column);
        }
    }
    for (int l = 0; with_transpose && l < NODES; l++)
        for (int i = 0; i < NODES; i++) values_of(r->transposed + i)[l] = node_of(r->forced + l, i);
}

/* Inverts for all eigenvalues at once, so without pivoting. The matrix of a stable process needs
 * none, and the solver checks its residual. */
static void invert_complex(nodes *matrix, size_t size, arena *memory) {
    for (size_t k = 0; k < size && !spend(memory, 32.0 * (double)(size * size)); k++) {
        nodes *const lead = matrix + k * size;
        const nodes scale = reciprocal(lead + k);
        for (size_t j = 0; j < size; j++) lead[j] = complex_product(&scale, lead + j);
        lead[k] = scale;
        for (nodes *row = matrix; row != matrix + size * size; row += size) {
            if (row == lead) continue;
            const nodes factor = row[k];
            set_all(row + k, 0);
            for (size_t j = 0; j < size; j++) add_complex(row + j, -1, 1, &factor, lead + j);
        }
    }
}

static void resolve(resolvent *r, const linear_system *s, resolvents *all, arena *memory) {
    const size_t types = (size_t)s->types;
    for (int u = 0; u < s->decay_count; u++) {
        nodes inverse;
        respond(r->responses + u, r->length, s->decays[u], all->with_transposes);
        set_scaled(&inverse, r->length, eigenvalues);
        inverse = reciprocal(&inverse);
        ALONG_HALF(k) inverse.v[k] += splat(s->decays[u]);
        all->by_decay[u] = reciprocal(&inverse);
    }
    spend(memory, 2e4 * s->decay_count);
    memset(r->feedback, 0, types * types * sizeof(nodes));
    for (size_t j = 0; j < types; j++) {
        nodes *const row = r->feedback + j * types;
        ALONG_HALF(k) row[j].v[k] = splat(1);
        for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++)
            add_scaled(row + s->type_of[l->mode], -l->a * s->mean_marks[j], all->by_decay + s->decay_of[l->mode]);
    }
    invert_complex(r->feedback, types, memory);
    r->gain = 1;
    for (nodes *own = r->feedback; own < r->feedback + types * types; own += types + 1) {
        ALONG_HALF(k) own->v[k] -= splat(1);
        r->gain += total_of(with_magnitudes(splat(0), own)) / (NODES / 2);
    }
}

static void open_resolvents(resolvents *all, const linear_system *s, int with_transposes, arena *memory) {
    const size_t types = (size_t)s->types;
    const size_t fit = SHELF_BYTES / ((size_t)s->decay_count * sizeof(response) + types * types * sizeof(nodes));
    const int count = fit < 3 ? 3 : fit > SHELVES ? SHELVES : (int)fit;
    all->for_others = count / 5 + 1;
    all->for_powers = count - all->for_others;
    all->with_transposes = with_transposes;
    all->by_decay = CLAIM(memory, s->decay_count, nodes);
}

INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* Returns the resolvent of a length, which holds until the next call, or NULL with a status. */
static const resolvent *resolvent_for(resolvents *all, double length, const linear_system *s, arena *memory) {
    resolvent *r = all->kept + (bits_of(length) >> 52) % (uint64_t)all->for_powers;
    if (bits_of(length) << 12) {
        resolvent *const others = all->kept + all->for_powers;
        for (r = others; r != others + all->for_others; r++)
            if (r->length == length) return r;
        r = others + all->next_other;
        all->next_other = (all->next_other + 1) % all->for_others;
    }
    if (r->length == length) return r;
    if (!r->responses) {
        r->responses = CLAIM(memory, s->decay_count, response);
        r->feedback = CLAIM(memory, s->types * s->types, nodes);
        if (memory->status) return NULL;
    }
    r->length = length;
    resolve(r, s, all, memory);
    return memory->status ? NULL : r;
}
