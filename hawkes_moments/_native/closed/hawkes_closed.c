/* The entry to the closed kernels: checks a request, and hands its points to a path. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "hawkes_entry.h"
#include "hawkes_tables.h"

/* Fills in a request. Returns whether it has a kernel. */
static inline int ask(request *asked, int statistic, int order, int start, int gradient) {
    if (statistic < 0 || statistic >= STATISTICS || order < 1 || order > HAWKES_MAX_ORDER) return 0;
    const int first = takes_width(statistic) ? SLOT_WIDTH : takes_rates(statistic) ? SLOT_NU : SLOT_POINT_0;
    const int end = SLOT_POINT_0 + (takes_order(statistic) ? 1 : order);
    *asked = (request){statistic, order, start, gradient ? 4 : 1, first, end, 0};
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
        if (asked->moments) hawkes_screen_scalar(asked, arguments);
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

size_t hawkes_refuse(const hawkes_batch *batch, int derivatives) {
    const double nan = NAN;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)batch->count; i++) {
        memcpy((char *)batch->value + i * batch->value_stride, &nan, sizeof nan);
        for (int j = 0; batch->gradient && j < derivatives; j++)
            memcpy((char *)batch->gradient + i * batch->gradient_stride + j * batch->gradient_step,
                   &nan, sizeof nan);
    }
    return batch->count;
}

static inline int ask_of(request *asked, const hawkes_batch *batch) {
    return ask(asked, batch->statistic, batch->order, batch->start, batch->gradient != NULL) &&
           batch->points.data;
}

/* Finds the array of each slot that a request reads, and runs it. */
static inline size_t evaluate(const hawkes_batch *batch, const request *asked,
                              const hawkes_marks *marks) {
    static const double zero = 0;
    const hawkes_array unused = {&zero, 0};
    const int has_rates = takes_rates(asked->statistic);
    hawkes_array from[ARGUMENTS];
    from[SLOT_WIDTH] = takes_width(asked->statistic) ? batch->width : unused;
    from[SLOT_NU] = has_rates ? batch->nu : unused;
    from[SLOT_A] = has_rates ? batch->a : unused;
    from[SLOT_B] = has_rates ? batch->b : unused;
    from[SLOT_INTENSITY] = batch->start == HAWKES_GIVEN ? batch->intensity : unused;
    for (int i = 0; SLOT_POINT_0 + i < asked->end; i++) {
        const char *const data = (const char *)batch->points.data + i * batch->points_step;
        from[SLOT_POINT_0 + i] = (hawkes_array){data, batch->points.stride};
    }
    for (int k = 1; k <= asked->moments; k++) {
        const char *const data = (const char *)marks->first.data + (k - 1) * marks->step;
        from[SLOT_MARK(k)] = (hawkes_array){data, marks->first.stride};
    }
    for (int slot = asked->first; slot < SLOT_POINT_0; slot++)
        if (!from[slot].data) return hawkes_refuse(batch, asked->results - 1);
    const environment saved = hold();
    const size_t invalid = run(batch, asked, from);
    restore(saved);
    return invalid;
}

size_t hawkes_evaluate(const hawkes_batch *batch) {
    request asked;
    if (!batch->value || !batch->count) return batch->count;
    return ask_of(&asked, batch) ? evaluate(batch, &asked, NULL) : hawkes_refuse(batch, 3);
}

/* A statistic does not depend on the moments beyond its order. */
static void fill_higher_derivatives(const hawkes_batch *batch, int count) {
    for (ptrdiff_t i = 0; i < (ptrdiff_t)batch->count; i++) {
        double value;
        memcpy(&value, (const char *)batch->value + i * batch->value_stride, sizeof value);
        const double derivative = isnan(value) ? NAN : 0;
        char *const gradient = (char *)batch->gradient + i * batch->gradient_stride;
        for (ptrdiff_t k = batch->order; k < count; k++)
            memcpy(gradient + (3 + k) * batch->gradient_step, &derivative, sizeof derivative);
    }
}

size_t hawkes_evaluate_marked(const hawkes_batch *batch, const hawkes_marks *marks) {
    request asked;
    if (!batch->value || !batch->count) return batch->count;
    const int count = marks && marks->count > 0 && marks->count < INT_MAX - 3 ? marks->count : 0;
    if (!ask_of(&asked, batch) || count < asked.order || !marks->first.data)
        return hawkes_refuse(batch, 3 + count);
    asked.moments = count < HAWKES_MAX_ORDER ? count : HAWKES_MAX_ORDER;
    asked.first = SLOT_MARK(asked.moments);
    if (batch->gradient) asked.results += asked.order;
    const size_t invalid = evaluate(batch, &asked, marks);
    if (batch->gradient && count > asked.order) fill_higher_derivatives(batch, count);
    return invalid;
}

static NOINLINE double as_batch(int statistic, int n, const double *points, double width, double nu,
                                double a, double b, const hawkes_marks *marks, int start,
                                double intensity, double *gradient) {
    double value;
    const hawkes_batch batch = {
        .statistic = statistic, .order = n, .start = start, .count = 1,
        .points = {points, 0}, .points_step = sizeof(double),
        .width = {&width, 0}, .nu = {&nu, 0}, .a = {&a, 0}, .b = {&b, 0},
        .intensity = {&intensity, 0},
        .value = &value, .gradient = gradient, .gradient_step = sizeof(double)};
    if (marks)
        hawkes_evaluate_marked(&batch, marks);
    else
        hawkes_evaluate(&batch);
    return value;
}

double hawkes_point(int statistic, int n, const double *points, double width, double nu,
                    double a, double b, int start, double intensity, double *gradient) {
    request asked;
    if (!points || !ask(&asked, statistic, n, start, gradient != NULL) || !scalar_serves())
        return as_batch(statistic, n, points, width, nu, a, b, NULL, start, intensity, gradient);
    double results[RESULTS];
    double arguments[ARGUMENTS];
    arguments[SLOT_WIDTH] = width;
    arguments[SLOT_NU] = nu;
    arguments[SLOT_A] = a;
    arguments[SLOT_B] = b;
    arguments[SLOT_INTENSITY] = start == HAWKES_GIVEN ? intensity : 0;
    arguments[SLOT_POINT_0] = points[0];
    for (int slot = SLOT_POINT_0 + 1; slot < ARGUMENTS && slot < asked.end; slot++)
        arguments[slot] = points[slot - SLOT_POINT_0];
    const environment saved = hold();
    hawkes_run_scalar(&asked, arguments, results);
    restore(saved);
    if (gradient) memcpy(gradient, results + 1, 3 * sizeof *gradient);
    return results[0];
}

double hawkes_marked_point(int statistic, int n, const double *points, double width, double nu,
                           double a, double b, const double *marks, int count, int start,
                           double intensity, double *gradient) {
    const hawkes_marks moments = {count, {marks, 0}, sizeof(double)};
    return as_batch(statistic, n, points, width, nu, a, b, &moments, start, intensity, gradient);
}
