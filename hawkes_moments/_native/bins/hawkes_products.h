/* Products of matrices, in which the chain spends its time. Each sum runs in one sequence, so the
 * width of the vectors changes no bit. */

/* A matrix whose entries are read one by one. */
typedef struct {
    const double *data;
    size_t row_stride, column_stride;
} strided;

INLINE size_t vectors_for(size_t doubles) { return (doubles + LANES - 1) / LANES; }

#if defined(HAWKES_VECTORS)
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define UNROLLED
#endif

enum { TILE_ROWS = 4, TILE_VECTORS = 3 };

INLINE void multiply_tile(real *to, strided left, const real *right, size_t inner, size_t width,
                          const int rows, const int vectors, int adds) {
    real sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (int r = 0; r < rows; r++)
        UNROLLED for (int v = 0; v < vectors; v++) sums[r][v] = adds ? to[(size_t)r * width + (size_t)v] : splat(0);
    for (size_t k = 0; k < inner; k++, right += width, left.data += left.column_stride)
        UNROLLED for (int r = 0; r < rows; r++) {
            const real factor = splat(left.data[(size_t)r * left.row_stride]);
            UNROLLED for (int v = 0; v < vectors; v++) sums[r][v] = mad(factor, right[v], sums[r][v]);
        }
    UNROLLED for (int r = 0; r < rows; r++)
        UNROLLED for (int v = 0; v < vectors; v++) to[(size_t)r * width + (size_t)v] = sums[r][v];
}

INLINE void multiply_panel(real *to, strided left, const real *right, size_t rows, size_t inner, size_t width,
                           const int vectors, int adds) {
    for (; rows >= TILE_ROWS; rows -= TILE_ROWS, to += TILE_ROWS * width, left.data += TILE_ROWS * left.row_stride)
        multiply_tile(to, left, right, inner, width, TILE_ROWS, vectors, adds);
    if (rows == 3) multiply_tile(to, left, right, inner, width, 3, vectors, adds);
    if (rows == 2) multiply_tile(to, left, right, inner, width, 2, vectors, adds);
    if (rows == 1) multiply_tile(to, left, right, inner, width, 1, vectors, adds);
}

/* Sets `to` to left * right, or adds that. Their rows are `width` vectors long. The product is
 * taken in parts that stay in the cache. */
static void multiply(real *to, strided left, const real *right, size_t rows, size_t inner, size_t width, int adds,
                     arena *memory) {
    enum { PART = 128 };
    for (size_t k = 0; k < inner; k += PART)
        for (size_t r = 0; r < rows; r += PART) {
            const size_t depth = inner - k < PART ? inner - k : PART, height = rows - r < PART ? rows - r : PART;
            const strided part = {left.data + r * left.row_stride + k * left.column_stride, left.row_stride, left.column_stride};
            if (spend(memory, (double)(depth * height * width * LANES + 200))) return;
            for (size_t v = 0; v < width; v += TILE_VECTORS) {
                real *const out = to + r * width + v;
                const real *const in = right + k * width + v;
                if (width - v == 1) multiply_panel(out, part, in, height, depth, width, 1, adds || k);
                else if (width - v == 2) multiply_panel(out, part, in, height, depth, width, 2, adds || k);
                else multiply_panel(out, part, in, height, depth, width, TILE_VECTORS, adds || k);
            }
        }
}

/* In both, the last vector overlaps the one before it, and gives the same numbers there. */
INLINE void add_run(double *to, double weight, const double *from, size_t count) {
    if (count < LANES) {
        for (size_t i = 0; i < count; i++) to[i] += weight * from[i];
        return;
    }
    const size_t last = count - LANES;
    const real end = loaded(to + last) + splat(weight) * loaded(from + last);
    for (size_t i = 0; i < last; i += LANES) store(to + i, loaded(to + i) + splat(weight) * loaded(from + i));
    store(to + last, end);
}

INLINE void set_run(double *to, double weight, const double *from, size_t count) {
    if (count < LANES) {
        for (size_t i = 0; i < count; i++) to[i] = weight * from[i];
        return;
    }
    const size_t last = count - LANES;
    for (size_t i = 0; i < last; i += LANES) store(to + i, splat(weight) * loaded(from + i));
    store(to + last, splat(weight) * loaded(from + last));
}
