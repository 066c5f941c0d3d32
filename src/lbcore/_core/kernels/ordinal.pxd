cdef extern from "kernels/ordinal.h" nogil:
    enum:
        LEAST_CLASSES "LB_LEAST_CLASSES"
        LOG_SHARE "LB_LOG_SHARE"
        SLOPE "LB_SLOPE"
        UPPER_SLOPE "LB_UPPER_SLOPE"
        LOWER_SLOPE "LB_LOWER_SLOPE"
        CURVATURE "LB_CURVATURE"
        UPPER_CURVATURE "LB_UPPER_CURVATURE"
        LOWER_CURVATURE "LB_LOWER_CURVATURE"
        GAP_CURVATURE "LB_GAP_CURVATURE"
        N_OUTPUTS "LB_ORDINAL_OUTPUTS"

    ctypedef struct Classes "lb_classes":
        int link
        Py_ssize_t count
        double* lower
        double* upper
        double* gap
        double* log_mass
        double* mass_slope

    double ordinal_rows "LB_DISPATCH(ordinal_rows)"(
        const Classes* classes, Py_ssize_t count, const double* eta, const double* label,
        const double* weight, int order, double* out, Py_ssize_t stride) noexcept
