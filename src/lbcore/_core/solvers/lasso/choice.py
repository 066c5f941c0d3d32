"""The solver that suits a problem with an L1 penalty."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.objectives.base import Objective
from lbcore._core.objectives.regression import Regression
from lbcore._core.solvers.lasso.penalised import Penalised
from lbcore._core.solvers.lasso.proximal import ProximalNewton
from lbcore._core.solvers.lasso.screening import Screening

# Up to these many parameters, a matrix of them all is quicker than copies of a working set.
_FEW = 256
_FEW_IF_TALL = 1024
_TALL_ROWS_PER_PARAMETER = 10


def lasso_solver(objective: Objective, l1: NDArray[np.float64], **options: Any) -> Penalised:
    """A solver for the objective less `l1`, which has a weight for each column of the table."""
    assert isinstance(objective, Regression)
    tall_limit = min(objective.design.n_rows // _TALL_ROWS_PER_PARAMETER, _FEW_IF_TALL)
    # A working set is a copy of some columns, and a pooled objective has no rows to copy.
    is_whole = objective.size <= max(_FEW, tall_limit) or not objective.has_table
    solver = ProximalNewton if is_whole else Screening
    return solver(objective, objective.per_parameter(l1), **options)
