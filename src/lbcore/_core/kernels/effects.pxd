from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t


cdef extern from "kernels/effects.h" nogil:
    enum: QUAD "LB_QUAD"

    ctypedef struct RowLevels "lb_row_levels":
        ptrdiff_t count
        ptrdiff_t n_others
        const int32_t* first
        const int32_t* others

    ctypedef struct CellTable "lb_cells":
        const ptrdiff_t* starts
        const int* others
        ptrdiff_t n_others
        const double* weights
        const double* inverse

    ctypedef struct SparseFactor "lb_sparse_factor":
        ptrdiff_t count
        const int* node
        const int* neighbour
        const ptrdiff_t* starts
        const double* share
        const double* inverse_pivot

    void add_effects "LB_DISPATCH(add_effects)"(
        RowLevels levels, const double* first, const double* others, double* eta) noexcept
    void subtract_levels "LB_DISPATCH(subtract_levels)"(
        RowLevels levels, Py_ssize_t width, const double* first, const double* others,
        double* rows) noexcept
    void sum_by_level "LB_DISPATCH(sum_by_level)"(
        RowLevels levels, Py_ssize_t width, const double* rows, const double* weight,
        const double* residual, const double* units, double* terms, Py_ssize_t carried,
        double* carry, double* first, double* others) noexcept
    void table_product "LB_DISPATCH(table_product)"(
        Py_ssize_t count, Py_ssize_t width, Py_ssize_t used, const double* a, const double* b,
        double* out) noexcept
    void sweep_cells "LB_DISPATCH(sweep_cells)"(
        CellTable cells, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t width, const double* v,
        bint centres, double* means, double* out) noexcept
    void column_dots "LB_DISPATCH(column_dots)"(
        Py_ssize_t count, Py_ssize_t width, const double* a, const double* b, double* out) noexcept
    void combine_columns "LB_DISPATCH(combine_columns)"(
        Py_ssize_t count, Py_ssize_t width, const double* a, const double* factor, const double* b,
        double* out) noexcept
    void scale_table "LB_DISPATCH(scale_table)"(
        Py_ssize_t count, Py_ssize_t width, const double* factor, const double* a, bint adds,
        double* out) noexcept
    void solve_sparse "LB_DISPATCH(solve_sparse)"(
        SparseFactor factor, Py_ssize_t width, double* table) noexcept
