/* The plan of the sums over partitions, for every subset of some factors that may repeat.
 *
 * A subset's number has a digit for each factor, its repeats, so a part of it has a lower one.
 * Each series coefficient has a cell. The first cells are the subsets' v, and the next their G. */

typedef struct {
    uint64_t shape; /* the sorted repeats, a hexadecimal digit for each */
    void (*forward)(real *cells, const size_t *at, size_t length);
    void (*backward)(const real *cells, real *bars, const size_t *at, size_t length);
} partition_sum;

#include "hawkes_sums.h"

static const partition_sum *sum_of_shape(uint64_t shape) {
    const partition_sum *sum = partition_sums;
    while (sum->shape != shape) sum++;
    return sum;
}

typedef struct {
    const partition_sum *sum;
    unsigned factors; /* a bit for each that it holds */
    int first, rest;  /* its factor with the fewest repeats, and the subset without one of those */
    int parts;        /* how many subsets it has */
    /* By the power k of the mark: the operands of F_k, or NULL if nothing needs that. */
    size_t *at[HAWKES_MAX_ORDER];
} subset;

typedef struct {
    int count, cells, levels;
    int strides[HAWKES_MAX_ORDER]; /* the subset of each factor alone */
    size_t length;                 /* vectors in a cell */
    subset *subsets;
    int *cell_of; /* of F_k, by k and then subset, or 0 */
} plan;

INLINE int weight_cell(const plan *p, int factor) { return 2 * p->count + factor; }

/* Without marks, every F_k is G. */
static int moment_cell(plan *p, int k, int s) {
    if (!k || p->levels == 1) return p->count + s;
    int *const cell = p->cell_of + k * p->count + s;
    return *cell ? *cell : (*cell = p->cells++);
}

/* Describes subset s, and lists its own subsets in the sequence that its sum expects. */
static void describe(subset *set, int s, const plan *p, int factors, const int *repeats, int *parts) {
    uint64_t shape = 0;
    int digits[HAWKES_MAX_ORDER], most = 0;
    for (int f = 0; f < factors; f++)
        if ((digits[f] = s / p->strides[f] % (repeats[f] + 1)) > most) most = digits[f];
    parts[0] = 0;
    set->parts = 1;
    for (int n = 1; n <= most; n++)
        for (int f = 0; f < factors; f++) {
            if (digits[f] != n) continue;
            if (!shape) set->first = f;
            shape = shape << 4 | (uint64_t)n;
            set->factors |= 1u << f;
            for (int i = 0; i < n * set->parts; i++) parts[set->parts + i] = parts[i] + p->strides[f];
            set->parts *= n + 1;
        }
    set->sum = sum_of_shape(shape);
    set->rest = s - p->strides[set->first];
}

static void make_plan(plan *p, int factors, const int *repeats, int levels, size_t length, arena *memory) {
    *p = (plan){.count = 1, .levels = levels, .length = length};
    int pairs = 1; /* of a subset and a part of it */
    for (int f = 0; f < factors; f++) {
        pairs *= (repeats[f] + 1) * (repeats[f] + 2) / 2;
        p->strides[f] = p->count;
        p->count *= repeats[f] + 1;
    }
    p->cells = 2 * p->count + factors;
    p->subsets = CLAIM(memory, p->count, subset);
    p->cell_of = CLAIM(memory, (levels + 2) * p->count, int);
    size_t *room = CLAIM(memory, levels * (3 * p->count + 2 * pairs), size_t);
    if (memory->status) return;
    int *const parts = p->cell_of + (levels + 1) * p->count;
    for (int s = p->count - 1; s > 0; s--) {
        subset *const set = p->subsets + s;
        describe(set, s, p, factors, repeats, parts);
        const int period = s / p->strides[set->first] % (repeats[set->first] + 1) + 1;
        for (int k = 0; k < levels; k++) {
            if (k && !p->cell_of[k * p->count + s]) continue;
            size_t *const at = set->at[k] = room;
            room += 3 + 2 * set->parts;
            at[0] = length * (size_t)moment_cell(p, k, s);
            at[1] = length * (size_t)weight_cell(p, set->first);
            at[2] = length * (size_t)moment_cell(p, k, set->rest);
            for (int i = 0, digit = 0; i < set->parts; i++, digit = digit + 1 < period ? digit + 1 : 0) {
                at[3 + i] = length * (size_t)parts[i];
                /* What a block leaves has lost at least one repeat of the first factor. */
                if (i && digit + 1 < period)
                    at[3 + set->parts + i] = length * (size_t)moment_cell(p, k + 1, parts[i]);
            }
        }
    }
}
