/* The entry to a count's generating function: opens the model's system, and picks a path. */
#include "hawkes_laws.h"

#include "hawkes_entry.h"

static int on_a_path(const linear_system *system, const hawkes_transform *query) {
#if defined(HAWKES_AVX)
    if (path() == AVX512 && query->count > 4) return hawkes_transform_avx512(system, query);
    if (path() >= AVX2) return hawkes_transform_avx2(system, query);
#endif
    return hawkes_transform_portable(system, query);
}

int hawkes_model_transform(const hawkes_model *model, const hawkes_transform *query) {
    held_watch held = {query->watch, hold()};
    hawkes_transform watched = *query;
    watched.watch = (hawkes_watch){ask_caller, &held};
    linear_system system;
    int status = hawkes_open_system(&system, model, 1);
    if (!status) status = on_a_path(&system, &watched);
    hawkes_close_system(&system);
    restore(held.saved);
    return status;
}
