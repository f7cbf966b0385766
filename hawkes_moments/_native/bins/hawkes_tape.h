/* A stack of numbers, and the three operations on it of which the chain is made.
 *
 * Each is linear in each operand, and reads only what no later one changes. So a record of them
 * can be run backwards for a gradient, and forwards again for a derivative in one direction.
 * A block of coefficients lies by monomial, and then by output. */

enum { MOST_CELLS = 1 << 27 };

enum {
    ADD_ROWS,   /* to += weight * from, for some rows */
    DERIVATIVE, /* to = the derivatives of a block, as further outputs */
    PRODUCT     /* to += weight * sum over variables of inner * the derivatives of a block */
};

/* The first derivatives of `groups` blocks of degree + 1, in `count` variables from the `first`. */
typedef struct {
    int degree, variables, first, count;
    size_t groups, outputs;
} derivatives;

typedef struct {
    int kind;
    size_t to, from;
    double weight;
    union {
        struct {
            size_t rows, length, to_stride, from_stride;
        } add;
        struct {
            derivatives of;
            size_t inner, inner_outputs;
            /* The inner block's monomials multiply those that lead the other operand. */
            int inner_degree, outer_degree, variables;
        } product;
    } is;
} operation;

typedef struct {
    arena memory;
    monomials monomials;
    double *cells, *changes; /* the second are the cells' sensitivities, or their derivatives */
    size_t top, room;
    int records;
    operation *operations;
    size_t recorded, record_room;
    real *scratch;
    size_t scratch_room;
} tape;

/* Returns the place of new cells, which are 0. After a failure nothing more is computed. */
static size_t new_cells(tape *t, size_t count) {
    if (t->memory.status) return 0;
    if (t->top + count > t->room) {
        const size_t room = 2 * (t->top + count) + 4096;
        const int fits = t->top + count <= MOST_CELLS;
        double *const cells = fits ? realloc(t->cells, room * sizeof(double)) : NULL;
        if (!cells) return t->memory.status = fits ? HAWKES_NO_MEMORY : HAWKES_TOO_LONG, 0;
        t->cells = cells;
        t->room = room;
    }
    memset(t->cells + t->top, 0, count * sizeof(double));
    return (t->top += count) - count;
}

/* Frees the cells from a place on, unless a derivative will need them. */
INLINE void drop_cells(tape *t, size_t place) {
    if (!t->records) t->top = place;
}

static real *scratch_for(tape *t, size_t vectors) {
    if (vectors > t->scratch_room) t->scratch = CLAIM(&t->memory, t->scratch_room = vectors + vectors / 2 + 64, real);
    return t->memory.status ? NULL : t->scratch;
}

static void close_tape(tape *t) {
    free(t->cells);
    free(t->changes);
    free(t->operations);
    release(&t->memory);
}

/* Writes derivatives, with some strides between variables and between monomials. The adjoint adds
 * them back to the blocks instead. */
INLINE void move_derivatives(const monomials *m, derivatives of, double *blocks, double *table, size_t by_variable,
                             size_t by_monomial, const size_t outputs, const int adjoint) {
    const size_t count = count_of(m, of.degree, of.variables), block = count_of(m, of.degree + 1, of.variables) * outputs;
    const size_t every = count_of(m, of.degree, m->variables);
    for (size_t i = 0; i < (size_t)of.count; i++) {
        const uint32_t *const raised = m->products[1][of.degree] + ((size_t)of.first + i) * every;
        const double *const power = m->powers[of.degree] + ((size_t)of.first + i) * every;
        double *row = table + i * by_variable;
        for (double *own = blocks; own != blocks + of.groups * block; own += block)
            for (size_t monomial = 0; monomial < count; monomial++, row += by_monomial)
                if (adjoint) add_run(own + raised[monomial] * outputs, power[monomial], row, outputs);
                else set_run(row, power[monomial], own + raised[monomial] * outputs, outputs);
    }
}

