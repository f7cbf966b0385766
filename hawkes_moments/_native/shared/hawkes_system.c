/* Checks a general model, and finds its modes. */
#include "hawkes_system.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int all_finite(const double *x, size_t count, double least) {
    for (size_t i = 0; i < count; i++)
        if (!(x[i] >= least && isfinite(x[i]))) return 0;
    return 1;
}

static int is_valid(const hawkes_model *m, int order) {
    if (m->types < 1 || m->types > HAWKES_MAX_TYPES || m->terms < 1 || m->terms > HAWKES_MAX_MODES) return 0;
    if (!m->nu || !m->a || !m->b || (m->edge_count && !m->edges)) return 0;
    const size_t types = (size_t)m->types, entries = types * types * (size_t)m->terms;
    for (size_t i = 0; i < m->edge_count; i++)
        if (!(m->edges[i] > (i ? m->edges[i - 1] : 0) && isfinite(m->edges[i]))) return 0;
    if (m->marks && (m->moment_count < order || !all_finite(m->marks, types * (size_t)m->moment_count, 0))) return 0;
    return all_finite(m->nu, (m->edge_count + 1) * types, 0) && all_finite(m->a, entries, -INFINITY) &&
           all_finite(m->b, entries, 0);
}

static int compare(const void *x, const void *y) {
    return (*(const double *)x > *(const double *)y) - (*(const double *)x < *(const double *)y);
}

static void find_decays(linear_system *s) {
    size_t count = 0;
    for (size_t e = 0; e < s->entries; e++)
        if (e < (size_t)s->model->terms || s->model->b[e] != s->model->b[e - (size_t)s->model->terms])
            s->decays[count++] = s->model->b[e];
    qsort(s->decays, count, sizeof(double), compare);
    for (size_t i = 0; i < count; i++)
        if (!i || s->decays[i] != s->decays[s->decay_count - 1]) s->decays[s->decay_count++] = s->decays[i];
}

/* `latest` has room for each decay's latest mode. */
static void find_modes(linear_system *s, int *latest) {
    const size_t row = s->entries / (size_t)s->types;
    for (int k = 0; k < s->decay_count; k++) latest[k] = -1;
    for (size_t e = 0; e < s->entries; e++) {
        const double *const found = bsearch(s->model->b + e, s->decays, (size_t)s->decay_count, sizeof(double), compare);
        const int decay = (int)(found - s->decays), type = (int)(e / row);
        if (latest[decay] < 0 || s->type_of[latest[decay]] != type) {
            latest[decay] = s->modes++;
            s->type_of[latest[decay]] = type;
            s->decay_of[latest[decay]] = decay;
        }
        s->mode_of[e] = latest[decay];
    }
}

static void find_links(linear_system *s) {
    const size_t types = (size_t)s->types, terms = (size_t)s->model->terms;
    size_t count = 0;
    double strongest = 0;
    for (size_t j = 0; j < types; j++) {
        double strength = 0;
        s->first_link[j] = count;
        s->mean_marks[j] = mark_moment(s->model, (int)j, 1);
        for (size_t k = 0; k < types * terms; k++) {
            const size_t e = (k / terms * types + j) * terms + k % terms;
            const double a = s->model->a[e];
            if (a != 0) s->links[count++] = (excitation_link){a, s->mode_of[e]};
            s->inhibits |= a < 0;
            strength += s->mean_marks[j] * (a < 0 ? -a : a);
        }
        s->has_zero_jumps |= s->mean_marks[j] == 0;
        if (strength > strongest) strongest = strength;
    }
    s->first_link[types] = count;
    s->has_zero_jumps |= count < s->entries;
    s->fastest = s->decays[s->decay_count - 1] + strongest;
}

int hawkes_open_system(linear_system *s, const hawkes_model *model, int order) {
    memset(s, 0, sizeof *s);
    if (!model || order < 1 || order > HAWKES_MAX_ORDER || !is_valid(model, order)) return HAWKES_INVALID;
    const size_t types = (size_t)model->types, entries = types * types * (size_t)model->terms;
    s->model = model;
    s->types = model->types;
    s->entries = entries;
    s->links = malloc(entries * sizeof *s->links);
    s->decays = malloc((entries + types) * sizeof(double));
    s->mode_of = malloc(4 * entries * sizeof(int));
    s->first_link = malloc((types + 1) * sizeof(size_t));
    if (!s->links || !s->decays || !s->mode_of || !s->first_link) return HAWKES_NO_MEMORY;
    s->mean_marks = s->decays + entries;
    s->type_of = s->mode_of + entries;
    s->decay_of = s->type_of + entries;
    find_decays(s);
    find_modes(s, s->decay_of + entries);
    find_links(s);
    return s->modes <= HAWKES_MAX_MODES && isfinite(s->fastest) ? HAWKES_DONE : HAWKES_INVALID;
}

void hawkes_close_system(linear_system *s) {
    free(s->links);
    free(s->decays);
    free(s->mode_of);
    free(s->first_link);
}
