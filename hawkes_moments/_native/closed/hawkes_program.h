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
    static NOINLINE void name(const block *k) { \
        for (real *w = (real *)k->w, *const end = w + k->vectors; w != end; w++)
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

/* In an unrolled kernel of bins, the rates are kept only if the width is shared too. The stages for
 * the bin itself then run on the first block alone. */
#define ONCE(stage) if (k->rates != RATES_KEPT) stage(k)

typedef void kernel(block *);

typedef struct {
    kernel *staged; /* NULL if there is none, or if it is only fused */
    double reach;   /* the x at which it changes branch, or 0 unless it gains by grouping */
} unrolled_kernel;

/* Guards of a branch. A vector runs a short one in any case, which is faster than guessing. */
#define IF_ANY_LESS(x, y) if (lanes_of(less(x, y)))
#define NEEDED_IF_LESS(x, y) if (LANES > 1 || lanes_of(less(x, y)))

#include "hawkes_lookup.h"
#include "hawkes_sheets.h"

/* The stages are already optimal straight-line code, and wide ones are nothing but calls.
 * GCC's higher levels would triple the build time and only make them larger. Its
 * replacement of temporaries would undo the sequence of their operations. */
#if defined(HAWKES_GCC)
#pragma GCC push_options
#if defined(WIDE)
#pragma GCC optimize("O0")
#else
#pragma GCC optimize("Og", "fp-contract=off", "no-tree-ter")
#endif
#endif
#include "hawkes_kernels.h"
#if !defined(WIDE)
#include "hawkes_unrolled.h"
#endif
#if defined(HAWKES_GCC)
#pragma GCC pop_options
#endif

#define BY_REQUEST(asked) \
    [(asked)->statistic][(asked)->order - 1][(asked)->start][(asked)->moments > 0]
#define kernel_for(asked) (kernels BY_REQUEST(asked)[(asked)->results > 1])
#define unrolled_for(asked) (&unrolled_kernels BY_REQUEST(asked)[(asked)->results > 1])
