/* Evaluates the tabulated interval functions on a block of points.
 *
 * A piece of a table is skipped when no lane needs it. Otherwise it runs on all lanes, and
 * those that need it take its result. */

/* The intervals on which some lane needs a piece, and those lanes. */
typedef struct {
    int count;
    tile *region[HAWKES_MAX_ORDER + 1];
    mask lanes[HAWKES_MAX_ORDER + 1][TILE];
} selection;

/* Sums a group's polynomials in rho. Returns where the next group's coefficients begin. */
INLINE const double *fold(const table_group *group, const double *coefficient,
                          const table_entry *entry, tile *w, tile *rows) {
    tile *weight = w + entry->weights + group->first;
    const double *const end = coefficient + ROWS * group->columns;
    if (weight == w + SLOT_RHO_0)
        EACH_ROW(EACH(rows[row][u] = splat(coefficient[row])))
    else
        EACH_ROW(EACH(rows[row][u] = mul(splat(coefficient[row]), weight[0][u])))
    while ((coefficient += ROWS) != end) {
        weight++;
        EACH_ROW(EACH(rows[row][u] = mad(splat(coefficient[row]), weight[0][u], rows[row][u])))
    }
    return end;
}

/* Takes a group into a sum: by Horner's rule in x, or as terms of a closed form. */
INLINE void accumulate(int closed, int first, const table_group *group, tile *rows,
                       tile *region, real *sum) {
    tile part;
    if (closed) {
        EACH_ROW(EACH(
            const real term = region[group->basis[row]][u];
            part[u] = row ? mad(rows[row][u], term, part[u]) : mul(rows[row][u], term);
        ))
        EACH(sum[u] = first ? part[u] : add(sum[u], part[u]))
    } else {
        EACH_ROW(EACH(
            const real next = rows[ROWS - 1 - row][u];
            part[u] = row ? mad(part[u], region[OFFSET_X][u], next) : next;
        ))
        EACH(sum[u] = first ? part[u] : mad(sum[u], region[OFFSET_X_ROWS][u], part[u]))
    }
}

/* Scales a sum and stores it. The closed form comes first, so it may fill every lane. */
INLINE void deliver(int closed, const table_entry *entry, const table_piece *piece, tile *w,
                    const selection *chosen, int i, const real *sum) {
    tile *region = chosen->region[i];
    real *result = region[entry->result];
    const int power = entry->dimension - 1;
    EACH(
        if (closed) {
            result[u] = mul(sum[u], w[SLOT_PER_D_1 + power][u]);
        } else {
            const real scale = mul(region[piece->shift][u], region[OFFSET_S + power][u]);
            result[u] = choose(chosen->lanes[i][u], mul(sum[u], scale), result[u]);
        }
    )
}

/* Folds each group once and applies it to `count` intervals while it is in registers. */
INLINE void fold_and_apply(int closed, int count, const table_entry *entry,
                           const table_piece *piece, tile *w, const selection *chosen,
                           tile *sums) {
    const table_group *group = piece->groups, *const end = group + piece->count;
    tile rows[ROWS];
    const double *coefficient = fold(group, piece->coefficients, entry, w, rows);
    for (int i = 0; i < count; i++) accumulate(closed, 1, group, rows, chosen->region[i], sums[i]);
    while (++group != end) {
        coefficient = fold(group, coefficient, entry, w, rows);
        for (int i = 0; i < count; i++)
            accumulate(closed, 0, group, rows, chosen->region[i], sums[i]);
    }
    for (int i = 0; i < count; i++) deliver(closed, entry, piece, w, chosen, i, sums[i]);
}

INLINE void apply_folded(int closed, const table_entry *entry, const table_piece *piece,
                         tile *w, const selection *chosen, const double *folded) {
    for (int i = 0; i < chosen->count; i++) {
        tile rows[ROWS], sum;
        EACH_ROW(EACH(rows[row][u] = splat(folded[row])))
        accumulate(closed, 1, piece->groups, rows, chosen->region[i], sum);
        for (int g = 1; g < piece->count; g++) {
            EACH_ROW(EACH(rows[row][u] = splat(folded[ROWS * g + row])))
            accumulate(closed, 0, piece->groups + g, rows, chosen->region[i], sum);
        }
        deliver(closed, entry, piece, w, chosen, i, sum);
    }
}

