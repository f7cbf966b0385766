/* Reads "statistic order start intensity width nu a b points..." by the line, and prints the
 * value and gradient of the last of a batch of copies, then the path that computed them. It
 * does so on a stack of 128 KiB, or with DEFAULT_STACK on what a thread gets. */
#include <pthread.h>
#include <stdio.h>

#include "hawkes.h"

enum { COPIES = 40 };

static int evaluate(void) {
    hawkes_batch batch = {.count = COPIES};
    double given[5], points[HAWKES_MAX_ORDER], results[COPIES][4];
    hawkes_array *const arrays[] = {&batch.intensity, &batch.width, &batch.nu, &batch.a, &batch.b};
    for (int i = 0; i < 5; i++) arrays[i]->data = given + i;
    batch.points.data = points;
    batch.value = results;
    batch.gradient = results[0] + 1;
    batch.points_step = batch.gradient_step = sizeof(double);
    batch.value_stride = batch.gradient_stride = sizeof results[0];
    while (scanf("%d %d %d", &batch.statistic, &batch.order, &batch.start) == 3) {
        for (int i = 0; i < 5 + batch.order; i++)
            if (scanf("%lf", i < 5 ? given + i : points + i - 5) != 1) return 1;
        if (hawkes_evaluate(&batch)) return 2;
        const double *last = results[COPIES - 1];
        printf("%.17g %.17g %.17g %.17g\n", last[0], last[1], last[2], last[3]);
    }
    puts(hawkes_simd_path());
    return 0;
}

static void *in_thread(void *status) {
    *(int *)status = evaluate();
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
