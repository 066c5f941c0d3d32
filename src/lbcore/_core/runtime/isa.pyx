"""The instruction set that the kernels run on, as chosen when they were loaded."""

cdef extern from "kernels/dispatch.h":
    const char* lb_isa_names[3]
    int lb_isa, lb_best_isa


def running():
    return lb_isa_names[lb_isa].decode()


def available():
    return [lb_isa_names[isa].decode() for isa in range(lb_best_isa + 1)]
