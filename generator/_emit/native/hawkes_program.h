/* The kernels, for any number type. The including file defines real, mask, their
 * operations, and TILE: how many of them are processed together. */
typedef real tile[TILE];

/* Repeat a statement for each vector u of a tile, and for each row of a group. Loops would
 * be unrolled too late for GCC to keep their arrays in registers. */
#define AT(index, value, ...) { const int index = value; __VA_ARGS__; }
#if TILE == 1
#define EACH(...) { AT(u, 0, __VA_ARGS__) }
#elif TILE == 3
#define EACH(...) { AT(u, 0, __VA_ARGS__) AT(u, 1, __VA_ARGS__) AT(u, 2, __VA_ARGS__) }
#elif TILE == 4
#define EACH(...) { AT(u, 0, __VA_ARGS__) AT(u, 1, __VA_ARGS__) AT(u, 2, __VA_ARGS__) AT(u, 3, __VA_ARGS__) }
#endif

/* A stage runs once for each vector of a tile. The compiler cannot see how many those are,
 * or it would unroll the loop, which multiplies the build time and gains nothing. */
#define STAGE(name) \
    static __attribute__((noinline)) void name(const block *k) { \
        for (real *w = (real *)k->w, *const end = w + k->vectors; w != end; w++)
#define END }
#define IN(name, slot) const real name = w[slot * TILE]
#define OUT(name, slot, value) w[slot * TILE] = value

/* When a and b are the same for a whole batch, its first block keeps the rates and the
 * folded tables for the others. The arithmetic is the same either way, bit for bit. */
enum { RATES_VARY, RATES_TO_KEEP, RATES_KEPT };

typedef struct {
    tile *w;        /* the workspace */
    int vectors;    /* TILE */
    int rates;      /* one of the above */
    double *folded; /* FOLDED_ROWS of them, unless the rates vary */
} block;

typedef void kernel(block *);

#include "hawkes_lookup.h"

/* The stages are already optimal straight-line code, and wide ones are nothing but calls.
 * GCC's higher levels would triple the build time and only make them larger. */
#if !defined(__clang__)
#pragma GCC push_options
#if LANES == 1
#pragma GCC optimize("O0")
#else
#pragma GCC optimize("Og", "fp-contract=off")
#endif
#endif
#include "hawkes_kernels.h"
#if !defined(__clang__)
#pragma GCC pop_options
#endif

static kernel *kernel_for(const hawkes_batch *batch) {
    return kernels[batch->statistic][batch->order - 1][batch->start][batch->gradient != NULL];
}
