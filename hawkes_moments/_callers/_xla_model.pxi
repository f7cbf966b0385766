# The solver of general models behind XLA's foreign function interface.
#
# The operands are the constants as `_jax_model` packs them, and rows of nu, a and b in their full
# shapes. Any moments of the marks and any excitation that are traced follow in the same row.
# A row that cannot be evaluated gives NaN, so that a sampler can turn back.

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, isnan
from libc.stdlib cimport calloc, free, malloc

cdef extern from "hawkes_base.h":
    enum:
        HAWKES_BOREL_CUMULANT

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


ctypedef struct model_options:
    bint inhibition
    size_t moments  # in each row, or 0 if the marks are constants


cdef model_options unpack_model(unpacker *packed, hawkes_model *model) noexcept nogil:
    cdef const double *head = take(packed)
    model.types, model.terms = <int>head[0], <int>head[1]
    model.edges = take(packed)
    model.edge_count = packed.length
    model.marks = take(packed)
    model.moment_count = <int>packed.length // model.types
    if not packed.length:
        model.marks = NULL
    return model_options(head[2] != 0, packed.length if head[3] else 0)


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
    if has_negative(model.a, <size_t>model.types * model.types * model.terms):
        return False
    cdef double margin = 4 * (model.types - 1) * DBL_EPSILON  # that of `Parameters.instability`
    return start != HAWKES_STATIONARY or is_subcritical(model, margin, space)


cdef bint has_possible_marks(const hawkes_model *model) noexcept nogil:
    """Ask the simplest kernel, which gives NaN for moments that no law has."""
    cdef double zero = 0
    cdef int j
    for j in range(model.types):
        if isnan(hawkes_marked_point(HAWKES_BOREL_CUMULANT, 1, &zero, 0, 0, 0, 0,
                                     model.marks + j * model.moment_count, model.moment_count,
                                     HAWKES_EMPTY, 0, NULL)):
            return False
    return True


cdef bint has_negative(const double *values, size_t count) noexcept nogil:
    cdef size_t i
    for i in range(count):
        if values[i] < 0:
            return True
    return False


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
    """Fill the value, and the derivatives in all that a row holds if there are results for them."""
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
    cdef model_options options = unpack_model(&packed, &model)
    cdef int status = HAWKES_DONE
    cdef size_t pairs = <size_t>model.types * model.types, entries = pairs * model.terms
    cdef hawkes_term *terms = unpack_query(&packed, &query, repeats, entries)
    cdef size_t baselines = (model.edge_count + 1) * model.types
    cdef size_t excitations = width - baselines - 2 * entries - options.moments
    cdef further_derivatives further = further_derivatives(NULL, NULL)
    cdef bint is_valid
    cdef size_t ends[7]
    cdef size_t row, i
    ends[0] = width + pairs
    for i in range(<size_t>frame.results.count):
        ends[i + 1] = ends[i] + size_of(results[i]) // rows
    cdef double *space = <double *>malloc(ends[frame.results.count] * sizeof(double)) if terms else NULL
    if not space:
        free(terms)
        return out_of_memory(frame)
    model.nu, model.a, model.b = space, space + baselines, space + baselines + entries
    if options.moments:
        model.marks = model.b + entries
    cdef const double *excitation = space + width - excitations
    if excitations:
        query.excitation = hawkes_array(
            excitation, entries * sizeof(double) if excitations > entries else 0)
    query.value = space + ends[0]
    if frame.results.count > 1:
        query.by_nu, query.by_a, query.by_b = space + ends[1], space + ends[2], space + ends[3]
        further.by_marks = space + ends[4] if options.moments else NULL
        further.by_start = space + ends[frame.results.count - 1] if excitations else NULL
    for row in range(rows):
        get(rates, row * width, width, space)
        is_valid = not options.moments or has_possible_marks(&model)
        if is_valid and not options.inhibition:
            is_valid = (is_admissible(&model, query.start, space + width)
                        and not has_negative(excitation, excitations))
        status = hawkes_evaluate_further(&model, &query, further) if is_valid else HAWKES_INVALID
        if status == HAWKES_NO_MEMORY:
            break
        for i in range(<size_t>frame.results.count):
            put(results[i], row * (ends[i + 1] - ends[i]), ends[i + 1] - ends[i],
                space + ends[i] if status == HAWKES_DONE else NULL)
    free(space)
    free(terms)
    return out_of_memory(frame) if status == HAWKES_NO_MEMORY else NULL


XLA_HANDLERS["hawkes_moments_model"] = PyCapsule_New(<void *>handle_model, NULL, NULL)
