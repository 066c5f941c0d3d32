from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Objective, Point
from lbcore._core.objectives.penalty cimport Penalty
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Buffer


cdef class FirthPenalty(Penalty):
    cdef void* owner
    cdef Cholesky information
    cdef unsigned char* aliased
    # Coefficient vectors, end to end, whose predictors z have the identity for their information.
    cdef Buffer whitener
    cdef double* slope
    # The latest point, and the penalty there: NaN if there is none.
    cdef Point last

    cdef int restart(self, Regression objective) except -1 nogil
    cdef bint whiten(self, Objective objective, Point* point) except -1 nogil
    cdef void add(self, Objective objective, Point* point, double total_leverage,
                  double* hessian) noexcept nogil
