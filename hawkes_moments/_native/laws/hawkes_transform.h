/* Takes vectors of points z back through the pieces, for the vectors of the including file.
 *
 * A step is a piece's span over a power of two, so that all vectors share the couplings. Steps begin
 * short where the weights change, and double whenever their error allows. */
#include "hawkes_lanes.h"

#include "hawkes_arena.h"
#include "hawkes_complex.h"
#include "hawkes_matrices.h"

#include "hawkes_couplings.h"

#include "hawkes_newton.h"

enum { MOST_ATTEMPTS = 100000 };

typedef struct {
    stepper x;
    number *integrals;    /* by type, over the present piece */
    real peak;            /* of the size of G */
    double step, elapsed; /* the second since the weights changed */
} sweep;

static void set_lane(number *to, int lane, double re, double im) {
    doubles_at(&to->re)[lane] = re;
    doubles_at(&to->im)[lane] = im;
}

/* Gives up some lanes, whose solution has no limit. They go on as z = 1. */
static void abandon(stepper *x, unsigned lanes) {
    x->alive &= ~lanes;
    for (int lane = 0; lane < LANES; lane++) {
        if (!(lanes >> lane & 1)) continue;
        for (int q = 0; q < x->system->modes; q++) set_lane(x->beta + q, lane, 0, 0);
        for (int j = 0; j < x->system->types; j++) set_lane(x->powers + j, lane, 0, 0), set_lane(x->first + j, lane, 0, 0);
    }
}

static void accept(sweep *w, const coupling *c) {
    stepper *const x = &w->x;
    const linear_system *const s = x->system;
    for (int q = 0; q < s->modes; q++) {
        const mode_response *const r = c->by_decay + s->decay_of[q];
        number beta = scaled_plus(r->free[NODES - 1], x->beta[q], of_real(0));
        EACH_NODE(i) beta = scaled_plus(r->forced[NODES - 1][i], x->g[s->type_of[q]][i], beta);
        x->beta[q] = beta;
    }
    for (int j = 0; j < s->types; j++) {
        EACH_NODE(i) w->integrals[j] = scaled_plus(c->length * node_weights[i], x->g[j][i], w->integrals[j]);
        x->first[j] = x->g[j][NODES - 1];
    }
    w->peak = greater(w->peak, size_of_g(x));
    w->elapsed += c->length;
}

static real size_of_integrals(const sweep *w) {
    real size = splat(1e-290);
    for (int j = 0; j < w->x.system->types; j++) size += size_in_lanes(w->integrals[j]);
    return size;
}

/* Tells whether a step has shrunk as it does only where the solution is about to be infinite. For
 * real z that shows early, as its growth then never slows. */
static int is_blowing_up(const sweep *w, double length, double left) {
    const double fastest = 1 / w->x.system->fastest, usual = w->elapsed < fastest ? w->elapsed : fastest;
    return length < (w->x.query->is_real && left > 16 * length ? 0.02 : 1e-9) * usual || length < 1e-40 * w->step;
}

static void cross(sweep *w, double span) {
    stepper *const x = &w->x;
    const int endless = isinf(span);
    const double unit = endless ? 1 / x->system->fastest : span;
    int exponent;
    frexp(w->step < span ? w->step / unit : 1, &exponent);
    double share = ldexp(0.5, exponent), done = 0;
    for (int attempts = 0; x->alive && (endless || done < 1); attempts++) {
        if (attempts > MOST_ATTEMPTS || share * unit > 1e300) x->memory.status = HAWKES_TOO_LONG;
        const coupling *const c = coupling_for(&x->couplings, share * unit, x->system, &x->memory);
        if (x->memory.status) return;
        unsigned roomy = 0;
        const unsigned failed = attempt(x, c, endless ? size_of_integrals(w) / c->length : w->peak * 1e-16, &roomy);
        if (failed) {
            if (is_blowing_up(w, c->length, endless ? span : (1 - done) * unit) || done + share / 2 == done) abandon(x, failed);
            else share /= 2;
            continue;
        }
        accept(w, c);
        done += share;
        if (endless && c->length * x->system->decays[0] >= 1 &&
            !(x->alive & ~lanes_of(less(size_of_g(x) * c->length, size_of_integrals(w) * 1e-15))))
            return;
        if (!(x->alive & ~roomy) && (endless || fmod(done, 2 * share) == 0)) share *= 2;
    }
    if (span > w->step) w->step = share * unit;
}

