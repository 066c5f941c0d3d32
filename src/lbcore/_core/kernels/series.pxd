from lbcore._core.kernels.packing cimport Source


cdef extern from "kernels/series.h" nogil:
    enum:
        BATCH_SIZE "LB_SERIES_BATCH_SIZE"
        TILE_ROWS "LB_SERIES_ROWS"
        TERMS "LB_SERIES_TERMS"
        REACH "LB_SERIES_REACH"
        BORDER_SQUARES "LB_BORDER_SQUARES"
        BORDER_SLOPE "LB_BORDER_SLOPE"
        BORDER_ROW "LB_BORDER_ROW"
        REMAINDER_EXCESS "LB_REMAINDER_EXCESS"
        REMAINDER_VALUE "LB_REMAINDER_VALUE"
        REMAINDER_GRADIENT "LB_REMAINDER_GRADIENT"

    ctypedef struct Tiles "lb_series":
        const double* exact
        const float* single
        Py_ssize_t width

    ctypedef struct Candidates "lb_candidates":
        Source source
        const Py_ssize_t* offsets
        const Py_ssize_t* rows
        Py_ssize_t start
        Py_ssize_t stop
        const double* scale
        const double* shift
        bint has_missing
        double code

    void series_borders "LB_DISPATCH(series_borders)"(
        const Tiles* base, const Candidates* candidates, double* sums) noexcept
    void series_remainders "LB_DISPATCH(series_remainders)"(
        const Tiles* base, const Candidates* candidates, const float* steps, bint with_hessian,
        float* sums) noexcept
