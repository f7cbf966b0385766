# The chain over bins behind XLA's foreign function interface.
#
# The operands are the constants as `_jax_bins` packs them, then rows of nu, a, b and any traced
# moments of the marks, and perhaps as many rows to which the derivative or its transpose is
# applied. Bad rates give NaN.

cdef enum:
    OF_VALUES
    OF_DIRECTION
    OF_WEIGHTS


cdef int evaluate_row(int task, const hawkes_model *model, const hawkes_bins *query, bint moves_marks,
                      double *given, double *result) noexcept nogil:
    cdef bin_plan plan
    cdef size_t types = model.types, entries = types * types * model.terms
    cdef double *rates = given if task == OF_DIRECTION else result
    cdef parameters parts = parameters(rates, rates + types, rates + types + entries, NULL)
    cdef int status = hawkes_open_bins(&plan, model, query, task != OF_VALUES)
    if moves_marks and task != OF_VALUES:
        parts.marks = parts.b + plan.decays
    if status == HAWKES_DONE and task == OF_DIRECTION:
        status = hawkes_push_bins(&plan, parts, result, query.watch)
    if status == HAWKES_DONE and task == OF_WEIGHTS:
        status = hawkes_pull_bins(&plan, given, parts, query.watch)
    hawkes_close_bins(&plan)
    return status


cdef void *handle_bins(xla_frame *frame, int task) noexcept nogil:
    if told_version(frame):
        return NULL
    cdef xla_buffer *rates = frame.arguments.buffers[1]
    cdef xla_buffer *applied = frame.arguments.buffers[frame.arguments.count - 1]
    cdef xla_buffer *results = frame.results.buffers[0]
    if not size_of(results):
        return NULL
    cdef size_t width = rates.shape[rates.rank - 1], rows = size_of(rates) // width
    cdef size_t given = size_of(applied) // rows, found = size_of(results) // rows, row, e
    cdef hawkes_model model
    cdef hawkes_bins query
    cdef unpacker packed = unpacker(<const double *>frame.arguments.buffers[0].data, 0)
    cdef model_options options = unpack_model(&packed, &model)
    cdef size_t types = model.types, terms = model.terms, entries = types * types * terms
    cdef const double *head = take(&packed)
    memset(&query, 0, sizeof(query))
    query.order, query.width, query.shared_decays = <int>head[0], head[1], <int>head[2]
    query.bins = take(&packed)
    query.count = packed.length // query.order
    cdef double *space = <double *>malloc((width + 2 * entries + 2 * (given + found)) * sizeof(double))
    if not space:
        return out_of_memory(frame)
    cdef double *decays = space + width
    cdef double *operand = decays + 2 * entries
    cdef double *result = operand + given
    cdef int status = HAWKES_DONE
    model.nu, model.a, model.b = space, space + types, decays
    if options.moments:
        model.marks = space + width - options.moments
    query.value = result if task == OF_VALUES else result + found
    for row in range(rows):
        get(rates, row * width, width, space)
        get(applied, row * given, given, operand)
        for e in range(entries):
            decays[e] = model.a[entries + (e // (types * terms) * terms + e % terms if query.shared_decays else e)]
        status = HAWKES_INVALID
        if ((not options.moments or has_possible_marks(&model))
                and (options.inhibition or is_admissible(&model, HAWKES_STATIONARY, decays + entries))):
            status = evaluate_row(task, &model, &query, options.moments > 0, operand, result)
        if status == HAWKES_NO_MEMORY:
            break
        put(results, row * found, found, result if status == HAWKES_DONE else NULL)
    free(space)
    return out_of_memory(frame) if status == HAWKES_NO_MEMORY else NULL


cdef void *handle_bin_values(xla_frame *frame) noexcept nogil:
    return handle_bins(frame, OF_VALUES)


cdef void *handle_bin_direction(xla_frame *frame) noexcept nogil:
    return handle_bins(frame, OF_DIRECTION)


cdef void *handle_bin_weights(xla_frame *frame) noexcept nogil:
    return handle_bins(frame, OF_WEIGHTS)


XLA_HANDLERS["hawkes_moments_bins"] = PyCapsule_New(<void *>handle_bin_values, NULL, NULL)
XLA_HANDLERS["hawkes_moments_bins_push"] = PyCapsule_New(<void *>handle_bin_direction, NULL, NULL)
XLA_HANDLERS["hawkes_moments_bins_pull"] = PyCapsule_New(<void *>handle_bin_weights, NULL, NULL)
