from lbcore._core.kernels.families cimport Rows


cdef extern from "kernels/links.h" nogil:
    enum:
        LB_IDENTITY, LB_LOG, LB_LOGIT, LB_PROBIT, LB_CLOGLOG, LB_CAUCHIT, LB_INVERSE
        LB_INVERSE_SQUARED, LB_SQRT

    void change_link "LB_DISPATCH(change_link)"(
        Rows rows, int link, int target, double* value, double* first, double* second) noexcept
    void chain_rule "LB_DISPATCH(chain_rule)"(
        Rows rows, const double* first, const double* second) noexcept