/* Sets z^w - 1 and G for a piece's weights, and a short step. */
static void begin_counting(sweep *w, const int *weights, size_t first, size_t count) {
    stepper *const x = &w->x;
    const linear_system *const s = x->system;
    double largest = 1;
    for (int j = 0; j < s->types; j++) {
        for (size_t lane = 0; lane < LANES; lane++) {
            const double *const power = x->query->powers + 2 * ((first + (lane < count ? lane : 0)) * x->query->weight_count + (size_t)weights[j]);
            if (x->alive >> lane & 1) set_lane(x->powers + j, (int)lane, power[0], power[1]);
            largest = larger(largest, size_of(power[0]) / 2);
        }
        x->first[j] = of_real(0);
        for (const excitation_link *l = s->links + s->first_link[j]; l != s->links + s->first_link[j + 1]; l++)
            x->first[j] = scaled_plus(l->a, x->beta[l->mode], x->first[j]);
        apply_event(x, j, x->first + j, 1, x->slopes + j);
    }
    w->step = s->fastest > 0 ? 2 / (s->fastest * (largest < 8 ? largest : 8)) : INFINITY;
    w->elapsed = 0;
}

static void write_lanes(const stepper *x, double *to, size_t stride, number *from, size_t length, size_t count) {
    for (size_t lane = 0; lane < count; lane++, to += 2 * stride)
        for (size_t k = 0; k < length; k++) {
            to[2 * k] = x->alive >> lane & 1 ? doubles_at(&from[k].re)[lane] : NAN;
            to[2 * k + 1] = doubles_at(&from[k].im)[lane];
        }
}

static void go_back(sweep *w, size_t first) {
    stepper *const x = &w->x;
    const hawkes_transform *const q = x->query;
    const size_t types = (size_t)x->system->types, modes = (size_t)x->system->modes;
    const size_t count = q->count - first < LANES ? q->count - first : LANES;
    x->alive = ALL_LANES;
    w->peak = splat(0);
    memset(x->beta, 0, modes * sizeof(number));
    for (size_t piece = 0; piece < q->piece_count && !x->memory.status; piece++) {
        const int *const weights = q->weights + piece * types;
        if (!piece || memcmp(weights, weights - types, types * sizeof(int))) begin_counting(w, weights, first, count);
        memset(w->integrals, 0, types * sizeof(number));
        cross(w, q->spans[piece]);
        const size_t row = first * q->piece_count + piece;
        write_lanes(x, q->integrals + 2 * row * types, q->piece_count * types, w->integrals, types, count);
        write_lanes(x, q->betas + 2 * row * modes, q->piece_count * modes, x->beta, modes, count);
    }
}

int TRANSFORM(const linear_system *s, const hawkes_transform *q) {
    const size_t types = (size_t)s->types;
    sweep w = {.x = {.system = s, .query = q, .memory = {.watch = &q->watch}}};
    stepper *const x = &w.x;
    x->beta = CLAIM(&x->memory, (size_t)s->modes + 6 * types + NODES * types * types, number);
    x->free = CLAIM(&x->memory, 3 * types, values);
    if (x->memory.status) return release(&x->memory);
    x->powers = x->beta + s->modes;
    x->first = x->powers + types;
    x->slopes = x->first + types;
    w.integrals = x->slopes + types;
    x->unknowns = w.integrals + types;
    x->factors = x->unknowns + 2 * types;
    x->g = x->free + types;
    x->residuals = x->g + types;
    for (size_t first = 0; first < q->count && !x->memory.status; first += LANES) go_back(&w, first);
    return release(&x->memory);
}
