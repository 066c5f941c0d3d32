"""Profile-likelihood intervals, for a fit that is given its data again."""

import math
from typing import Any

import numpy as np

from lbcore._core.objectives.measures import log_likelihood
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.covariance import Covariance
from lbcore._core.solvers.methods import new_solver
from lbcore._data.arrays import Floats
from lbcore._drivers.refit.profile_search import TOL, Peak, Profile
from lbcore._drivers.refit.same_rows import other_data, require_same_count, require_same_loglik
from lbcore._errors import InputError, listing
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit
from lbcore._results.inference import normal_quantile


def profile_limits(fit: Fit, problem: Problem, level: float, names: Any) -> Floats:
    """Return (lower, upper) for each of `names`, and for each class if `params` has classes.

    As in R, the fall is scaled by any dispersion that scales the errors, and the cutoff is normal.
    """
    cutoff, wanted = normal_quantile(level), _positions(fit, names)
    _check_fit(fit)
    require_same_count(fit, problem.data)
    dispersion, start = _dispersion(fit), problem.layout.flatten(fit.params)
    # Each parameter's place in the objective's vector; -1 for those of a reference class.
    places = (problem.layout.params(np.arange(1.0, start.size + 1)) - 1)[..., wanted].astype(int)
    limits = np.zeros((*places.shape, 2))
    with ThreadPool(problem.options.threads) as pool:
        objective = problem.objective(pool)
        cov = _confirmed_covariance(fit, problem, objective, dispersion)
        solver = new_solver(objective, tol=TOL)
        solver.solve(start)
        peak = Peak(solver, cov, dispersion)
        for pair, j in zip(limits.reshape(-1, 2), places.ravel().tolist(), strict=True):
            if j >= 0 and solver.is_dropped[j]:
                pair[:] = np.nan
            elif j >= 0:
                profile = Profile(peak, j, fit.names[j % len(fit.names)], cutoff)
                pair[:] = profile.limits(is_concave=not problem.options.firth)
    return limits


def _dispersion(fit: Any) -> float:
    dispersion: float = 1.0 if fit._t_freedom() is None else fit.dispersion
    if not dispersion > 0:
        raise InputError("this fit is perfect, and so has no dispersion; use fewer columns")
    return dispersion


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
    if fit.params.ndim == 2 and fit._class_rows()[1] is None:
        raise InputError(
            "with l2 no class is the reference, so there are no profile intervals; "
            "fit again without l2"
        )
    if fit._fields().get("_rows_on_boundary"):
        raise InputError(
            "the maximum lies on the boundary, where profile intervals do not hold; "
            "use the family's default link"
        )


def _confirmed_covariance(
    fit: Fit, problem: Problem, objective: Regression, dispersion: float
) -> Floats:
    """Return the model's covariance, if the data give back the numbers of the fit."""
    solver = new_solver(objective, tol=TOL, max_iter=0, wants_hessian=True)
    solver.solve(problem.layout.flatten(fit.params))
    if solver.status_name == "invalid":
        problem.data.table.raise_for_nonfinite(problem.data.rows)
    if math.isnan(fit.loglik):  # it has only a quasi-likelihood
        _require_same_deviance(fit, -2 * log_likelihood(objective, objective, solver.params))
    else:
        require_same_loglik(fit, solver.loglik)
    is_observed = fit._cov_kind == "model"
    cov: Floats = dispersion * Covariance("model" if is_observed else "expected").of(solver)
    if fit.se is not None and fit._cov_kind in ("model", "expected"):
        errors = np.sqrt(problem.layout.covariance(cov).diagonal())
        for name, found, stored in zip(fit._row_labels(), errors, fit.se.flat, strict=True):
            if not (math.isclose(found, stored, rel_tol=1e-2) or math.isnan(stored)):
                raise other_data(f"a standard error of {found:.4g} for {name!r}", f"{stored:.4g}")
    return cov


def _require_same_deviance(fit: Any, deviance: float) -> None:
    if not math.isclose(deviance, fit.deviance, rel_tol=1e-7):
        raise other_data(f"a deviance of {deviance:.10g}", f"{fit.deviance:.10g}")
