/* Decides which results stand. */
#define TINIEST 4.9406564584124654e-324

/* Of an unrolled kernel. Its `margin` is not negative where the arguments suit it. `judged` is the
 * value as a rule, and must be above the `floor` under which underflow may have spoiled it. */
#define STANDS(total, margin, judged, floor) \
    (less(floor, judged) & less(splat(-TINIEST), margin) & less(total, splat(INFINITY)))

#if LANES == 2 || LANES == 4 /* bits that are all ones are a NaN, and cost less than a choice */
#define nan_unless(good, x) ((real)((bits)(x) | ~(good)))
#else
#define nan_unless(good, x) choose(good, x, splat(NAN))
#endif

/* Returns the lanes of a tile's vector u whose arguments are valid and whose results are sound. */
INLINE mask trusted(const request *asked, int unrolled, tile *w, int u) {
    real least = splat(0), total = w[SLOT_VALUE][u];
    for (int i = 1; i < asked->results; i++) total += magnitude(w[SLOT_VALUE + i][u]);
    if (unrolled) return STANDS(total, w[SLOT_MARGIN][u], w[SLOT_JUDGED][u], w[SLOT_FLOOR][u]);
    mask good = less(w[SLOT_FLOOR][u], w[SLOT_JUDGED][u]);
    for (int slot = asked->first; slot < asked->end; slot++) {
        least = lesser(least, w[slot][u]);
        total += w[slot][u];
    }
    const real mean_mark = asked->moments ? w[SLOT_MARK_1][u] : splat(1);
    if (asked->start == HAWKES_STATIONARY) good &= less(w[SLOT_A][u] * mean_mark, w[SLOT_B][u]);
    if (!takes_rates(asked->statistic)) good &= less(w[SLOT_POINT_0][u] * mean_mark, splat(1));
    for (int slot = SLOT_POINT_0; takes_width(asked->statistic) && slot < asked->end; slot++) {
        const real index = w[slot][u], whole = (index + 0x1p52) - 0x1p52;
        good &= less(index, splat(0x1p52)) & less(magnitude(whole - index), splat(TINIEST));
    }
    return good & less(total, splat(INFINITY)) & less(splat(-TINIEST), least);
}
