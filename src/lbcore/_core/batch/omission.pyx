"""Leaves a few rows out of a Cox model without sorting and copying the others again.

They stay in place, censored and with no weight, which makes the likelihood and its derivatives
those of the other rows. But bounds and moves still count them, so a solver could miss an aliased
column or a separation.
"""

from lbcore._core.objectives.survival.risk_sets cimport weight_of


cdef class Omission:
    """The model must have its present rows whenever this begins."""

    def __init__(self, Cox model, Py_ssize_t n_table_rows):
        cdef Py_ssize_t i
        self.arena, self.model = Arena(), model
        self.positions = <Py_ssize_t*>self.arena.doubles(n_table_rows)
        self.weights = self.arena.doubles(model.design.n_rows)
        for i in range(model.design.n_rows):
            self.positions[model.design.rows[i]], self.weights[i] = i, weight_of(model.sets, i)

    cdef int begin(self, const Py_ssize_t* rows, Py_ssize_t count) except -1 nogil:
        """The model's columns must be renewed after this, and after `end`."""
        cdef Py_ssize_t i, at
        cdef int* slot = self.model.sets.slot
        self.rows, self.count, self.own_weights = rows, count, self.model.weights.values
        for i in range(count):
            at = self.positions[rows[i]]
            self.weights[at] = 0
            slot[at] &= ~1
        _reweigh(self, self.weights, -1)
        # A time that loses all its events stays, since it links the risk sets on either side.
        cdef double* n_terms = self.model.sets.times.n_terms
        for i in range(count if self.model.sets.efron else 0):
            n_terms[slot[self.positions[rows[i]]] >> 1] -= _fails(self, i) * _copies(self, i)
        return 0

    cdef int end(self) except -1 nogil:
        cdef Py_ssize_t i, at
        cdef int* slot = self.model.sets.slot
        for i in range(self.count):
            at = self.positions[self.rows[i]]
            self.weights[at] = 1 if self.own_weights == NULL else self.own_weights[at]
            slot[at] |= _fails(self, i)
        return _reweigh(self, self.own_weights, 1)


cdef int _reweigh(Omission self, const double* weights, int sign) except -1 nogil:
    cdef Py_ssize_t i, n_obs = self.model.n_obs, n_events = self.model.sets.n_events
    for i in range(self.count):
        n_obs += sign * _copies(self, i)
        n_events += sign * _fails(self, i) * _copies(self, i)
    self.model.n_obs, self.model.sets.n_events = n_obs, n_events
    self.model.weights.values = weights
    return self.model.sets.weigh(weights)


cdef inline bint _fails(Omission self, Py_ssize_t i) noexcept nogil:
    return self.model.sets.event[self.rows[i]] != 0


cdef inline Py_ssize_t _copies(Omission self, Py_ssize_t i) noexcept nogil:
    cdef const double* frequencies = self.model.frequencies.source
    return 1 if frequencies == NULL else <Py_ssize_t>frequencies[self.rows[i]]
