cdef extern from "kernels/survival.h" nogil:
    ctypedef struct EventTimes "lb_event_times":
        Py_ssize_t count
        double* n_terms
        double* weight
        double* total
        double* failing
        double* hazard
        double* relief
        double* lead
        double* mix
        double* trail

    double relative_risks "LB_DISPATCH(relative_risks)"(
        Py_ssize_t count, const double* eta, const double* weight, const double* event_weight,
        double* risk, double* largest) noexcept
    double event_terms "LB_DISPATCH(event_terms)"(const EventTimes* times) noexcept
    Py_ssize_t mean_terms "LB_DISPATCH(mean_terms)"(
        const EventTimes* times, Py_ssize_t k, Py_ssize_t width, const double* total,
        const double* failing, double* terms) noexcept
    Py_ssize_t running_mean_terms "LB_DISPATCH(running_mean_terms)"(
        const EventTimes* times, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t width,
        const double* decay, double* joining, double* running, double* terms) noexcept
