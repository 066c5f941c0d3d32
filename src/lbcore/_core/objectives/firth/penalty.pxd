from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport Arena, Buffer
from lbcore._core.objectives.base cimport Objective, Point
from lbcore._core.objectives.regression cimport Regression


cdef class Penalty:
    cdef Arena arena
    cdef Py_ssize_t size
    cdef Cholesky information
    cdef unsigned char* aliased
    # Coefficient vectors, end to end, whose predictors z have the identity for their information.
    cdef Buffer whitener
    cdef double* slope
    cdef double* spare
    # The latest point, and the penalty there: NaN if there is none.
    cdef Point last

    cdef int restart(self, Regression objective) except -1 nogil
    cdef bint whiten(self, Objective objective, Point* point) except -1 nogil
    cdef void add(self, Objective objective, Point* point, double total_leverage,
                  double* hessian) noexcept nogil
    cdef int fill_information(self, Objective objective, const double* params,
                              double* matrix) except -1 nogil
    cdef double at(self, Objective objective, const double* params) noexcept nogil
