"""The private OpenBLAS, and the factored matrices that solvers step with."""