/* Evaluates one piece of each of a request's entries. Returns the folded rows that follow. */
INLINE const double *evaluate(int closed, int which, const table_request *request, tile *w,
                              const selection *chosen, const double *folded) {
    for (const table_entry *const *entry = request->entries; *entry; entry++) {
        const table_piece *piece = (*entry)->pieces + which;
        if (folded) {
            apply_folded(closed, *entry, piece, w, chosen, folded);
            folded += ROWS * piece->count;
        } else if (chosen->count == 1) {
            tile sum[1];
            fold_and_apply(closed, 1, *entry, piece, w, chosen, sum);
        } else if (chosen->count > 1) {
            tile sums[HAWKES_MAX_ORDER + 1];
            fold_and_apply(closed, chosen->count, *entry, piece, w, chosen, sums);
        }
    }
    return folded;
}

static double *keep_folded(const table_request *request, int which, tile *w, double *folded) {
    for (const table_entry *const *entry = request->entries; *entry; entry++) {
        const table_piece *piece = (*entry)->pieces + which;
        const double *coefficient = piece->coefficients;
        for (int g = 0; g < piece->count; g++) {
            tile rows[ROWS];
            coefficient = fold(piece->groups + g, coefficient, *entry, w, rows);
            EACH_ROW(*folded++ = first_lane(rows[row][0]))
        }
    }
    return folded;
}

/* Finds the intervals and lanes whose x lies within a polynomial's reach. Adds the lanes
 * to `served`, by interval. */
INLINE void select_near(const table_request *request, tile *w, const mask *side, double reach,
                        selection *chosen, uint64_t *served) {
    int count = 0;
    for (int i = 0; i < request->count; i++) {
        tile *region = chosen->region[count] = w + request->regions[i];
        uint64_t lanes = 0;
        EACH(
            const mask near = side[u] & less(magnitude(region[OFFSET_X][u]), splat(reach));
            chosen->lanes[count][u] = near;
            lanes |= (uint64_t)lanes_of(near) << (LANES * u);
        )
        served[i] |= lanes;
        count += lanes != 0;
    }
    chosen->count = count;
}

static void look_up(block *k, const table_request *plan) {
    tile *const w = k->w;
    mask side[PIECES][TILE];
    unsigned present[PIECES] = {0};
    EACH(
        side[NEGATIVE][u] = less(w[SLOT_D][u], splat(0));
        side[POSITIVE][u] = less(splat(0), w[SLOT_D][u]);
        present[NEGATIVE] |= lanes_of(side[NEGATIVE][u]);
        present[POSITIVE] |= lanes_of(side[POSITIVE][u]);
    )
    if (k->rates == RATES_TO_KEEP) {
        double *next = k->folded;
        for (const table_request *request = plan; request->entries; request++)
            for (int which = CLOSED; which < PIECES; which++)
                if (which == CLOSED || present[which]) next = keep_folded(request, which, w, next);
    }
    const double *folded = k->rates == RATES_VARY ? NULL : k->folded;
    for (const table_request *request = plan; request->entries; request++) {
        selection chosen[PIECES];
        uint64_t served[HAWKES_MAX_ORDER + 1] = {0};
        if (present[POSITIVE])
            select_near(request, w, side[POSITIVE], request->reach_positive, chosen + POSITIVE, served);
        if (present[NEGATIVE])
            select_near(request, w, side[NEGATIVE], request->reach_negative, chosen + NEGATIVE, served);
        int far = 0;
        for (int i = 0; i < request->count; i++) {
            chosen[CLOSED].region[far] = w + request->regions[i];
            far += served[i] != UINT64_MAX >> (64 - LANES * TILE);
        }
        chosen[CLOSED].count = far;
        folded = evaluate(1, CLOSED, request, w, chosen + CLOSED, folded);
        for (int which = POSITIVE; which < PIECES; which++)
            if (present[which]) folded = evaluate(0, which, request, w, chosen + which, folded);
    }
}
