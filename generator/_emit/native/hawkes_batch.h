/* Runs a batch through a kernel, one block of points at a time. */
enum { BLOCK = LANES * TILE, AHEAD = 2 };

/* The processor's own prefetcher loses track of streams that are read in bursts. */
INLINE void prefetch(const char *base, ptrdiff_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset));
}

INLINE double read_at(const char *from, ptrdiff_t offset) {
    double x;
    memcpy(&x, from + offset, sizeof x);
    return x;
}

/* Returns the j-th time or bin of every point. */
INLINE hawkes_array point_column(const hawkes_batch *batch, int j) {
    return (hawkes_array){(const char *)batch->points.data + j * batch->points_step, batch->points.stride};
}

INLINE real vector_at(const char *from, ptrdiff_t stride) {
    if (stride == sizeof(double)) {
        real x;
        memcpy(&x, from, sizeof x);
        return x;
    }
#define AT_LANE(lane) read_at(from, (lane) * stride)
#if LANES == 2
    return (real){AT_LANE(0), AT_LANE(1)};
#elif LANES == 4
    return (real){AT_LANE(0), AT_LANE(1), AT_LANE(2), AT_LANE(3)};
#else
    return (real){AT_LANE(0), AT_LANE(1), AT_LANE(2), AT_LANE(3),
                  AT_LANE(4), AT_LANE(5), AT_LANE(6), AT_LANE(7)};
#endif
}

/* Fills a tile from strided memory. A short block repeats its last point. The times of a
 * point usually lie side by side, so each takes its `turn` to prefetch a share of them. */
INLINE void gather(real *to, const char *from, ptrdiff_t stride, size_t count, int turn) {
    if (count == BLOCK) {
        EACH(to[u] = vector_at(from + u * LANES * stride, stride);
             prefetch(from, AHEAD * BLOCK * stride + (turn * TILE + u) * (ptrdiff_t)sizeof(real)))
    } else {
        const double x = read_at(from, (ptrdiff_t)(count - 1) * stride);
        EACH(to[u] = splat(x))
        for (size_t i = 0; i + 1 < count; i++)
            memcpy((char *)to + i * sizeof x, from + (ptrdiff_t)i * stride, sizeof x);
    }
}

INLINE void scatter(char *to, ptrdiff_t stride, const real *from, size_t count) {
    if (count == BLOCK && stride == sizeof(double)) {
        EACH(memcpy(to + u * sizeof(real), from + u, sizeof(real));
             prefetch(to, (AHEAD * TILE + u) * sizeof(real)))
    } else {
        for (size_t i = 0; i < count; i++)
            memcpy(to + (ptrdiff_t)i * stride, (const char *)from + i * sizeof(double), sizeof(double));
    }
}

/* Returns a bit for each point whose arguments are valid and whose results are sound. */
INLINE uint64_t trusted(const hawkes_batch *batch, tile *w, int first, int end) {
    tile least, total;
    mask good[TILE];
    EACH(
        least[u] = splat(0);
        total[u] = w[SLOT_VALUE][u];
        good[u] = less(w[SLOT_FLOOR][u], w[SLOT_JUDGED][u]);
    )
    for (int slot = first; slot < end; slot++) EACH(
        least[u] = lesser(least[u], w[slot][u]);
        total[u] += w[slot][u];
    )
    if (batch->gradient)
        for (int i = 0; i < 3; i++) EACH(total[u] += magnitude(w[SLOT_GRADIENT_NU + i][u]))
    if (batch->start == HAWKES_STATIONARY) EACH(good[u] &= less(w[SLOT_A][u], w[SLOT_B][u]))
    if (!takes_rates(batch->statistic)) EACH(good[u] &= less(w[SLOT_POINT_0][u], splat(1)))
    if (takes_width(batch->statistic))
        for (int slot = SLOT_POINT_0; slot < end; slot++) EACH(
            const real index = w[slot][u], whole = (index + 0x1p52) - 0x1p52;
            good[u] &= less(index, splat(0x1p52)) & ~less(splat(0), magnitude(whole - index));
        )
    uint64_t lanes = 0;
    EACH(
        good[u] &= less(total[u], splat(INFINITY)) & ~less(least[u], splat(0));
        lanes |= (uint64_t)lanes_of(good[u]) << (LANES * u);
    )
    return lanes;
}

