"""Profile-likelihood intervals, for a fit that is given its data again."""

import math
from typing import Any

import numpy as np

from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.covariance import Covariance
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._data.data import FitData
from lbcore._drivers.refit.profile_search import TOL, Peak, Profile
from lbcore._drivers.refit.same_rows import other_data, require_same_count, require_same_loglik
from lbcore._errors import InputError, listing
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit
from lbcore._results.inference import normal_quantile


def profile_limits(fit: Fit, problem: Problem, level: float, names: Any) -> Floats:
    """Return (lower, upper) for each of `names`."""
    cutoff, wanted, data = normal_quantile(level), _positions(fit, names), problem.data
    _check_fit(fit)
    require_same_count(fit, data)
    with ThreadPool(problem.options.threads) as pool:
        objective = problem.objective(pool)
        cov = _confirmed_covariance(fit, objective, data)
        solver = new_solver(objective, tol=TOL)
        solver.solve(fit.params)
        peak = Peak(solver, cov)
        limits = np.full((len(wanted), 2), np.nan)
        for pair, j in zip(limits, wanted, strict=True):
            if not solver.is_dropped[j]:
                profile = Profile(peak, j, fit.names[j], cutoff)
                pair[:] = profile.limits(is_concave=not problem.options.firth)
    return limits


def _positions(fit: Fit, names: Any) -> list[int]:
    if names is None:
        return list(range(len(fit.names)))
    wanted = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    if unknown := [name for name in wanted if not isinstance(name, str) or name not in fit.names]:
        raise InputError(f"names has {listing(unknown)}; choose among {listing(fit.names)}")
    return [fit.names.index(name) for name in wanted]


def _check_fit(fit: Fit) -> None:
    if not fit.converged:
        remedy = fit._separation_remedy if fit.status == "separated" else "fit until it converges"
        raise InputError(
            f"profile intervals start from a maximum, but the status is {fit.status!r}; {remedy}"
        )
    if fit._l1 is not None:
        raise InputError("a fit with l1 has no profile intervals; fit again without l1")


def _confirmed_covariance(fit: Fit, objective: Regression, data: FitData) -> Floats:
    """Return the inverse of the information, if the data give back the numbers of the fit."""
    solver = new_solver(objective, tol=TOL, max_iter=0, wants_hessian=True)
    solver.solve(fit.params)
    if solver.status_name == "invalid":
        data.table.raise_for_nonfinite(data.rows)
    require_same_loglik(fit, solver.loglik)
    cov: Floats = Covariance("expected").of(solver)
    errors = np.sqrt(cov.diagonal())
    if fit.se is not None and fit._cov_kind in ("model", "expected"):
        for name, found, stored in zip(fit.names, errors, np.nan_to_num(fit.se), strict=True):
            if not math.isclose(found, stored, rel_tol=1e-2):
                raise other_data(f"a standard error of {found:.4g} for {name!r}", f"{stored:.4g}")
    return cov
