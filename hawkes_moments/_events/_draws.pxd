# Draws from a NumPy bit generator, without the GIL. The caller holds the generator's lock.

from cpython.pycapsule cimport PyCapsule_GetPointer

cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct bitgen_t:
        pass
    double exponential "random_standard_exponential"(bitgen_t *source)
    double uniform "random_standard_uniform"(bitgen_t *source)


cdef inline bitgen_t *source_of(bit_generator) except NULL:
    return <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
