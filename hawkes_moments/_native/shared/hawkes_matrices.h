/* Small matrices, whose rows are whole vectors. */

INLINE double *doubles_at(real *x) { return (double *)(void *)x; }
INLINE double size_of(double x) { return x < 0 ? -x : x; }
INLINE double larger(double x, double y) { return x > y ? x : y; }

/* Inverts a matrix in place, with partial pivoting. Its rows are `width` vectors long. */
INLINE void invert(real *matrix, int size, int width, int *pivots) {
#define ENTRY(i, j) (((double *)(void *)(matrix + (size_t)(i) * (size_t)width))[j])
    for (int k = 0; k < size; k++) {
        int best = k;
        for (int i = k + 1; i < size; i++)
            if (size_of(ENTRY(i, k)) > size_of(ENTRY(best, k))) best = i;
        pivots[k] = best;
        real *const lead = matrix + (size_t)k * (size_t)width, *const other = matrix + (size_t)best * (size_t)width;
        const double scale = 1 / ENTRY(best, k);
        ENTRY(best, k) = 1;
        for (int v = 0; v < width; v++) {
            const real x = other[v];
            other[v] = lead[v];
            lead[v] = x * splat(scale);
        }
        for (int i = 0; i < size; i++) {
            if (i == k) continue;
            real *const row = matrix + (size_t)i * (size_t)width;
            const double factor = ENTRY(i, k);
            for (int v = 0; v < width; v++) row[v] = mad(splat(-factor), lead[v], row[v]);
            ENTRY(i, k) = -factor * scale;
        }
    }
    for (int k = size - 1; k >= 0; k--)
        for (int i = 0; pivots[k] != k && i < size; i++) {
            const double x = ENTRY(i, k);
            ENTRY(i, k) = ENTRY(i, pivots[k]);
            ENTRY(i, pivots[k]) = x;
        }
#undef ENTRY
}
