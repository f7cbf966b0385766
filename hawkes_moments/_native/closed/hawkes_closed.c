/* The entry to the closed kernels: checks a request, and hands its points to a path. */
#include <math.h>
#include <string.h>

#include "hawkes_entry.h"
#include "hawkes_tables.h"

/* Fills in a request. Returns whether it has a kernel. */
static inline int ask(request *asked, int statistic, int order, int start, int gradient) {
    if (statistic < 0 || statistic >= STATISTICS || order < 1 || order > HAWKES_MAX_ORDER) return 0;
    const int first = takes_width(statistic) ? SLOT_WIDTH : takes_rates(statistic) ? SLOT_NU : SLOT_POINT_0;
    const int end = SLOT_POINT_0 + (takes_order(statistic) ? 1 : order);
    *asked = (request){statistic, order, start, gradient ? RESULTS : 1, first, end};
    return takes_rates(statistic) ? 0 <= start && start < STARTS : start == HAWKES_EMPTY && !gradient;
}

/* The scalar code fuses multiplications and additions if the best path does. */
static int scalar_serves(void) {
#if defined(HAWKES_AVX)
    return path() != PORTABLE;
#else
    return 1;
#endif
}

static size_t run_points(const hawkes_batch *batch, const request *asked, const hawkes_array *from) {
    size_t invalid = 0;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)batch->count; i++) {
        double arguments[ARGUMENTS] = {0}, results[RESULTS];
        for (int slot = asked->first; slot < asked->end; slot++)
            memcpy(arguments + slot, (const char *)from[slot].data + i * from[slot].stride, sizeof(double));
        invalid += (size_t)hawkes_run_scalar(asked, arguments, results);
        memcpy((char *)batch->value + i * batch->value_stride, results, sizeof(double));
        for (int r = 1; r < asked->results; r++)
            memcpy((char *)batch->gradient + i * batch->gradient_stride + (r - 1) * batch->gradient_step,
                   results + r, sizeof(double));
    }
    return invalid;
}

static size_t run(const hawkes_batch *batch, const request *asked, const hawkes_array *from) {
#if defined(HAWKES_VECTORS)
    if (batch->count > 1 || !scalar_serves()) {
#if defined(HAWKES_AVX)
        /* A few points leave the wider lanes idle, and both paths give the same bits. */
        if (path() == AVX512 && batch->count > 12) return hawkes_run_avx512(batch, asked, from);
        if (path() >= AVX2) return hawkes_run_avx2(batch, asked, from);
#endif
        return hawkes_run_portable(batch, asked, from);
    }
#endif
    return run_points(batch, asked, from);
}

size_t hawkes_refuse(const hawkes_batch *batch) {
    const double nan = NAN;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)batch->count; i++) {
        memcpy((char *)batch->value + i * batch->value_stride, &nan, sizeof nan);
        for (int j = 0; batch->gradient && j < 3; j++)
            memcpy((char *)batch->gradient + i * batch->gradient_stride + j * batch->gradient_step,
                   &nan, sizeof nan);
    }
    return batch->count;
}

size_t hawkes_evaluate(const hawkes_batch *batch) {
    static const double unused = 0;
    request asked;
    if (!batch->value || !batch->count) return batch->count;
    if (!ask(&asked, batch->statistic, batch->order, batch->start, batch->gradient != NULL) || !batch->points.data)
        return hawkes_refuse(batch);
    hawkes_array from[ARGUMENTS] = {
        [SLOT_WIDTH] = batch->width, [SLOT_NU] = batch->nu, [SLOT_A] = batch->a, [SLOT_B] = batch->b,
        [SLOT_INTENSITY] = batch->start == HAWKES_GIVEN ? batch->intensity : (hawkes_array){&unused, 0}};
    for (int slot = asked.first; slot < asked.end; slot++) {
        if (slot >= SLOT_POINT_0) {
            from[slot] = batch->points;
            from[slot].data = (const char *)batch->points.data + (slot - SLOT_POINT_0) * batch->points_step;
        }
        if (!from[slot].data) return hawkes_refuse(batch);
    }
    const environment saved = hold();
    const size_t invalid = run(batch, &asked, from);
    restore(saved);
    return invalid;
}

static NOINLINE double as_batch(int statistic, int n, const double *points, double width, double nu,
                                double a, double b, int start, double intensity, double *gradient) {
    double value;
    const hawkes_batch batch = {
        .statistic = statistic, .order = n, .start = start, .count = 1,
        .points = {points, 0}, .points_step = sizeof(double),
        .width = {&width, 0}, .nu = {&nu, 0}, .a = {&a, 0}, .b = {&b, 0},
        .intensity = {&intensity, 0},
        .value = &value, .gradient = gradient, .gradient_step = sizeof(double)};
    hawkes_evaluate(&batch);
    return value;
}

double hawkes_point(int statistic, int n, const double *points, double width, double nu,
                    double a, double b, int start, double intensity, double *gradient) {
    request asked;
    if (!points || !ask(&asked, statistic, n, start, gradient != NULL) || !scalar_serves())
        return as_batch(statistic, n, points, width, nu, a, b, start, intensity, gradient);
    double results[RESULTS], arguments[ARGUMENTS] = {
        [SLOT_WIDTH] = takes_width(statistic) ? width : 0, [SLOT_NU] = nu, [SLOT_A] = a, [SLOT_B] = b,
        [SLOT_INTENSITY] = start == HAWKES_GIVEN ? intensity : 0};
    arguments[SLOT_POINT_0] = points[0];
    for (int slot = SLOT_POINT_0 + 1; slot < ARGUMENTS && slot < asked.end; slot++)
        arguments[slot] = points[slot - SLOT_POINT_0];
    const environment saved = hold();
    hawkes_run_scalar(&asked, arguments, results);
    restore(saved);
    if (gradient) memcpy(gradient, results + 1, 3 * sizeof *gradient);
    return results[0];
}
