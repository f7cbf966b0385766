/* Groups points of counts by the branch that their first interval takes.
 *
 * That interval has the largest functions. Where all the points of a vector or a block need
 * their polynomials, or all their closed forms, the others are skipped. A point's result is the
 * same in any company. */

typedef struct {
    column in[ARGUMENTS], out[RESULTS];
    int64_t origins[CHUNK];
    /* For each vector: its lanes that go to the front, and how many went there before. */
    unsigned short near[CHUNK / LANES], front[CHUNK / LANES];
} groups;

/* Stores a vector at both ends of the free room. The front keeps its near lanes, the back keeps its
 * far ones, and later vectors overwrite the rest. */
INLINE void deal(const groups *g, double *to, size_t vectors, size_t v, real x) {
    const real moved = partitioned(x, g->near[v]);
    store(to + g->front[v], moved);
    store(to + g->front[v] + (vectors - 1 - v) * LANES, moved);
}

/* Finds the new sequence, in which the points with x from 0 up to the reach come first. Returns
 * whether there are points of both kinds. */
INLINE int find_groups(const request *asked, double reach, const columns *c, groups *g) {
    const size_t vectors = in_whole_blocks(c->count) / LANES;
    size_t front = 0;
    bits origin;
    for (int lane = 0; lane < LANES; lane++) origin[lane] = (uint64_t)lane;
    for (size_t v = 0; v < vectors; v++, origin += LANES) {
        const size_t i = v * LANES;
        real first = loaded(c->in[SLOT_POINT_0] + i);
        for (int slot = SLOT_POINT_0 + 1; slot < asked->end; slot++) first = lesser(first, loaded(c->in[slot] + i));
        const real x = net_decay(asked, c, i) * first;
        const unsigned near = lanes_of(less(x, splat(reach)) & ~less(x, splat(0)));
        g->near[v] = (unsigned short)near;
        g->front[v] = (unsigned short)front;
        front += (size_t)__builtin_popcount(near);
        deal(g, (double *)(void *)g->origins, vectors, v, (real)origin);
    }
    return 0 < front && front < vectors * LANES;
}

/* Returns the points in their new sequence. The slots in `shared` are the same for all. */
INLINE columns grouped(const request *asked, unsigned shared, const columns *c, groups *g) {
    const size_t vectors = in_whole_blocks(c->count) / LANES;
    columns result = *c;
    write_to(&result, g->out, asked->results);
    result.count = vectors * LANES;
    for (int slot = asked->first; slot < asked->end; slot++) {
        if (shared >> slot & 1) continue;
        const double *const from = c->in[slot];
        for (size_t v = 0; v < vectors; v++) {
            prefetch(from + v * LANES, sizeof(column));
            deal(g, g->in[slot], vectors, v, loaded(from + v * LANES));
        }
        result.in[slot] = g->in[slot];
    }
    return result;
}

/* Puts the results of grouped points back in their first sequence. */
INLINE void ungroup(const request *asked, const groups *g, size_t count, double *const *out) {
    for (int j = 0; j < asked->results; j++)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) out[j][g->origins[i]] = g->out[j][i];
}
