/* Arithmetic on a function's values at the nodes of one piece of time. */
#include "hawkes_radau.h"

enum { VECTORS = NODES / LANES, HALF = VECTORS / 2 };

/* In coordinates of the spectrum, the first half has the real parts and the second the imaginary. */
typedef struct {
    real v[VECTORS];
} nodes;

#if defined(HAWKES_VECTORS)
#define ALONG(k) _Pragma("GCC unroll 16") for (int k = 0; k < VECTORS; k++)
#define ALONG_HALF(k) _Pragma("GCC unroll 8") for (int k = 0; k < HALF; k++)
#else
#define ALONG(k) for (int k = 0; k < VECTORS; k++)
#define ALONG_HALF(k) for (int k = 0; k < HALF; k++)
#endif

INLINE double *values_of(nodes *x) { return (double *)(void *)x; }
INLINE double node_of(const nodes *x, int i) { return read_at((const char *)x, i * (ptrdiff_t)sizeof(double)); }

INLINE double total_of(real x) {
    double total = 0;
    for (int lane = 0; lane < LANES; lane++) total += read_at((const char *)&x, lane * (ptrdiff_t)sizeof(double));
    return total;
}

INLINE real products(const void *x, const nodes *y, real total) {
    ALONG(k) total = mad(loaded((const double *)x + k * LANES), y->v[k], total);
    return total;
}

INLINE double dot(const void *x, const nodes *y) { return total_of(products(x, y, splat(0))); }

/* Adds the magnitudes to a total. Unlike a maximum, that keeps NaN. */
INLINE real with_magnitudes(real total, const nodes *x) {
    ALONG(k) total += magnitude(x->v[k]);
    return total;
}

INLINE void set_all(nodes *to, double x) { ALONG(k) to->v[k] = splat(x); }
INLINE void add_scaled(nodes *to, double c, const nodes *x) { ALONG(k) to->v[k] = mad(splat(c), x->v[k], to->v[k]); }

INLINE void set_scaled(nodes *to, double c, const void *x) {
    ALONG(k) to->v[k] = splat(c) * loaded((const double *)x + k * LANES);
}

/* Adds a matrix, stored by columns, times x. Two sums run side by side to fill the pipelines. */
INLINE void add_product(nodes *to, const void *matrix, const nodes *x) {
    nodes even = *to, odd;
    set_all(&odd, 0);
    for (int l = 0; l < NODES; l += 2) {
        const double *const column = (const double *)matrix + l * NODES;
        ALONG(k) even.v[k] = mad(loaded(column + k * LANES), splat(node_of(x, l)), even.v[k]);
        ALONG(k) odd.v[k] = mad(loaded(column + NODES + k * LANES), splat(node_of(x, l + 1)), odd.v[k]);
    }
    ALONG(k) to->v[k] = even.v[k] + odd.v[k];
}

/* Adds sign * x * y, with x conjugated if `twist` is -1. */
INLINE void add_complex(nodes *to, double sign, double twist, const nodes *x, const nodes *y) {
    ALONG_HALF(k) {
        const real re = splat(sign) * x->v[k], im = splat(sign * twist) * x->v[HALF + k];
        const real y_re = y->v[k], y_im = y->v[HALF + k];
        to->v[k] = mad(re, y_re, mad(-im, y_im, to->v[k]));
        to->v[HALF + k] = mad(re, y_im, mad(im, y_re, to->v[HALF + k]));
    }
}

INLINE nodes complex_product(const nodes *x, const nodes *y) {
    nodes result;
    set_all(&result, 0);
    add_complex(&result, 1, 1, x, y);
    return result;
}

INLINE nodes reciprocal(const nodes *x) {
    nodes result;
    ALONG_HALF(k) {
        const real size = magnitude(x->v[k]) + magnitude(x->v[HALF + k]);
        const real re = x->v[k] / size, im = x->v[HALF + k] / size, norm = mad(re, re, im * im) * size;
        result.v[k] = re / norm;
        result.v[HALF + k] = -im / norm;
    }
    return result;
}
