from lbcore._core.design.base cimport Design


cdef class BorderedDesign(Design):
    cdef Design base
    cdef Design border
    cdef object column
    cdef Py_ssize_t base_at
    cdef bint is_held

    cdef int renew_border(self, bint center) except -1 nogil
    cdef int set_border_units(self, double scale, double shift) except -1 nogil
