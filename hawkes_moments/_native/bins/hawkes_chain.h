/* The chain over bins, for the vectors of the including file. */
#include "hawkes_lanes.h"

#include "hawkes_arena.h"
#include "hawkes_matrices.h"
#include "hawkes_twofold.h"

#include "hawkes_monomials.h"
#include "hawkes_products.h"

#include "hawkes_tape.h"

#include "hawkes_modes.h"
#include "hawkes_series.h"

#include "hawkes_flow.h"

#include "hawkes_maps.h"

#include "hawkes_lags.h"

const chain_routines CHAIN_ROUTINES = {open_chain, pull_chain, push_chain, close_chain};
