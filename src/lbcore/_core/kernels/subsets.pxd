cdef extern from "kernels/subsets.h" nogil:
    ctypedef struct Interrupt "lb_interrupt":
        int (*is_wanted)(void* context) noexcept nogil
        void* context

    ctypedef struct ChainRows "lb_chain":
        Py_ssize_t count
        Py_ssize_t depth
        Py_ssize_t width
        int* n_cases
        double* eta
        double* x
        double* slope
        double* curved

    Py_ssize_t chain_scratch "LB_DISPATCH(chain_scratch)"(
        Py_ssize_t count, Py_ssize_t depth, Py_ssize_t width) noexcept
    double chain_terms "LB_DISPATCH(chain_terms)"(
        const ChainRows* chain, Interrupt stop, double* scratch) noexcept
