/* The entry to the kernels, and the choice of a vector path. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "hawkes_tables.h"

#if defined(__FAST_MATH__)
#error "these kernels need IEEE arithmetic: build them without -ffast-math"
#endif

/* Lanes that are discarded may raise any floating-point flag, so the caller's environment is
 * put aside and restored. */
#if defined(__x86_64__)
#include <xmmintrin.h>
typedef unsigned environment;
static environment hold(void) {
    const environment saved = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK | (saved & _MM_EXCEPT_MASK));
    return saved;
}
static void restore(environment saved) { _mm_setcsr(saved); }
#elif defined(__aarch64__)
typedef unsigned long long environment;
static environment hold(void) {
    environment saved;
    __asm__ volatile("mrs %0, fpsr" : "=r"(saved));
    return saved;
}
static void restore(environment saved) { __asm__ volatile("msr fpsr, %0" : : "r"(saved)); }
#else
#include <fenv.h> /* may need -lm */
typedef fenv_t environment;
static environment hold(void) {
    environment saved;
    feholdexcept(&saved);
    return saved;
}
static void restore(environment saved) { fesetenv(&saved); }
#endif

enum { PORTABLE, AVX2, AVX512, PATHS };
static const char *const path_names[PATHS] = {"portable", "avx2", "avx512"};

static int path(void) {
    static int known = -1;
    int widest = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (widest >= 0) return widest;
    widest = PORTABLE;
#if defined(HAWKES_AVX)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        widest = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? AVX512 : AVX2;
#endif
    const char *asked = getenv("HAWKES_MOMENTS_SIMD");
    for (int narrower = 0; asked && narrower < widest; narrower++)
        if (strcmp(asked, path_names[narrower]) == 0) widest = narrower;
    __atomic_store_n(&known, widest, __ATOMIC_RELAXED);
    return widest;
}

const char *hawkes_simd_path(void) { return path_names[path()]; }

static size_t run(const hawkes_batch *batch) {
#if defined(HAWKES_AVX)
    /* A few points leave the wider lanes idle, and both paths give the same bits. */
    if (path() == AVX512 && batch->count > 12) return hawkes_run_avx512(batch);
    if (path() >= AVX2) return hawkes_run_avx2(batch);
#endif
    return hawkes_run_portable(batch);
}

static int has_kernel(const hawkes_batch *batch) {
    if (batch->statistic < 0 || batch->statistic >= STATISTICS) return 0;
    if (batch->order < 1 || batch->order > HAWKES_MAX_ORDER || !batch->points.data) return 0;
    if (!takes_rates(batch->statistic)) return batch->start == HAWKES_EMPTY && !batch->gradient;
    if (batch->start < 0 || batch->start >= STARTS) return 0;
    if (batch->start == HAWKES_GIVEN && !batch->intensity.data) return 0;
    if (takes_width(batch->statistic) && !batch->width.data) return 0;
    return batch->nu.data && batch->a.data && batch->b.data;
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
    if (!batch->value) return batch->count;
    if (!has_kernel(batch)) return hawkes_refuse(batch);
    const environment saved = hold();
    const size_t invalid = run(batch);
    restore(saved);
    return invalid;
}

double hawkes_point(int statistic, int n, const double *points, double width, double nu,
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
