from lbcore._core.design.base cimport Design
from lbcore._core.runtime.threads cimport ThreadPool


cdef object dense_rows(Design design)
cdef int row_gram(Design design, ThreadPool pool, const double* factors, double* matrix) except -1
cdef int combine_rows(Design design, ThreadPool pool, const double* vectors, Py_ssize_t k,
                      double* sums) except -1 nogil
