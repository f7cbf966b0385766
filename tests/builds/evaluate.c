/* Reads "statistic order start intensity width nu a b points..." by the line, and prints the
 * value and gradient of the last of a batch of copies, then the path that computed them. */
#include <stdio.h>

#include "hawkes.h"

enum { COPIES = 40 };

int main(void) {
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
