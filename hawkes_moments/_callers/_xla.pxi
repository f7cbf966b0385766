# The closed kernels behind XLA's foreign function interface. Its structures are declared here,
# after xla/ffi/api/c_api.h, so that building needs no JAX. XLA only ever appends fields to them.

from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport int32_t, int64_t, uint32_t

cdef enum:
    XLA_MAJOR = 0
    XLA_OLDEST_MINOR = 1
    XLA_NEWEST_MINOR = 5
    XLA_RESOURCE_EXHAUSTED = 8
    XLA_METADATA = 1
    XLA_FLOAT32 = 11
    XLA_CHUNK = 64

ctypedef struct xla_version:
    size_t size
    void *extension
    int major, minor

ctypedef struct xla_metadata:
    size_t size
    xla_version version
    uint32_t traits

ctypedef struct xla_error_request:
    size_t size
    void *extension
    const char *message
    int code

ctypedef struct xla_api:
    size_t size
    void *extension
    xla_version version
    void *internal
    void *(*create_error)(xla_error_request *request) noexcept nogil

ctypedef struct xla_extension:
    size_t size
    int kind
    void *following
    xla_metadata *metadata

ctypedef struct xla_buffer:
    size_t size
    void *extension
    int dtype
    void *data
    int64_t rank
    int64_t *shape

ctypedef struct xla_buffers:
    size_t size
    void *extension
    int64_t count
    int *kinds
    xla_buffer **buffers

ctypedef struct xla_frame:
    size_t size
    xla_extension *extension
    const xla_api *api
    void *context
    int stage
    xla_buffers arguments, results


cdef bint told_version(xla_frame *frame) noexcept nogil:
    """Answer the call by which XLA asks for a handler's version, if this is that call.

    XLA refuses a version above its own, and may drop one after a year. The fields used here are
    the same in all from the oldest to the newest, so the answer is the highest that both know.
    """
    if not frame.extension or frame.extension.kind != XLA_METADATA:
        return False
    cdef int minor = min(frame.api.version.minor, <int>XLA_NEWEST_MINOR) if frame.api else XLA_OLDEST_MINOR
    frame.extension.metadata.version = xla_version(sizeof(xla_version), NULL, XLA_MAJOR, minor)
    frame.extension.metadata.traits = 0
    return True


cdef void *out_of_memory(xla_frame *frame) noexcept nogil:
    """Return the error that JAX is to raise. NaN would pass for a bad parameter."""
    cdef xla_error_request request = xla_error_request(
        sizeof(xla_error_request), NULL, "hawkes_moments found no memory for its workspace",
        XLA_RESOURCE_EXHAUSTED)
    return frame.api.create_error(&request)


cdef size_t size_of(const xla_buffer *buffer) noexcept nogil:
    cdef size_t size = 1
    for axis in range(buffer.rank):
        size *= buffer.shape[axis]
    return size


cdef void loop_in_float32(char **data, cnp.npy_intp *sizes, cnp.npy_intp *strides, variant *v,
                          int inputs, int operands) noexcept nogil:
    """Widen a chunk at a time, evaluate it, and round the results."""
    cdef double wide[XLA_CHUNK * (OPERANDS + 3 * HAWKES_MAX_ORDER + 3)]
    cdef char *copies[OPERANDS]
    cdef cnp.npy_intp count = sizes[0], begin = 0, j, each
    cdef int i
    copies[0] = <char *>wide
    for i in range(1, operands):
        copies[i] = copies[i - 1] + XLA_CHUNK * strides[i - 1]
    while begin < count:
        sizes[0] = min(count - begin, <cnp.npy_intp>XLA_CHUNK)
        for i in range(inputs):
            each = strides[i] // sizeof(double)
            for j in range(sizes[0] * each):
                (<double *>copies[i])[j] = (<float *>data[i])[begin * each + j]
        loop(copies, sizes, strides, v)
        for i in range(inputs, operands):
            each = strides[i] // sizeof(double)
            for j in range(sizes[0] * each):
                (<float *>data[i])[begin * each + j] = <float>(<double *>copies[i])[j]
        begin += sizes[0]


cdef void *handle_closed(xla_frame *frame) noexcept nogil:
    """Take the statistic's and the start's numbers and that of the marks' moments, then operands.

    Those have one shape and type. There are no more moments than the highest order.
    """
    cdef char *data[OPERANDS]
    cdef cnp.npy_intp strides[OPERANDS + 3]
    cdef cnp.npy_intp sizes[4]
    cdef int i, core = 1
    if told_version(frame):
        return NULL
    cdef int inputs = <int>frame.arguments.count - 1, operands = inputs + <int>frame.results.count
    cdef xla_buffer *first = frame.arguments.buffers[1]
    cdef xla_buffer *value = frame.results.buffers[0]
    sizes[0] = size_of(value)
    if not sizes[0]:
        return NULL
    cdef int32_t *codes = <int32_t *>frame.arguments.buffers[0].data
    cdef variant v = variant(codes[0], codes[1], frame.results.count == 2, codes[2] > 0)
    for i in range(OPERANDS + 3):
        strides[i] = sizeof(double)
    for i in range(operands):
        data[i] = <char *>(frame.arguments.buffers[1 + i] if i < inputs
                           else frame.results.buffers[i - inputs]).data
    if not takes_order(v.statistic):
        sizes[1] = as_order(first.shape[first.rank - 1])
        strides[0] *= sizes[1]
        core += 1
    if v.marked:
        sizes[core] = codes[2]
        strides[inputs - 1] *= codes[2]
        core += 1
    if v.gradient:
        sizes[core] = 3 + codes[2]
        strides[operands - 1] *= sizes[core]
    if value.dtype == XLA_FLOAT32:
        loop_in_float32(data, sizes, strides, &v, inputs, operands)
    else:
        loop(data, sizes, strides, &v)
    return NULL


XLA_HANDLERS = {"hawkes_moments_closed": PyCapsule_New(<void *>handle_closed, NULL, NULL)}