/* Denormal results cost a hundred cycles each on x86, so the vector code flushes them. */
#if defined(__x86_64__)
#define FLUSH_TO_ZERO(on) _MM_SET_FLUSH_ZERO_MODE((on) ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF)
#else
#define FLUSH_TO_ZERO(on) ((void)0)
#endif

static __attribute__((noinline)) size_t settle(const hawkes_batch *batch, tile *w, int first,
                                               int end, uint64_t doubted) {
    size_t invalid = 0;
    FLUSH_TO_ZERO(0);
    for (; doubted; doubted &= doubted - 1) {
        const int point = __builtin_ctzll(doubted), u = point / LANES, lane = point % LANES;
        double arguments[ARGUMENTS] = {0}, results[4];
        for (int slot = first; slot < end; slot++) arguments[slot] = w[slot][u][lane];
        invalid += (size_t)hawkes_settle(batch, arguments, results);
        for (int i = 0; i < (batch->gradient ? 4 : 1); i++) w[SLOT_VALUE + i][u][lane] = results[i];
    }
    FLUSH_TO_ZERO(1);
    return invalid;
}

typedef struct {
    tile w[SLOTS];
    double folded[FOLDED_ROWS];
} workspace;

/* Runs the points from `begin` on. Returns how many were invalid. */
static __attribute__((noinline)) size_t run_blocks(const hawkes_batch *batch, size_t begin,
                                                   workspace *space) {
    static const double unused = 0;
    const hawkes_array absent = {&unused, 0};
    const int borel = !takes_rates(batch->statistic), binned = takes_width(batch->statistic);
    const int first = borel ? SLOT_POINT_0 : binned ? SLOT_WIDTH : SLOT_NU;
    const int end = SLOT_POINT_0 + point_count(batch);
    hawkes_array from[ARGUMENTS] = {
        [SLOT_WIDTH] = batch->width, [SLOT_NU] = batch->nu, [SLOT_A] = batch->a, [SLOT_B] = batch->b,
        [SLOT_INTENSITY] = batch->start == HAWKES_GIVEN ? batch->intensity : absent};
    for (int slot = SLOT_POINT_0; slot < end; slot++) from[slot] = point_column(batch, slot - SLOT_POINT_0);

    tile *const w = space->w;
    const int uniform = batch->count > BLOCK && batch->a.stride == 0 && batch->b.stride == 0;
    block k = {w, TILE, uniform ? RATES_TO_KEEP : RATES_VARY, space->folded};
    kernel *const compute = kernel_for(batch);
    size_t invalid = 0;
    for (size_t done = begin; done < batch->count; done += BLOCK) {
        const size_t count = batch->count - done < BLOCK ? batch->count - done : BLOCK;
        const ptrdiff_t at = (ptrdiff_t)done;
        for (int slot = first; slot < end; slot++) {
            const ptrdiff_t stride = from[slot].stride;
            if (stride || done == begin)
                gather(w[slot], (const char *)from[slot].data + at * stride, stride, stride ? count : 1,
                       slot > SLOT_POINT_0 ? slot - SLOT_POINT_0 : 0);
        }
        compute(&k);
        if (uniform) k.rates = RATES_KEPT;
        const uint64_t doubted = ~trusted(batch, w, first, end) & (UINT64_MAX >> (64 - count));
        if (doubted) invalid += settle(batch, w, first, end, doubted);
        scatter((char *)batch->value + at * batch->value_stride, batch->value_stride, w[SLOT_VALUE], count);
        for (int i = 0; batch->gradient && i < 3; i++)
            scatter((char *)batch->gradient + at * batch->gradient_stride + i * batch->gradient_step,
                    batch->gradient_stride, w[SLOT_GRADIENT_NU + i], count);
    }
    return invalid;
}