static void differentiate(const monomials *m, derivatives of, double *blocks, double *table, size_t by_variable, size_t by_monomial) {
    if (of.outputs == 1) move_derivatives(m, of, blocks, table, by_variable, by_monomial, 1, 0);
    else move_derivatives(m, of, blocks, table, by_variable, by_monomial, of.outputs, 0);
}

static void differentiate_back(const monomials *m, derivatives of, double *blocks, double *table, size_t by_variable, size_t by_monomial) {
    if (of.outputs == 1) move_derivatives(m, of, blocks, table, by_variable, by_monomial, 1, 1);
    else move_derivatives(m, of, blocks, table, by_variable, by_monomial, of.outputs, 1);
}

/* A product as matrices: `pairs` = inner * `table`. A row of those two has `length` numbers, in
 * runs that each belong to one monomial. */
typedef struct {
    size_t rows, inner, length, run, width;
    real *table, *pairs, *more;
} product_layout;

static int lay_out(tape *t, const operation *o, product_layout *p, int adjoint) {
    const monomials *const m = &t->monomials;
    const derivatives of = o->is.product.of;
    p->rows = count_of(m, o->is.product.inner_degree, o->is.product.variables);
    p->inner = (size_t)of.count;
    p->length = of.groups * count_of(m, of.degree, of.variables) * of.outputs;
    p->run = p->length / count_of(m, o->is.product.outer_degree, o->is.product.variables);
    p->width = vectors_for(p->length);
    const size_t more = adjoint ? (p->length + p->rows) * vectors_for(p->inner) : 0;
    if (!(p->table = scratch_for(t, (p->inner + p->rows) * p->width + more))) return 0;
    p->pairs = p->table + p->inner * p->width;
    p->more = p->pairs + p->rows * p->width;
    return 1;
}

/* Adds each pair of monomials to its product's coefficient. The adjoint reads them from there. */
INLINE void move_pairs(const monomials *m, const operation *o, const product_layout *p, double *block, const size_t run,
                       const int adjoint) {
    const int b = o->is.product.outer_degree;
    const size_t count = p->length / run;
    const double weight = o->weight;
    for (size_t row = 0; row < p->rows; row++) {
        const uint32_t *const product = m->products[o->is.product.inner_degree][b] + row * count_of(m, b, m->variables);
        double *const pairs = doubles_at(p->pairs + row * p->width);
        for (size_t k = 0; k < count; k++)
            if (adjoint) set_run(pairs + k * run, weight, block + product[k] * run, run);
            else add_run(block + product[k] * run, weight, pairs + k * run, run);
    }
}

/* Multiplies the inner block in one array of cells by the outer in another. */
static void multiply_blocks(tape *t, const operation *o, const product_layout *p, const double *inner, double *outer, int adds) {
    const derivatives of = o->is.product.of;
    for (size_t i = 1; i <= p->inner; i++) p->table[i * p->width - 1] = splat(0);
    differentiate(&t->monomials, of, outer + o->from, doubles_at(p->table), p->width * LANES, of.outputs);
    const strided left = {inner + o->is.product.inner, o->is.product.inner_outputs, 1};
    multiply(p->pairs, left, p->table, p->rows, p->inner, p->width, adds, &t->memory);
}

/* Runs an operation on the cells, or on their changes. */
static void run_forwards(tape *t, const operation *o, double *on) {
    const monomials *const m = &t->monomials;
    product_layout p;
    if (o->kind == ADD_ROWS) {
        for (size_t row = 0; row < o->is.add.rows; row++)
            add_run(on + o->to + row * o->is.add.to_stride, o->weight, on + o->from + row * o->is.add.from_stride, o->is.add.length);
    } else if (o->kind == DERIVATIVE) {
        const derivatives of = o->is.product.of;
        differentiate(m, of, on + o->from, on + o->to, of.outputs, (size_t)of.count * of.outputs);
    } else if (lay_out(t, o, &p, 0)) {
        multiply_blocks(t, o, &p, t->cells, on, 0);
        if (on != t->cells) multiply_blocks(t, o, &p, on, t->cells, 1);
        if (p.run == 1) move_pairs(m, o, &p, on + o->to, 1, 0);
        else move_pairs(m, o, &p, on + o->to, p.run, 0);
    }
}

