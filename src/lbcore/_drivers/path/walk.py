"""One solver, led down the penalties on one set of rows."""

import copy
from collections.abc import Iterator

import numpy as np

from lbcore._core.objectives.measures import column_spreads
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.lasso.choice import lasso_solver
from lbcore._data.arrays import Floats, Rows
from lbcore._data.options import Options
from lbcore._drivers.batch.models import Task
from lbcore._drivers.single import build_objective

_OVERWHELMING = 1e100  # a penalty under which only the intercept is fitted
_NULL_TOL = 1e-14
_MAX_ITER = 1000
# Ridge alone sets nothing to zero, so its path starts where this much of L1 would.
_LEAST_RATIO = 1e-3


class Walk:
    """Starts at the null model. The task's `l1` and `l2` are ignored."""

    def __init__(self, task: Task, l1_ratio: float, standardize: bool, pool: ThreadPool) -> None:
        _, model, data, self._options = task
        self._ratio = l1_ratio
        plain = self._options._replace(l2=None)
        self._units = np.ones(len(data.table.schema.names))
        if standardize:
            self._units = column_spreads(build_objective(model, data, plain, pool))
        self.objective = build_objective(model, data, self.options_at(1), pool)
        self.solver = lasso_solver(
            self.objective,
            l1_ratio * self._units,
            strength=_OVERWHELMING,
            tol=_NULL_TOL,
            max_iter=_MAX_ITER,
        )
        self.solver.solve()
        if self.solver.status_name == "invalid":
            data.table.raise_for_nonfinite(data.rows)
        self.null_loglik = self.solver.loglik

    def options_at(self, penalty: float) -> Options:
        """The options of the ordinary fit that has this penalty."""
        ratio, units = self._ratio, self._units
        return self._options._replace(
            l1=penalty * ratio * units if ratio > 0 else None,
            l2=penalty * (1 - ratio) * units**2 if ratio < 1 else None,
        )

    def largest_penalty(self) -> float:
        """The least at which every coefficient is zero. Ask before descending."""
        slopes = self.solver.slopes.reshape(self.objective.n_predictors, -1)
        steepest = np.abs(slopes[:, int(self._options.intercept) :] / self._units).max()
        return float(steepest / max(self._ratio, _LEAST_RATIO)) or 1.0

    def descend(self, penalties: Floats) -> Iterator[float]:
        """Yield each penalty while the solver is at its solution."""
        tol, max_iter = self._options.tol, self._options.max_iter
        for penalty in penalties.tolist():
            self.solver.follow(penalty, tol, _MAX_ITER if max_iter is None else max_iter)
            yield penalty


def on_rows(task: Task, rows: Rows) -> Task:
    """The same task on other rows of its table."""
    data = copy.copy(task.data)
    data.rows = rows
    return task._replace(data=data)
