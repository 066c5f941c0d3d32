from lbcore._core.objectives.regression cimport Regression


cdef tuple sample_with_rare_rows(Regression model, const double* y, double greatest_y,
                                 Py_ssize_t wanted)