static void multiply_back(tape *t, const operation *o, const product_layout *p) {
    const monomials *const m = &t->monomials;
    const derivatives of = o->is.product.of;
    const size_t stride = p->width * LANES, narrow = vectors_for(p->inner);
    for (size_t row = 1; row <= p->rows; row++) p->pairs[row * p->width - 1] = splat(0);
    if (p->run == 1) move_pairs(m, o, p, t->changes + o->to, 1, 1);
    else move_pairs(m, o, p, t->changes + o->to, p->run, 1);

    real *const transposed = p->more, *const by_inner = transposed + p->length * narrow;
    differentiate(m, of, t->cells + o->from, doubles_at(p->table), stride, of.outputs);
    for (size_t k = 0; k < p->length; k++) {
        transposed[(k + 1) * narrow - 1] = splat(0);
        for (size_t i = 0; i < p->inner; i++) doubles_at(transposed + k * narrow)[i] = doubles_at(p->table)[i * stride + k];
    }
    multiply(by_inner, (strided){doubles_at(p->pairs), stride, 1}, transposed, p->rows, p->length, narrow, 0, &t->memory);
    for (size_t row = 0; row < p->rows; row++)
        add_run(t->changes + o->is.product.inner + row * o->is.product.inner_outputs, 1, doubles_at(by_inner + row * narrow), p->inner);

    const strided inner = {t->cells + o->is.product.inner, 1, o->is.product.inner_outputs};
    multiply(p->table, inner, p->pairs, p->inner, p->rows, p->width, 0, &t->memory);
    differentiate_back(m, of, t->changes + o->from, doubles_at(p->table), stride, of.outputs);
}

/* Adds to the sensitivities of an operation's operands. */
static void run_backwards(tape *t, const operation *o) {
    double *const by = t->changes;
    product_layout p;
    if (o->kind == ADD_ROWS) {
        for (size_t row = 0; row < o->is.add.rows; row++)
            add_run(by + o->from + row * o->is.add.from_stride, o->weight, by + o->to + row * o->is.add.to_stride, o->is.add.length);
    } else if (o->kind == DERIVATIVE) {
        const derivatives of = o->is.product.of;
        differentiate_back(&t->monomials, of, by + o->from, by + o->to, of.outputs, (size_t)of.count * of.outputs);
    } else if (lay_out(t, o, &p, 1)) {
        multiply_back(t, o, &p);
    }
}

static void perform(tape *t, const operation *o) {
    if (t->memory.status) return;
    if (t->records && t->recorded == t->record_room) {
        const size_t room = 2 * t->record_room + 256;
        const int fits = t->recorded * sizeof *o <= MOST_CELLS * sizeof(double) / 2;
        operation *const longer = fits ? realloc(t->operations, room * sizeof *o) : NULL;
        if (!longer) {
            t->memory.status = fits ? HAWKES_NO_MEMORY : HAWKES_TOO_LONG;
            return;
        }
        t->operations = longer;
        t->record_room = room;
    }
    if (t->records) t->operations[t->recorded++] = *o;
    run_forwards(t, o, t->cells);
}

static void add_rows(tape *t, size_t to, size_t to_stride, double weight, size_t from, size_t from_stride, size_t rows, size_t length) {
    perform(t, &(operation){ADD_ROWS, to, from, weight, {.add = {rows, length, to_stride, from_stride}}});
}

static void add_cells(tape *t, size_t to, double weight, size_t from, size_t count) { add_rows(t, to, 0, weight, from, 0, 1, count); }

/* Sets all changes to 0, and returns them or NULL. */
static double *clear_changes(tape *t) {
    if (!t->changes && !(t->changes = malloc((t->top + 1) * sizeof(double)))) t->memory.status = HAWKES_NO_MEMORY;
    return t->memory.status ? NULL : memset(t->changes, 0, t->top * sizeof(double));
}
