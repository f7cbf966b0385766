/* Groups the points of a batch of counts by the piece of the tables that they need.
 *
 * The first interval has the largest tables. In a block whose points all need its polynomial,
 * or all its closed form, the other is skipped. A point's result is the same in any company. */
enum { CHUNK = 24 * BLOCK, COLUMNS = HAWKES_MAX_ORDER + 4 };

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

INLINE real load(hawkes_array from, ptrdiff_t i) {
    const char *const at = (const char *)from.data + i * from.stride;
    prefetch(at, 16 * LANES * from.stride);
    return vector_at(at, from.stride);
}

/* Grouping costs a few nanoseconds a point, which only large tables, folded anew, repay. */
static int gains_by_grouping(const hawkes_batch *batch) {
    if (batch->statistic > HAWKES_JOINT_MOMENT || batch->count < 4 * BLOCK) return 0;
    return (batch->a.stride || batch->b.stride) && batch->order >= (batch->gradient ? 3 : 4);
}

/* The padding keeps the columns out of each other's cache sets. */
typedef real chunk_column[CHUNK / LANES + 1];

typedef struct {
    workspace blocks;
    chunk_column grouped[COLUMNS], results[4];
    int64_t origins[CHUNK];
} chunk_space;

/* Runs `count` points from `begin` on, a whole number of vectors. */
static size_t run_chunk(const hawkes_batch *batch, ptrdiff_t begin, ptrdiff_t count, chunk_space *space) {
    chunk_column *const grouped = space->grouped, *const results = space->results;
    int64_t *const origins = space->origins;
    const int points = point_count(batch), columns = points + 3 + (batch->start == HAWKES_GIVEN);
    hawkes_batch chunk = *batch;
    hawkes_array from[COLUMNS], *const rates[] = {&chunk.nu, &chunk.a, &chunk.b, &chunk.intensity};
    for (int j = 0; j < columns; j++) {
        from[j] = j < points ? point_column(batch, j) : *rates[j - points];
        if (j >= points) *rates[j - points] = (hawkes_array){grouped[j], sizeof(double)};
    }

    /* Each vector goes to both ends of the free room, which keep their own share of it. */
    bits origin;
    for (int lane = 0; lane < LANES; lane++) origin[lane] = (uint64_t)(begin + lane);
    const real reach = splat(hawkes_reach[batch->order - 1]);
    ptrdiff_t front = 0, back = count - LANES;
    for (ptrdiff_t i = begin; i < begin + count; i += LANES, origin += LANES) {
        real column[COLUMNS], first = splat(INFINITY);
        for (int j = 0; j < columns; j++) {
            column[j] = load(from[j], i);
            if (j < points) first = lesser(first, column[j]);
        }
        const real x = (load(batch->b, i) - load(batch->a, i)) * first;
        const unsigned near = lanes_of(less(x, reach) & ~less(x, splat(0)));
        for (int j = 0; j <= columns; j++) {
            char *const to = j < columns ? (char *)grouped[j] : (char *)origins;
            const real moved = partitioned(j < columns ? column[j] : (real)origin, near);
            memcpy(to + front * sizeof(double), &moved, sizeof moved);
            memcpy(to + back * sizeof(double), &moved, sizeof moved);
        }
        front += __builtin_popcount(near);
        back -= LANES - __builtin_popcount(near);
    }

    chunk.count = (size_t)count;
    chunk.points = (hawkes_array){grouped, sizeof(double)};
    chunk.value = results;
    chunk.gradient = batch->gradient ? results + 1 : NULL;
    chunk.value_stride = chunk.gradient_stride = sizeof(double);
    chunk.points_step = chunk.gradient_step = sizeof grouped[0];
    const size_t invalid = run_blocks(&chunk, 0, &space->blocks);

    for (int j = 0; j < (batch->gradient ? 4 : 1); j++) {
        char *const to = j ? (char *)batch->gradient + (j - 1) * batch->gradient_step : batch->value;
        const ptrdiff_t stride = j ? batch->gradient_stride : batch->value_stride;
#pragma GCC unroll 4
        for (ptrdiff_t i = 0; i < count; i++)
            memcpy(to + origins[i] * stride, (const char *)results[j] + i * sizeof(double), sizeof(double));
    }
    return invalid;
}

size_t RUN(const hawkes_batch *batch) {
    chunk_space *const space = hawkes_borrow(sizeof *space);
    if (!space) return hawkes_refuse(batch);
    size_t done = 0, invalid = 0;
    FLUSH_TO_ZERO(1);
    while (gains_by_grouping(batch) && batch->count - done >= BLOCK) {
        const size_t left = batch->count - done, count = left < CHUNK ? left - left % BLOCK : CHUNK;
        invalid += run_chunk(batch, (ptrdiff_t)done, (ptrdiff_t)count, space);
        done += count;
    }
    invalid += run_blocks(batch, done, &space->blocks);
    hawkes_give_back(space);
    return invalid;
}
