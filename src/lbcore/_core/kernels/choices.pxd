cdef extern from "kernels/choices.h" nogil:
    ctypedef struct Choices "lb_choices":
        Py_ssize_t count
        const Py_ssize_t* starts
        const int* chosen
        const double* weight

    double choice_terms "LB_DISPATCH(choice_terms)"(
        Choices sets, const double* eta, double* mass, double* slope, double* scratch) noexcept
    void center_choices "LB_DISPATCH(center_choices)"(
        Choices sets, const double* mass, Py_ssize_t width, double* rows) noexcept
