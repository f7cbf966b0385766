/* Runs a batch, a chunk at a time. A point goes to its unrolled kernel if it has one, then to
 * its tabulated kernel if that result does not stand, and last to the wide path. */
#include "hawkes_columns.h"
#include "hawkes_packing.h"
#include "hawkes_trust.h"

#include "hawkes_grouping.h"
#include "hawkes_mark_moments.h"
#include "hawkes_passes.h"

/* All that a batch works with. It is too large for a small stack. */
typedef struct {
    tile w[SLOTS];
    double folded[FOLDED_ROWS];
    column in[ARGUMENTS], out[RESULTS], left_in[ARGUMENTS], left_out[RESULTS];
    column mean_marks; /* once they are screened */
    groups groups;
    request asked;
    unsigned shared; /* the slots that are the same for every point */
    block block;     /* of the tabulated kernel, which may keep its rates */
} job;

static int rates_are_shared(const job *j) { return (j->shared >> SLOT_A & j->shared >> SLOT_B & 1) != 0; }

/* Runs a staged kernel on each block. Returns whether some result does not stand. */
INLINE int run_blocks(job *j, kernel *compute, int unrolled, block *k, const columns *c) {
    const request asked = j->asked;
    tile *const w = j->w;
    unsigned stand = ALL_LANES;
    for (size_t i = 0; i < c->count; i += BLOCK) {
        for (int slot = asked.first; slot < asked.end; slot++) {
            if (i && j->shared >> slot & 1) continue;
            EACH(w[slot][u] = loaded(c->in[slot] + i + u * LANES);
                 prefetch(c->in[slot] + i + u * LANES, 2 * sizeof(tile)))
        }
        /* Only a lookup in the tables needs the whole tile. */
        const size_t left = (c->count - i + LANES - 1) / LANES;
        k->vectors = unrolled && left < TILE ? (int)left : TILE;
        compute(k);
        if (k->rates == RATES_TO_KEEP) k->rates = RATES_KEPT;
        for (int u = 0; u < k->vectors; u++) {
            const mask good = trusted(&asked, unrolled, w, u);
            stand &= lanes_of(good);
            store(c->out[0] + i + u * LANES, nan_unless(good, w[SLOT_VALUE][u]));
            for (int r = 1; r < asked.results; r++) store(c->out[r] + i + u * LANES, w[SLOT_VALUE + r][u]);
        }
    }
    return stand != ALL_LANES;
}

/* Returns the x at which to part the points, or 0. Grouping costs a nanosecond or two a point,
 * which only long branches repay. */
static double reach_to_group_at(const job *j, int unrolled, size_t count) {
    const request *const asked = &j->asked;
    const int is_of_counts = asked->statistic <= HAWKES_JOINT_MOMENT;
    if (!is_of_counts || count < 4 * BLOCK) return 0;
    if (unrolled) return unrolled_for(asked)->reach;
    if (asked->moments || rates_are_shared(j)) return 0;
    return asked->order >= (asked->results > 1 ? 3 : 4) ? hawkes_reach[asked->order - 1] : 0;
}

/* Runs a kernel on points in the sequence given. Returns whether some result does not stand. */
static NOINLINE int run_in_sequence(job *j, int unrolled, const columns *c) {
    const request *const asked = &j->asked;
    const int shares_bin = rates_are_shared(j) && (j->shared >> SLOT_WIDTH & 1);
    if (!unrolled) return run_blocks(j, kernel_for(asked), 0, &j->block, c);
    if (fused_for(asked) && !(shares_bin && unrolled_for(asked)->staged))
        return fused_for(asked)(c, rates_are_shared(j));
    /* The stages overwrite the rates that the tabulated kernel kept. */
    if (j->block.rates == RATES_KEPT) j->block.rates = RATES_TO_KEEP;
    block k = {j->w, TILE, shares_bin ? RATES_TO_KEEP : RATES_VARY, NULL};
    return run_blocks(j, unrolled_for(asked)->staged, 1, &k, c);
}

/* Does the same, with the points of each branch together where that pays. */
static NOINLINE int run_kernel(job *j, int unrolled, const columns *c) {
    const request *const asked = &j->asked;
    groups *const g = &j->groups;
    const double reach = reach_to_group_at(j, unrolled, c->count);
    if (reach == 0 || !find_groups(asked, reach, c, g)) return run_in_sequence(j, unrolled, c);
    const columns moved = grouped(asked, j->shared, c, g);
    const int any_unsettled = run_in_sequence(j, unrolled, &moved);
    ungroup(asked, g, moved.count, c->out);
    return any_unsettled;
}

/* Runs the tabulated kernel and the wide path. Returns how many points were invalid. */
static size_t run_tabulated(job *j, const columns *c) {
    if (!run_kernel(j, 0, c)) return 0;
    size_t invalid = 0;
    FLUSH_TO_ZERO(0);
    for (size_t i = 0; i < c->count; i++) {
        if (!isnan(c->out[0][i])) continue;
        double arguments[ARGUMENTS] = {0}, results[RESULTS];
        for (int slot = j->asked.first; slot < j->asked.end; slot++) arguments[slot] = c->in[slot][i];
        invalid += (size_t)hawkes_settle(&j->asked, arguments, results);
        for (int r = 0; r < j->asked.results; r++) c->out[r][i] = results[r];
    }
    FLUSH_TO_ZERO(1);
    return invalid;
}

