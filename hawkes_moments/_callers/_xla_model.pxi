# The solver of general models behind XLA's foreign function interface.
#
# The operands are the constants as `_jax_model` packs them, and rows of nu, a and b in their full
# shapes. A row that cannot be evaluated gives NaN, so that a sampler can turn back.

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN
from libc.stdlib cimport calloc, free, malloc

ctypedef struct unpacker:
    const double *following
    size_t length  # of the array that was taken last


cdef const double *take(unpacker *packed) noexcept nogil:
    packed.length = <size_t>packed.following[0]
    packed.following += 1 + packed.length
    return packed.following - packed.length


cdef hawkes_array take_by_point(unpacker *packed, size_t each) noexcept nogil:
    cdef const double *data = take(packed)
    return hawkes_array(data, each * sizeof(double) if packed.length > each else 0)


cdef bint unpack_model(unpacker *packed, hawkes_model *model) noexcept nogil:
    """Return whether jumps may be negative."""
    cdef const double *head = take(packed)
    model.types, model.terms = <int>head[0], <int>head[1]
    model.edges = take(packed)
    model.edge_count = packed.length
    model.marks = take(packed)
    model.moment_count = <int>packed.length // model.types
    if not packed.length:
        model.marks = NULL
    return head[2] != 0


cdef hawkes_term *unpack_query(unpacker *packed, hawkes_query *query, int *repeats,
                               size_t entries) noexcept nogil:
    """Return the terms, which are to be freed, or NULL without memory."""
    cdef const double *head = take(packed)
    cdef const double *counts = take(packed)
    memset(query, 0, sizeof(hawkes_query))
    query.moment, query.start = <int>head[0], <int>head[1]
    query.count, query.term_count = <size_t>head[2], <size_t>head[3]
    query.factor_count, query.repeats = <int>packed.length, repeats
    for factor in range(query.factor_count):
        repeats[factor] = <int>counts[factor]
    query.excitation = take_by_point(packed, entries)
    cdef hawkes_term *terms = <hawkes_term *>calloc(query.term_count, sizeof(hawkes_term))
    cdef size_t i
    for i in range(query.term_count if terms else 0):
        head = take(packed)
        terms[i].factor, terms[i].kind = <int>head[0], <int>head[1]
        terms[i].weight = take_by_point(packed, 1)
        terms[i].begin = take_by_point(packed, 1)
        terms[i].end = take_by_point(packed, 1)
        terms[i].type = take_by_point(packed, 1)
        terms[i].decay = take_by_point(packed, 1)
    query.terms = terms
    return terms


cdef bint is_admissible(const hawkes_model *model, int start, double *space) noexcept nogil:
    """Check what the solver leaves to its caller, for a model without inhibition."""
    cdef size_t i
    for i in range(<size_t>model.types * model.types * model.terms):
        if model.a[i] < 0:
            return False
    cdef double margin = 4 * (model.types - 1) * DBL_EPSILON  # that of `Parameters.instability`
    return start != HAWKES_STATIONARY or is_subcritical(model, margin, space)


cdef void get(const xla_buffer *source, size_t begin, size_t count, double *values) noexcept nogil:
    """Read part of an operand as doubles."""
    cdef size_t i
    for i in range(count):
        values[i] = ((<float *>source.data)[begin + i] if source.dtype == XLA_FLOAT32
                     else (<double *>source.data)[begin + i])


cdef void put(xla_buffer *to, size_t begin, size_t count, const double *values) noexcept nogil:
    """Write part of a result in its own type. Without values, write NaN."""
    cdef size_t i
    for i in range(count):
        if to.dtype == XLA_FLOAT32:
            (<float *>to.data)[begin + i] = <float>values[i] if values else NAN
        else:
            (<double *>to.data)[begin + i] = values[i] if values else NAN


cdef void *handle_model(xla_frame *frame) noexcept nogil:
    """Fill the value, and the derivatives in nu, a and b if there are results for them."""
    if told_version(frame):
        return NULL
    cdef xla_buffer *rates = frame.arguments.buffers[1]
    cdef xla_buffer **results = frame.results.buffers
    cdef size_t width = rates.shape[rates.rank - 1], rows = size_of(rates) // width
    if not size_of(results[0]):
        return NULL
    cdef hawkes_model model
    cdef hawkes_query query
    cdef int repeats[HAWKES_MAX_ORDER]
    cdef unpacker packed = unpacker(<const double *>frame.arguments.buffers[0].data, 0)
    cdef bint inhibition = unpack_model(&packed, &model)
    cdef int status = HAWKES_DONE
    cdef size_t pairs = <size_t>model.types * model.types, entries = pairs * model.terms
    cdef hawkes_term *terms = unpack_query(&packed, &query, repeats, entries)
    cdef size_t ends[5]
    cdef size_t row, i
    ends[0] = width + pairs
    for i in range(<size_t>frame.results.count):
        ends[i + 1] = ends[i] + size_of(results[i]) // rows
    cdef double *space = <double *>malloc(ends[frame.results.count] * sizeof(double)) if terms else NULL
    if not space:
        free(terms)
        return out_of_memory(frame)
    model.nu, model.a, model.b = space, space + width - 2 * entries, space + width - entries
    query.value = space + ends[0]
    if frame.results.count > 1:
        query.by_nu, query.by_a, query.by_b = space + ends[1], space + ends[2], space + ends[3]
    for row in range(rows):
        get(rates, row * width, width, space)
        status = HAWKES_INVALID
        if inhibition or is_admissible(&model, query.start, space + width):
            status = hawkes_model_evaluate(&model, &query)
        if status == HAWKES_NO_MEMORY:
            break
        for i in range(<size_t>frame.results.count):
            put(results[i], row * (ends[i + 1] - ends[i]), ends[i + 1] - ends[i],
                space + ends[i] if status == HAWKES_DONE else NULL)
    free(space)
    free(terms)
    return out_of_memory(frame) if status == HAWKES_NO_MEMORY else NULL


XLA_HANDLERS["hawkes_moments_model"] = PyCapsule_New(<void *>handle_model, NULL, NULL)
