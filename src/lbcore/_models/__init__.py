"""The fit_* functions: check the input, build the objective, solve, and wrap the result."""
