/* The routines of a general model, for the vectors of the including file. */
#include "hawkes_lanes.h"

#include "hawkes_arena.h"
#include "hawkes_matrices.h"

#include "hawkes_nodes.h"

#include "hawkes_resolvent.h"
#include "hawkes_subsets.h"

#include "hawkes_piece.h"
#include "hawkes_step.h"
#include "hawkes_sweep.h"

#include "hawkes_integrated.h"
#include "hawkes_integrated_gradient.h"

const model_routines MODEL_ROUTINES = {evaluate, integrate};