/* Gathers the points that an unrolled kernel left, so that they fill their own lanes. */
static NOINLINE size_t run_leftovers(job *j, const columns *c) {
    unsigned short places[CHUNK];
    columns left = {{NULL}, {NULL}, 0};
    write_to(&left, j->left_out, j->asked.results);
    for (size_t i = 0; i < c->count; i++) {
        places[left.count] = (unsigned short)i;
        left.count += isnan(c->out[0][i]) != 0;
    }
    if (!left.count) return 0;
    for (int slot = j->asked.first; slot < j->asked.end; slot++) {
        double *const to = j->left_in[slot];
        for (size_t i = 0; i < left.count; i++) to[i] = c->in[slot][places[i]];
        fill(to, left.count, left.count, to[left.count - 1]);
        left.in[slot] = to;
    }
    const size_t invalid = run_tabulated(j, &left);
    for (int r = 0; r < j->asked.results; r++)
        for (size_t i = 0; i < left.count; i++) c->out[r][places[i]] = left.out[r][i];
    return invalid;
}

static int all_explosive(const request *asked, const columns *c) {
    for (size_t i = 0; i < c->count; i += LANES)
        if (lanes_of(less(net_decay(asked, c, i), splat(0))) != ALL_LANES) return 0;
    return 1;
}

INLINE void screen_points(const columns *c, size_t points, int count, double *means) {
    for (size_t i = 0; i < points; i += LANES) {
        real moments[HAWKES_MAX_ORDER + 1];
        moments[0] = splat(1);
        UNROLLED for (int k = 1; k <= count; k++) moments[k] = loaded(c->in[SLOT_MARK(k)] + i);
        store(means + i, screened_mean(moments, count));
    }
}

/* Puts `mean_marks` in the place of a chunk's first moments. It has an invalid mean wherever the
 * moments are not possible. */
static NOINLINE void screen_marks(job *j, columns *c, int shared) {
    const size_t points = shared ? 1 : in_whole_blocks(c->count);
    const int count = j->asked.moments;
    /* With a constant count, the loops over the moments are unrolled. */
#define IF_COUNT_IS(n) \
    if (n <= HAWKES_MAX_ORDER && count == n) screen_points(c, points, n, j->mean_marks); else
    IF_COUNT_IS(1) IF_COUNT_IS(2) IF_COUNT_IS(3) IF_COUNT_IS(4) IF_COUNT_IS(5) IF_COUNT_IS(6)
    if (HAWKES_MAX_ORDER > 6) screen_points(c, points, count, j->mean_marks);
    if (shared) fill(j->mean_marks, 0, c->count, j->mean_marks[0]);
    c->in[SLOT_MARK_1] = j->mean_marks;
}

size_t RUN(const hawkes_batch *batch, const request *asked, const hawkes_array *from) {
    job *const j = hawkes_borrow(sizeof *j);
    if (!j) return hawkes_refuse(batch, asked->results - 1);
    columns c = {{NULL}, {NULL}, batch->count < CHUNK ? batch->count : CHUNK};
    write_to(&c, j->out, asked->results);
    j->asked = *asked;
    j->shared = 0;
    for (int slot = asked->first; slot < asked->end; slot++) {
        if (from[slot].stride) continue;
        j->shared |= 1u << slot;
        fill(j->in[slot], 0, c.count, read_at(from[slot].data, 0));
        c.in[slot] = j->in[slot];
    }
    const unsigned moment_slots = ((1u << asked->moments) - 1) << asked->first;
    const int shares_marks = (j->shared & moment_slots) == moment_slots;
    if (!shares_marks) j->shared &= ~(1u << SLOT_MARK_1); /* screening makes that column vary */
    const int keep = batch->count > BLOCK && rates_are_shared(j);
    j->block = (block){j->w, TILE, keep ? RATES_TO_KEEP : RATES_VARY, j->folded};
    const int has_unrolled = fused_for(asked) || unrolled_for(asked)->staged;
    size_t invalid = 0;
    for (size_t done = 0; done < batch->count; done += c.count) {
        const ptrdiff_t at = (ptrdiff_t)done;
        c.count = batch->count - done < CHUNK ? batch->count - done : CHUNK;
        for (int slot = asked->first; slot < asked->end; slot++) {
            const ptrdiff_t stride = from[slot].stride;
            if (stride) c.in[slot] = gather(j->in[slot], (const char *)from[slot].data + at * stride, stride, c.count);
        }
        if (asked->moments && (!shares_marks || !done)) {
            /* A shared mean is not gathered again, so the last chunk's screening replaced it. */
            if (!from[SLOT_MARK_1].stride) c.in[SLOT_MARK_1] = j->in[SLOT_MARK_1];
            screen_marks(j, &c, shares_marks);
        }
        char *const values = (char *)batch->value + at * batch->value_stride;
        const int is_direct = can_write_directly(asked, &c, values, batch->value_stride);
        c.out[0] = is_direct ? (double *)(void *)values : j->out[0];
        if (!has_unrolled || all_explosive(asked, &c))
            invalid += run_tabulated(j, &c);
        else if (run_kernel(j, 1, &c))
            invalid += run_leftovers(j, &c);
        if (!is_direct) scatter(values, batch->value_stride, c.out[0], c.count);
        for (int r = 1; r < asked->results; r++)
            scatter((char *)batch->gradient + at * batch->gradient_stride + (r - 1) * batch->gradient_step,
                    batch->gradient_stride, c.out[r], c.count);
    }
    hawkes_give_back(j);
    return invalid;
}
