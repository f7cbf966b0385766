/* The kernels on one point at a time, with the same bits as the best vector path. */
#include "hawkes_arithmetic.h"
#include "hawkes_tables.h"

BEGIN_TARGET("avx2,fma")

#define LANES 1
#define TILE 1

#include "hawkes_lanes.h"
#include "hawkes_program.h"
#include "hawkes_trust.h"

#include "hawkes_mark_moments.h"

/* The words of `hawkes_passes.h`, for one point. */
typedef double fused_kernel(const double *);
#define FUSED(name, kept_columns) \
    static double name(const double *arguments) { \
        double kept[kept_columns ? kept_columns : 1] = {0}; \
        unsigned picked = 0; \
        (void)kept, (void)picked;
#define PASS
#define SHORT_PASS
#define KEEP(name, column) kept[column] = name
#define KEPT(name, column) const real name = kept[column]
#define PICK_LESS(x, y) picked = less(x, y)
#define PACK KEEP
#define UNPACK KEPT
#define PACKED_PASS if (picked)
#define ARGUMENT(name, slot) const real name = arguments[slot]
#define RESULT(value, ...) return STANDS(value, __VA_ARGS__) ? (value) : NAN
#define FUSED_END(name, folds) }
#include "hawkes_fused.h"

enum { LARGEST_ON_STACK = 4096 };

/* Returns whether the results of a staged kernel stand. */
static int run_staged(const request *asked, int unrolled, tile *w, const double *arguments, double *results) {
    for (int slot = asked->first; slot < asked->end; slot++) w[slot][0] = arguments[slot];
    block k = {w, TILE, RATES_VARY, NULL};
    (unrolled ? unrolled_for(asked)->staged : kernel_for(asked))(&k);
    for (int r = 0; r < asked->results; r++) results[r] = w[SLOT_VALUE + r][0];
    return trusted(asked, unrolled, w, 0) != 0;
}

static NOINLINE int run_in_workspace(const request *asked, const double *arguments, double *results) {
    tile small[(int)SLOTS <= (int)LARGEST_ON_STACK ? SLOTS : 1];
    tile *const w = sizeof small > sizeof(tile) ? small : hawkes_borrow(SLOTS * sizeof(tile));
    const int done = w && ((unrolled_for(asked)->staged && run_staged(asked, 1, w, arguments, results)) ||
                           run_staged(asked, 0, w, arguments, results));
    if (w && w != small) hawkes_give_back(w);
    if (done) return 0;
    FLUSH_TO_ZERO(0);
    return hawkes_settle(asked, arguments, results);
}

int hawkes_run_scalar(const request *asked, const double *arguments, double *results) {
    fused_kernel *const fused = fused_for(asked);
    if (fused && !isnan(results[0] = fused(arguments))) return 0;
    return run_in_workspace(asked, arguments, results);
}

void hawkes_screen_scalar(const request *asked, double *arguments) {
    double moments[HAWKES_MAX_ORDER + 1] = {1};
    for (int k = 1; k <= asked->moments; k++) moments[k] = arguments[SLOT_MARK(k)];
    arguments[SLOT_MARK_1] = screened_mean(moments, asked->moments);
}

END_TARGET
