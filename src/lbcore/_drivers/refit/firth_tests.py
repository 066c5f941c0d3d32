"""Penalised likelihood-ratio tests of a Firth fit's parameters (Heinze and Schemper 2002).

The penalty depends on every column, so a test keeps its column and holds the parameter at 0.
"""

import math
from typing import Any

import numpy as np

from lbcore._core.objectives.pinned import Pinned
from lbcore._core.solvers.auto import Auto
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._results.inference import chi_squared_tail

# Each test is a fit. These limits keep them all to a few seconds.
_MOST_WORK = 12 * 10**9
_ROW_COST = 20  # as so many more columns
_COLUMN_COST = 30  # as so many more rows
_MOST_SEARCHED = 16  # parameters, for which a test also looks for other maxima
_TOL = 1e-8
_MAX_ITER = 1000
_REAL_RISE = 1e-5


def ratio_test_fields(problem: Problem, solver: Solver, cov: Floats | None) -> dict[str, Any]:
    """Return nothing if the fit has no such tests: a ratio would ignore robust errors."""
    options, size = problem.options, solver.objective.size
    if cov is None or options.cov != "expected" or solver.status_name != "converged":
        return {}
    if size * (problem.data.n_obs + _COLUMN_COST * size) * (size + _ROW_COST) ** 2 > _MOST_WORK:
        return {}
    p_values = np.full(size, np.nan)
    for j in np.flatnonzero(~solver.is_dropped).tolist():
        fall = _fall(solver, np.nan_to_num(cov[j]), j)
        # If it rises, the fit is only a local maximum.
        if fall > -max(_REAL_RISE, 10 * options.tol):
            p_values[j] = chi_squared_tail(2 * max(fall, 0), 1)
    return {"_ratio_p_values": p_values}


def _fall(peak: Solver, covariances: Floats, index: int) -> float:
    """How much lower the maximum is with this parameter at 0; NaN if it is not found."""
    pinned, params = Pinned(peak.objective, index, peak.is_dropped), peak.params
    build = new_solver if len(params) <= _MOST_SEARCHED else Auto
    solver = build(pinned, tol=_TOL, max_iter=_MAX_ITER)
    nearest = params - params[index] * covariances / (covariances[index] or math.inf)
    for start in (pinned.free_part(nearest), None):
        try:
            solver.solve(start)
        except InputError:  # the information has no inverse there
            continue
        if solver.status_name == "converged":
            return peak.value - solver.value
    return math.nan
