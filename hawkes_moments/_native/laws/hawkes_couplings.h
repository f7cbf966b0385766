/* What collocation over one step takes that depends on the model and the step's length alone. */
#include "hawkes_radau_8.h"

typedef double at_nodes[NODES];

/* A mode's beta at the nodes is free * (its first value) + forced * (its type's G). */
typedef struct {
    at_nodes free, forced[NODES];
} mode_response;

/* The same for a type's v, from another's G. In the spectrum of the integration matrix it is one
 * complex number for each eigenvalue: the real parts, then the imaginary. */
typedef struct {
    at_nodes forced[NODES], spectrum;
} type_response;

typedef struct {
    double length;
    mode_response *by_decay;
    type_response *by_types; /* by the type of v, then that of G */
} coupling;

enum { MOST_COUPLINGS = 128, COUPLING_BYTES = 1 << 28 };

typedef struct {
    coupling kept[MOST_COUPLINGS];
    int room, next;
} couplings;

static void respond_to(mode_response *r, double length, double decay) {
    real damping[NODES][NODES / LANES]; /* (I + z integration)^-1, by rows */
    int pivots[NODES];
    const double z = length * decay < 1e300 ? length * decay : 1e300;
    for (int i = 0; i < NODES; i++)
        for (int l = 0; l < NODES; l++) doubles_at(damping[i])[l] = z * integration[l][i] + (i == l);
    invert(damping[0], NODES, NODES / LANES, pivots);
    for (int i = 0; i < NODES; i++) {
        const double *const row = doubles_at(damping[i]);
        r->free[i] = 0;
        for (int l = 0; l < NODES; l++) {
            double integral = 0;
            for (int k = 0; k < NODES; k++) integral += row[k] * integration[l][k];
            r->free[i] += row[l];
            /* The first form keeps the steady state, on which a critical process hangs. */
            r->forced[i][l] = z > 8 ? ((i == l) - row[l]) / decay : length * integral;
        }
    }
}

static void couple_types(coupling *c, const linear_system *s) {
    for (int u = 0; u < s->decay_count; u++) respond_to(c->by_decay + u, c->length, s->decays[u]);
    memset(c->by_types, 0, (size_t)s->types * (size_t)s->types * sizeof(type_response));
    for (size_t j = 0; j < (size_t)s->types; j++)
        for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++) {
            type_response *const to = c->by_types + j * (size_t)s->types + (size_t)s->type_of[l->mode];
            for (int i = 0; i < NODES; i++)
                for (int k = 0; k < NODES; k++) to->forced[i][k] += l->a * c->by_decay[s->decay_of[l->mode]].forced[i][k];
            for (int k = 0; k < NODES / 2; k++) {
                const double x = eigenvalues[k], y = eigenvalues[NODES / 2 + k], norm = x * x + y * y;
                const double re = s->decays[s->decay_of[l->mode]] * c->length + x / norm, im = -y / norm;
                const double scale = l->a * c->length / (re * re + im * im);
                to->spectrum[k] += scale * re;
                to->spectrum[NODES / 2 + k] -= scale * im;
            }
        }
}

/* Returns the coupling of a length, which holds until the next call, or NULL with a status. */
static const coupling *coupling_for(couplings *all, double length, const linear_system *s, arena *memory) {
    const size_t pairs = (size_t)s->types * (size_t)s->types;
    if (!all->room) {
        const size_t fit = COUPLING_BYTES / ((size_t)s->decay_count * sizeof(mode_response) + pairs * sizeof(type_response));
        all->room = fit < 1 ? 1 : fit > MOST_COUPLINGS ? MOST_COUPLINGS : (int)fit;
    }
    for (int k = 0; k < all->room && all->kept[k].by_decay; k++)
        if (all->kept[k].length == length) return all->kept + k;
    coupling *const c = all->kept + all->next;
    all->next = (all->next + 1) % all->room;
    if (!c->by_decay) {
        c->by_decay = CLAIM(memory, s->decay_count, mode_response);
        c->by_types = CLAIM(memory, pairs, type_response);
    }
    if (spend(memory, 3000.0 * s->decay_count + 100.0 * (double)s->entries)) return NULL;
    c->length = length;
    couple_types(c, s);
    return c;
}
