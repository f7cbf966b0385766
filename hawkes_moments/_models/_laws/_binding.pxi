# A count's generating function. `_generating` prepares the arguments.

cdef extern from "hawkes_laws.h" nogil:
    ctypedef struct hawkes_transform:
        size_t piece_count, weight_count, count
        const double *spans
        const int *weights
        const double *powers
        const int *first_atoms
        const double *marks
        const double *chances
        double tolerance
        int is_real
        double *integrals
        double *betas
        hawkes_watch watch

    int hawkes_model_transform(const hawkes_model *model, const hawkes_transform *query)


cdef void *data_of(cnp.ndarray array, int kind) except? NULL:
    assert cnp.PyArray_TYPE(array) == kind and cnp.PyArray_ISCARRAY_RO(array)
    return cnp.PyArray_DATA(array)


def transform(System system, spans, weights, powers, atoms, double tolerance, bint is_real, Py_ssize_t modes):
    """Return the integrals of G by point, piece and type, and beta by point, piece and mode."""
    cdef list stop = []
    cdef int status
    integrals = np.empty((len(powers), len(spans), system.model.types), complex)
    betas = np.empty((len(powers), len(spans), modes), complex)
    cdef hawkes_transform query = hawkes_transform(
        len(spans), powers.shape[1], len(powers), doubles(spans), <int *>data_of(weights, cnp.NPY_INT),
        <double *>data_of(powers, cnp.NPY_CDOUBLE), <int *>data_of(atoms.firsts, cnp.NPY_INT),
        doubles(atoms.marks), doubles(atoms.chances), tolerance, is_real,
        <double *>data_of(integrals, cnp.NPY_CDOUBLE), <double *>data_of(betas, cnp.NPY_CDOUBLE),
        hawkes_watch(is_stopped, <void *>stop))
    with nogil:
        status = hawkes_model_transform(&system.model, &query)
    if status == HAWKES_TOO_LONG:
        raise ValueError("count spans too long a time for this model: its law would take over 100,000 steps")
    check_status(status, stop)
    return integrals, betas
