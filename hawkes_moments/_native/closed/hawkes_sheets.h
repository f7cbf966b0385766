/* Sums the interval functions with marks on a block of points, and pulls their sensitivities back.
 *
 * The generator's _windows.py and _sheets.py define the words. A function is a sum of rows, each
 * a product of the marks' moments (its weight) times s^pole times a positive sum of windows. The
 * windows of one pole follow from its seed and from those of the next higher pole, so the poles are
 * taken from the highest down. Where x is far from 0, a window is kept times |x|^pole, which cannot
 * underflow, and 1 / |d| takes the place of s.
 *
 * Each sign of x has its own seeds. They are 0 in the lanes of the other sign, so a point's bits do
 * not depend on its company.
 *
 * As in hawkes_program.h, `w` is the workspace, and `u` runs over the vectors of a tile. */

/* What the windows of one sign of x are made from. It lies at the end of the workspace. */
typedef struct {
    tile seeds[MOST_RATES + ROWS];
    tile terms[MOST_RATES];            /* of the closed forms */
    tile windows[MOST_RATES];          /* of the present pole, from the seeds' end */
    tile times[HIGHEST_POLE + 1];      /* the powers of s, or of 1 / |d| */
    tile decays[HAWKES_MAX_ORDER + 1]; /* the powers of exp(-x) */
    tile steps[HAWKES_MAX_ORDER + 1];  /* the factor of the recurrence, by the gap in the rates */
} window_room;

_Static_assert(sizeof(window_room) <= (SLOTS - SLOT_WINDOWS) * sizeof(tile), "too few slots");

/* Multiplies some columns of ROWS coefficients by values that lie `step` apart. */
INLINE const double *combine(const double *coefficient, int columns, tile *values, int step,
                             tile *rows) {
    const double *const end = coefficient + ROWS * columns;
    EACH_ROW(EACH(rows[row][u] = mul(splat(coefficient[row]), values[0][u])))
    while ((coefficient += ROWS) != end) {
        values += step;
        EACH_ROW(EACH(rows[row][u] = mad(splat(coefficient[row]), values[0][u], rows[row][u])))
    }
    return end;
}

/* Sets the seeds of some lanes from their closed forms, and the others to 0. `size` is |x|. */
INLINE void seed_far(const seed_table *table, const real *size, const mask *far,
                     window_room *room) {
    for (int i = 0; i < table->count; i++) {
        const int rate = table->rates[i];
        if (i && rate == table->rates[i - 1])
            EACH(room->terms[i][u] = mul(room->terms[i - 1][u], size[u]))
        else
            EACH(room->terms[i][u] = room->decays[rate][u])
    }
    const double *coefficient = table->closed_forms;
    for (int first = 0; first < table->count; first += ROWS) {
        const int columns = first + ROWS < table->count ? first + ROWS : table->count;
        tile rows[ROWS];
        coefficient = combine(coefficient, columns, room->terms, 1, rows);
        EACH_ROW(EACH(room->seeds[first + row][u] = choose(far[u], rows[row][u], splat(0))))
    }
}

/* Replaces the seeds of some lanes by their polynomials on one piece. */
INLINE void seed_piecewise(const seed_piece *piece, int count, const real *size, const mask *inside,
                           window_room *room) {
    tile centred;
    EACH(centred[u] = sub(size[u], splat(piece->centre)))
    const double *coefficient = piece->polynomials;
    for (int first = 0; first < count; first += ROWS) {
        const double *const end = coefficient + ROWS * piece->lengths[first / ROWS];
        tile rows[ROWS];
        EACH_ROW(EACH(rows[row][u] = splat(coefficient[row])))
        while ((coefficient += ROWS) != end)
            EACH_ROW(EACH(rows[row][u] = mad(rows[row][u], centred[u], splat(coefficient[row]))))
        EACH_ROW(if (first + row < count) {
            real *const seed = room->seeds[first + row];
            const real *const decay = room->decays[piece->shifts[first + row]];
            EACH(seed[u] = choose(inside[u], mul(rows[row][u], decay[u]), seed[u]))
        })
    }
}

/* Replaces the seeds of some lanes by their polynomials, each on the piece that holds its x. */
INLINE void seed_near(const seed_table *table, const real *size, const mask *near,
                      window_room *room) {
    mask left[TILE];
    EACH(left[u] = near[u])
    for (int i = 0; i < table->piece_count; i++) {
        mask inside[TILE];
        unsigned any_inside = 0;
        EACH(
            inside[u] = left[u] & less(size[u], splat(table->pieces[i].end));
            left[u] &= ~inside[u];
            any_inside |= lanes_of(inside[u]);
        )
        if (any_inside) seed_piecewise(table->pieces + i, table->count, size, inside, room);
    }
}

