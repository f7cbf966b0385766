/* Moves points between the caller's strided memory and columns of whole vectors. */
enum { BLOCK = LANES * TILE, CHUNK = 24 * BLOCK };

INLINE size_t in_whole_blocks(size_t count) { return (count + BLOCK - 1) / BLOCK * BLOCK; }

/* The padding takes what `fill` writes past the end, and keeps the columns out of each other's cache
 * sets. */
typedef double column[CHUNK + 8];

/* Up to CHUNK points: their arguments by slot, and room for their results. The last point is
 * repeated to the end of its block. A point whose results do not stand has the value NaN. */
typedef struct {
    const double *in[ARGUMENTS];
    double *out[RESULTS];
    size_t count;
} columns;

INLINE void write_to(columns *c, column *room, int results) {
    for (int r = 0; r < results; r++) c->out[r] = room[r];
}

/* Returns b less the mean jump, for the vector that begins at a point. */
INLINE real net_decay(const request *asked, const columns *c, size_t i) {
    const real a = loaded(c->in[SLOT_A] + i);
    return loaded(c->in[SLOT_B] + i) - (asked->moments ? a * loaded(c->in[SLOT_MARK_1] + i) : a);
}

/* The processor's own prefetcher loses track of streams that are read in bursts. */
INLINE void prefetch(const void *base, ptrdiff_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset));
}

INLINE real strided(const char *from, ptrdiff_t stride) {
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

/* Repeats a value from one place in a column to the end of the block that holds `count`. */
INLINE void fill(double *to, size_t begin, size_t count, double x) {
    const size_t end = in_whole_blocks(count);
    for (size_t i = begin; i < end; i += LANES) store(to + i, splat(x));
}

/* Tells whether some doubles are aligned, lie side by side, and fill whole blocks. */
INLINE int is_column(const char *data, ptrdiff_t stride, size_t count) {
    return stride == sizeof(double) && count % BLOCK == 0 && (uintptr_t)data % sizeof(double) == 0;
}

/* Returns strided doubles as a column: themselves if they will do, or else a copy. */
INLINE const double *gather(double *to, const char *from, ptrdiff_t stride, size_t count) {
    if (is_column(from, stride, count)) return (const double *)(const void *)from;
    size_t i = 0;
    for (; i + LANES <= count; i += LANES, from += LANES * stride)
        store(to + i, stride == sizeof(double) ? loaded(from) : strided(from, stride));
    for (; i < count; i++, from += stride) to[i] = read_at(from, 0);
    fill(to, count, count, read_at(from, -stride));
    return to;
}

/* Tells whether a chunk's values can go straight to the caller's memory, which must be a column. A
 * point that is computed again needs its arguments, so they must lie elsewhere. */
INLINE int can_write_directly(const request *asked, const columns *c, const char *to, ptrdiff_t stride) {
    if (!is_column(to, stride, c->count)) return 0;
    const uintptr_t bytes = c->count * sizeof(double);
    for (int slot = asked->first; slot < asked->end; slot++) {
        const uintptr_t from = (uintptr_t)c->in[slot];
        if (from < (uintptr_t)to + bytes && (uintptr_t)to < from + bytes) return 0;
    }
    return 1;
}

INLINE void scatter(char *to, ptrdiff_t stride, const double *from, size_t count) {
    if (stride == sizeof(double))
        memcpy(to, from, count * sizeof(double));
    else
        for (size_t i = 0; i < count; i++, to += stride) memcpy(to, from + i, sizeof(double));
}
