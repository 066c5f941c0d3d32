"""The units and the penalty of a linear predictor that has `lead` more intercepts before it."""

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.row_values cimport weighted_sum


cdef class SharedShift(Units):
    """Whatever centring or a basis adds to the intercept, it adds to them all."""

    def __init__(self, Py_ssize_t lead, Py_ssize_t width):
        Units.__init__(self, lead + width)
        self.lead, self.width = lead, width

    cdef void uncenter(self, double* params) noexcept nogil:
        cdef double* own = params + self.lead
        cdef double last = own[0]
        own[0] = 0
        if self.basis is not None:
            self.basis.to_columns(own)
        own[0] -= dot(self.width - 1, self.shift + 1, own + 1)
        _share(self, last, params)

    cdef void from_caller(self, double* params) noexcept nogil:
        cdef double* own = params + self.lead
        cdef Py_ssize_t j
        for j in range(self.size):
            params[j] /= self.scale[j]
        cdef double last = own[0]
        own[0] = dot(self.width - 1, self.shift + 1, own + 1)
        if self.basis is not None:
            self.basis.from_columns(own)
        _share(self, last, params)

    cdef void gradient_to_caller(self, double* gradient) noexcept nogil:
        cdef double* own = gradient + self.lead
        cdef double last = own[0]
        cdef Py_ssize_t j
        own[0] = weighted_sum(self.lead + 1, gradient, NULL)
        if self.basis is not None:
            self.basis.sums_to_columns(own)
        add_multiple(self.width - 1, own[0], self.shift + 1, own + 1)
        own[0] = last
        for j in range(self.size):
            gradient[j] /= self.scale[j]


cdef inline void _share(SharedShift self, double last, double* params) noexcept nogil:
    """The last intercept's place holds a change, and `last` its value."""
    cdef Py_ssize_t j
    for j in range(self.lead):
        params[j] += params[self.lead]
    params[self.lead] += last


cdef class TrailingPenalty(Penalty):
    """The penalty of the `predictor`, with which it shares the end of `ridge`."""

    def __init__(self, Py_ssize_t lead, Py_ssize_t width):
        Penalty.__init__(self, lead + width)
        self.lead, self.width, self.predictor = lead, width, Penalty(width)
        self.predictor.ridge = self.ridge + lead

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        return self.predictor.apply(params + self.lead, gradient + self.lead if gradient else NULL)

    cdef void add_curvature(self, double* matrix) noexcept nogil:
        self.predictor.add_predictor(1, matrix + self.lead * (self.size + 1), self.size)