/* Fills the room for the lanes of one sign. Returns whether there are any. */
static NOINLINE int seed_windows(tile *w, const sheet_plan *plan, const seed_table *table,
                                 int negative) {
    window_room *const room = (window_room *)(void *)(w + SLOT_WINDOWS);
    tile *const region = w + plan->region;
    const double reach = table->pieces[table->piece_count - 1].end;
    tile size;
    mask near[TILE];
    mask far[TILE];
    unsigned any_near = 0;
    unsigned any_far = 0;
    EACH(
        const mask below = less(region[OFFSET_X][u], splat(0));
        const mask every = less(splat(0), splat(1)); /* ~ alone would set a scalar's other bits */
        const mask side = negative ? below : every & ~below;
        size[u] = magnitude(region[OFFSET_X][u]);
        near[u] = side & less(size[u], splat(reach));
        far[u] = side & ~near[u];
        any_near |= lanes_of(near[u]);
        any_far |= lanes_of(far[u]);
    )
    if (!any_near && !any_far) return 0;
    EACH(
        room->times[0][u] = room->decays[0][u] = splat(1);
        room->times[1][u] = choose(far[u], magnitude(w[SLOT_PER_D_1][u]),
                                   choose(near[u], region[OFFSET_S][u], splat(0)));
        room->steps[0][u] = splat(0);
        room->steps[1][u] = choose(near[u], size[u], splat(1));
        room->decays[1][u] = region[OFFSET_DECAY][u];
    )
    for (int k = 2; k <= plan->order; k++) {
        EACH(room->decays[k][u] = mul(room->decays[k / 2][u], room->decays[k - k / 2][u]))
        EACH(room->steps[k][u] = mul(splat(k), room->steps[1][u]))
    }
    for (int k = 2; k <= 2 * plan->order + 1; k++)
        EACH(room->times[k][u] = mul(room->times[k / 2][u], room->times[k - k / 2][u]))
    if (any_far) {
        seed_far(table, size, far, room);
    } else {
        for (int i = 0; i < table->count; i++) EACH(room->seeds[i][u] = splat(0))
    }
    if (any_near) seed_near(table, size, near, room);
    return 1;
}

/* Turns the windows of the next higher pole into those of this one. */
INLINE void lower_pole(const seed_table *table, int pole, window_room *room) {
    const int last = table->count - 1 - pole;
    tile window;
    EACH(window[u] = room->seeds[pole][u])
    for (int first = 0; first < last; first++) {
        const int gap = abs(table->rates[first] - table->rates[first + pole + 1]);
        const real *const step = room->steps[gap];
        EACH(
            const real higher = room->windows[first][u];
            room->windows[first][u] = window[u];
            window[u] = mad(step[u], higher, window[u]);
        )
    }
    EACH(room->windows[last][u] = window[u])
}

/* What is done with each row. The last needs the sheets of the derivatives in d. */
enum { ADD_TO_FUNCTION, PULL_TO_WEIGHT, PULL_TO_D };

INLINE void use_row(int use, tile *w, tile *region, const sheet *current, const row_group *group,
                    int row, const real *time, const real *sum) {
    const int member = group->members[row];
    const real *const weight = w[SLOT_WEIGHT + group->weights[row]];
    real *const function = region[current->results[member]];
    const real *const by_function = region[current->sensitivities[member]];
    real *const by_weight = w[SLOT_BY_WEIGHT + group->weights[row]];
    EACH(
        const real part = mul(sum[u], time[u]);
        if (use == ADD_TO_FUNCTION)
            function[u] = mad(part, weight[u], function[u]);
        else if (use == PULL_TO_WEIGHT)
            by_weight[u] = mad(part, by_function[u], by_weight[u]);
        else
            w[SLOT_BY_D][u] = sub(w[SLOT_BY_D][u], mul(mul(part, weight[u]), by_function[u]));
    )
}

/* Computes every row of a plan's sheets, and does one of those things with it. */
INLINE void use_sheets(int use, tile *w, const sheet_plan *plan, const sheet_set *set) {
    window_room *const room = (window_room *)(void *)(w + SLOT_WINDOWS);
    tile *const region = w + plan->region;
    for (int negative = 0; negative < 2; negative++) {
        const seed_table *const table = set->seeds + negative;
        if (!seed_windows(w, plan, table, negative)) continue;
        const row_group *groups[MOST_SHEETS];
        const double *coefficients[MOST_SHEETS];
        for (int i = 0; i < plan->count; i++) {
            groups[i] = set->sheets[i]->groups;
            coefficients[i] = set->sheets[i]->coefficients;
        }
        for (int pole = table->count - 1; pole >= 0; pole--) {
            lower_pole(table, pole, room);
            /* The sheets count the windows from the highest rate, whatever the sign. */
            const int step = negative ? -1 : 1;
            tile *const highest = room->windows + (negative ? table->count - 1 - pole : 0);
            for (int i = 0; i < plan->count; i++)
                for (; groups[i]->pole == pole; groups[i]++) {
                    const row_group *const group = groups[i];
                    const real *const time = room->times[pole]; /* the highest poles have no rows */
                    tile sums[ROWS];
                    tile *const first = highest + step * group->first;
                    coefficients[i] = combine(coefficients[i], group->columns, first, step, sums);
                    EACH_ROW(if (row < group->rows)
                        use_row(use, w, region, set->sheets[i], group, row, time, sums[row]))
                }
        }
    }
}

/* Stores an interval's functions. */
static NOINLINE void sum_sheets(block *k, const sheet_plan *plan) {
    tile *const region = k->w + plan->region;
    for (int i = 0; i < plan->count; i++) {
        const sheet *const current = plan->values.sheets[i];
        for (int member = 0; member < current->count; member++)
            EACH(region[current->results[member]][u] = splat(0))
    }
    use_sheets(ADD_TO_FUNCTION, k->w, plan, &plan->values);
}

/* The adjoint of that: adds to the sensitivities of the weights and of d. */
static NOINLINE void pull_back_sheets(block *k, const sheet_plan *plan) {
    use_sheets(PULL_TO_WEIGHT, k->w, plan, &plan->values);
    use_sheets(PULL_TO_D, k->w, plan, &plan->slopes);
}
