from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Objective, Point


cdef int enter_domain(Objective objective, Point* start, Point* work,
                      Cholesky matrix) except -1 nogil
cdef int return_to_domain(Objective objective, Point* point, Point* work,
                          Cholesky matrix) except -1 nogil
