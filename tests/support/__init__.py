"""Data and outside sources of truth, shared by the tests and the benchmarks."""
