from lbcore._core.design.base cimport Design


cpdef void impose_units(Design design, const double[:, ::1] units) except *
cdef void fill_from(double* target, values) except *
