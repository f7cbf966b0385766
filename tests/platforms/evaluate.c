/* Reads "statistic order start marked intensity width nu a b points... moments..." by the line, and
 * prints the value and gradient of the last of a batch of copies, then the path that computed them.
 * It checks a model too. It runs on a stack of 128 KiB,
 * or with DEFAULT_STACK on what a thread gets. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>

#include "hawkes.h"
#ifndef WITHOUT_HIDDEN /* a shared library keeps this function to itself */
#include "hawkes_laws.h"
#endif

enum { COPIES = 40 };

static int evaluate(void) {
    hawkes_batch batch = {.count = COPIES};
    double given[5], points[2 * HAWKES_MAX_ORDER], results[COPIES][4 + HAWKES_MAX_ORDER];
    int marked;
    hawkes_array *const arrays[] = {&batch.intensity, &batch.width, &batch.nu, &batch.a, &batch.b};
    for (int i = 0; i < 5; i++) arrays[i]->data = given + i;
    batch.points.data = points;
    batch.value = results;
    batch.gradient = results[0] + 1;
    batch.points_step = batch.gradient_step = sizeof(double);
    batch.value_stride = batch.gradient_stride = sizeof results[0];
    while (scanf("%d %d %d %d", &batch.statistic, &batch.order, &batch.start, &marked) == 4) {
        const hawkes_marks marks = {marked * batch.order, {points + batch.order, 0}, sizeof(double)};
        for (int i = 0; i < 5 + batch.order + marks.count; i++)
            if (scanf("%lf", i < 5 ? given + i : points + i - 5) != 1) return 1;
        if (marked ? hawkes_evaluate_marked(&batch, &marks) : hawkes_evaluate(&batch)) return 2;
        for (int i = 0; i < 4 + marks.count; i++) printf("%.17g ", results[COPIES - 1][i]);
        puts("");
    }
    puts(hawkes_simd_path());
    return 0;
}

static const double nu[] = {0.5, 0.2}, a[] = {0.6, 0.8, 0.3, 0.6}, b[] = {2, 2, 3, 3};
static const hawkes_model model = {.types = 2, .terms = 1, .nu = nu, .a = a, .b = b};

/* The variance of a stationary count of two types is that of R's package hawkes. */
static int model_is_right(void) {
    const double end = 1;
    const int twice = 2;
    double value, by_nu[2], by_a[4], by_b[4];
    const hawkes_term count = {.kind = HAWKES_COUNT, .end = {&end, 0}};
    const hawkes_query query = {.start = HAWKES_STATIONARY, .factor_count = 1, .repeats = &twice,
                                .term_count = 1, .count = 1, .terms = &count,
                                .value = &value, .by_nu = by_nu, .by_a = by_a, .by_b = by_b};
    return hawkes_model_evaluate(&model, &query) == HAWKES_DONE && fabs(value - 1.521022868124) < 1e-12 &&
           fabs(by_nu[0] * nu[0] + by_nu[1] * nu[1] - value) < 1e-12;
}

/* The same variance by the chain over bins. */
static int bins_are_right(void) {
    const double bins[] = {3, 3}, weights[] = {1, 0, 0, 0};
    double value[4], by_nu[2], by_a[4], by_b[4];
    const hawkes_bins query = {.order = 2, .count = 1, .bins = bins, .width = 1, .value = value,
                               .weights = weights, .by_nu = by_nu, .by_a = by_a, .by_b = by_b};
    return hawkes_model_bin_cumulant(&model, &query) == HAWKES_DONE && fabs(value[0] - 1.521022868124) < 1e-12 &&
           fabs(by_nu[0] * nu[0] + by_nu[1] * nu[1] - value[0]) < 1e-12;
}

#ifndef WITHOUT_HIDDEN
/* At z = 0 the generating function is the chance of no event, which needs no child. */
static int law_is_right(void) {
    const double span = 1, powers[] = {-1, 0}, ones[] = {1, 1};
    const int weights[] = {0, 0}, first_atoms[] = {0, 1, 2};
    double integrals[4], betas[4];
    const hawkes_transform query = {.piece_count = 1, .weight_count = 1, .count = 1, .spans = &span,
                                    .weights = weights, .powers = powers, .first_atoms = first_atoms,
                                    .marks = ones, .chances = ones, .tolerance = 1e-12,
                                    .integrals = integrals, .betas = betas};
    return hawkes_model_transform(&model, &query) == HAWKES_DONE && fabs(integrals[2] + 1) < 1e-10 &&
           fabs(betas[2] - expm1(-3.0) / 3) < 1e-10;
}
#else
#define law_is_right() 1
#endif

static void *in_thread(void *status) {
    *(int *)status = model_is_right() && bins_are_right() && law_is_right() ? evaluate() : 6;
    return NULL;
}

int main(void) {
    pthread_attr_t small;
    pthread_t thread;
    int status = 3;
    if (pthread_attr_init(&small) || pthread_attr_setstacksize(&small, 128 * 1024)) return 4;
#ifdef DEFAULT_STACK
    const pthread_attr_t *settings = NULL;
#else
    const pthread_attr_t *settings = &small;
#endif
    return pthread_create(&thread, settings, in_thread, &status) || pthread_join(thread, NULL) ? 5 : status;
}
