/* Groups points of counts by the branch that their first interval takes.
 *
 * That interval has the largest functions. Where all the points of a vector or a block need
 * their polynomials, or all their closed forms, the others are skipped. A point's result is the
 * same in any company. */
#include "hawkes_partitions.h"

/* Moves the lanes whose bits are set to the front. */
INLINE real partitioned(real x, unsigned lanes) {
#if LANES == 8
    return _mm512_permutexvar_pd(_mm512_cvtepu8_epi64(_mm_cvtsi64_si128((int64_t)sources[lanes])), x);
#elif LANES == 4
    const __m256i halves = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)sources[lanes]));
    return (real)_mm256_permutevar8x32_ps((__m256)x, halves);
#else
    return lanes == 2 ? (real){x[1], x[0]} : x;
#endif
}

typedef struct {
    column in[ARGUMENTS], out[RESULTS];
    int64_t origins[CHUNK];
    /* For each vector: its lanes that go to the front, and how many went there before. */
    unsigned short near[CHUNK / LANES], front[CHUNK / LANES];
} groups;

/* Each vector goes to both ends of the free room, which keep their own share of it. */
INLINE void deal(const groups *g, double *to, size_t vectors, size_t v, real x) {
    const real moved = partitioned(x, g->near[v]);
    store(to + g->front[v], moved);
    store(to + g->front[v] + (vectors - 1 - v) * LANES, moved);
}

/* Returns the points in their new sequence. The slots in `shared` are the same for all. */
INLINE columns grouped(const request *asked, unsigned shared, double seam, const columns *c,
                       groups *g) {
    const size_t vectors = (c->count + BLOCK - 1) / BLOCK * TILE;
    const real reach = splat(seam);
    bits origin;
    for (int lane = 0; lane < LANES; lane++) origin[lane] = (uint64_t)lane;
    for (size_t v = 0, front = 0; v < vectors; v++, origin += LANES) {
        const size_t i = v * LANES;
        real first = loaded(c->in[SLOT_POINT_0] + i);
        for (int slot = SLOT_POINT_0 + 1; slot < asked->end; slot++) first = lesser(first, loaded(c->in[slot] + i));
        const real x = net_decay(asked, c, i) * first;
        const unsigned near = lanes_of(less(x, reach) & ~less(x, splat(0)));
        g->near[v] = (unsigned short)near;
        g->front[v] = (unsigned short)front;
        front += (size_t)__builtin_popcount(near);
        deal(g, (double *)(void *)g->origins, vectors, v, (real)origin);
    }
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
