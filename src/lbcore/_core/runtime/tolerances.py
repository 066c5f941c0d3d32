"""The tolerances that the compiled solvers share with the solver of absorbed effects."""

# Gains, as shares of a row's typical loss.

# Separation is never declared with more left than this, whatever `tol` is.
SETTLED_GAIN = 1e-10
NO_GAIN = 1e-22
# A row that the barrier holds, though it should leave the edge, has more to gain than this.
EDGE_GAIN = 1e-11

# In a direction that is not exact, a wrong move this small beside the right ones is rounding.
INEXACT_WRONG_SHARE = 1e-3

# The relative rounding of a column, and of one that came in single precision.
COLUMN_ROUNDING = 1e-15
FLOAT32_ROUNDING = 1.2e-7
# A column is aliased if its residual is under the first share of its norm, as in R's `glm`, and
# under the second of its spread, since R drops too much where columns lie far from zero.
LEAST_OF_NORM = 1e-11
LEAST_OF_SPREAD = 3e-7

# With less than this of 1 - leverage, a row's residual is only what the solver has left.
LEAST_REST = 1e-7
