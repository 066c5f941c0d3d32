"""Cox's risk sets on rows that stay in the table's order."""

from lbcore._core.design.base cimport Design, source_row
from lbcore._core.runtime.memory cimport Buffer, release, reserve
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.regression cimport Regression


cdef class UnsortedCox(Cox):
    """For residuals and concordance, whose few passes would not repay a sorted copy of X.

    The design's rows must ascend. It cannot be solved: the Hessian needs them in order of time.
    """

    cdef int bind_rows(self) except -1 nogil:
        cdef Py_ssize_t first = self.design.first, n_rows = self.design.n_rows
        cdef const Py_ssize_t* rows = self.design.rows
        cdef Buffer room = Buffer(NULL, 0, NULL)
        self.is_settled = False
        self.sets.arrange(self.design)
        cdef const Py_ssize_t* order = self.design.rows
        self.design.select(first, rows, n_rows)
        cdef int* by_table_row = <int*>reserve(&room, source_row(self.design, n_rows - 1) // 2 + 1)
        _unsort(self.design, order, by_table_row, self.sets.slot)
        if not self.sets.is_nested:
            _unsort(self.design, order, by_table_row, self.sets.leaves)
        release(&room)
        Regression.bind_rows(self)
        return self.sets.weigh(self.weights.values)


cdef void _unsort(Design design, const Py_ssize_t* order, int* by_table_row,
                  int* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(design.n_rows):
        by_table_row[order[i]] = values[i]
    for i in range(design.n_rows):
        values[i] = by_table_row[source_row(design, i)]
