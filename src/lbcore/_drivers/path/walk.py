"""One solver, led down the penalties on one set of rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lbcore._core.objectives.measures import column_spreads
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.null_model import NullModel
from lbcore._core.solvers.row_space.choice import path_solver
from lbcore._data.arrays import Floats
from lbcore._drivers.single import null_solver, raise_for_invalid
from lbcore._models.problem import Problem

_OVERWHELMING = 1e100  # a penalty under which only what is unpenalised is fitted
_NULL_TOL = 1e-14
_MAX_ITER = 1000
# Ridge alone sets nothing to zero, so its path starts where this much of L1 would.
_LEAST_RATIO = 1e-3


class Walk:
    """Starts at the null model. The problem has no `l2`, and its `l1` has the penalty factors."""

    def __init__(
        self, problem: Problem, l1_ratio: float, standardize: bool, pool: ThreadPool
    ) -> None:
        data, self._problem, self._ratio = problem.data, problem, l1_ratio
        self._options = problem.options
        self._factors = np.asarray(problem.options.l1)
        self._units = np.ones(len(data.table.schema.names))
        if standardize:
            self._units = column_spreads(problem.objective(pool))
        self._l1 = l1_ratio * self._factors * self._units
        self._l2 = (1 - l1_ratio) * self._factors * self._units**2
        self.objective = self.problem_at(1).objective(pool)
        self.solver = path_solver(
            self.objective, self._l1, strength=_OVERWHELMING, tol=_NULL_TOL, max_iter=_MAX_ITER
        )
        self.solver.owns_ancillary = True
        self.solver.solve()
        if self.solver.status_name == "invalid":
            raise_for_invalid(problem)
        self.null = NullModel(partial(null_solver, problem, pool))

    def problem_at(self, penalty: float) -> Problem:
        """The ordinary problem that has this penalty."""
        return self._problem.with_options(
            l1=penalty * self._l1 if self._ratio > 0 else None,
            l2=penalty * self._l2 if self._ratio < 1 else None,
        )

    def largest_penalty(self) -> float:
        """The least at which every penalised coefficient is zero. Ask before descending."""
        slopes = self.solver.slopes.reshape(self.objective.n_predictors, -1)
        pulls = np.abs(slopes[:, -len(self._units) :]).max(axis=0) / self._units
        steepest = (pulls / np.where(self._factors > 0, self._factors, np.inf)).max()
        return float(steepest / max(self._ratio, _LEAST_RATIO)) or 1.0

    def descend(self, penalties: Floats) -> Iterator[float]:
        """Yield each penalty while the solver is at its solution."""
        tol, max_iter = self._options.tol, self._options.max_iter
        for penalty in penalties.tolist():
            self.solver.follow(penalty, tol, _MAX_ITER if max_iter is None else max_iter)
            yield penalty
