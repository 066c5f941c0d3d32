"""Profile-likelihood intervals, for a fit that is given its data again."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.covariance import Covariance
from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.pinned import Pinned
from lbcore._core.objectives.regression import Regression
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.methods import new_solver
from lbcore._core.team import Team
from lbcore._errors import ConvergenceWarning, InputError, listing, warn
from lbcore._inputs.arrays import Floats
from lbcore._inputs.data import FitData
from lbcore._inputs.options import read_threads
from lbcore._results.inference import normal_quantile

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_TOL = 1e-12
_ROOT_TOL = 1e-5  # in the root of the likelihood-ratio statistic; one more Newton step follows
_MOST_STEPS = 100
_MOST_GROWTH = 2.0  # of the distance from the estimate in a step, so as to keep to its ridge
_REAL_RISE = 1e-6


def profile_limits(
    fit: "Fit", model: type[Regression], data: FitData, arguments: dict[str, Any], given: Any
) -> Floats:
    """Return (lower, upper) for each name that is wanted, as the method was `given`."""
    cutoff = normal_quantile(given["level"])
    wanted = _positions(fit, given["names"])
    _check_fit(fit)
    if data.n_obs != fit.n_obs:
        raise _other_data(f"{data.n_obs:,} rows in use", f"{fit.n_obs:,}")
    design = assemble_design(data.table.parts, data.table.n_rows, fit._has_intercept)
    with Team(read_threads(given["threads"])) as team:
        objective = model(
            design if data.rows is None else design.view(data.rows),
            team,
            weights=data.optional("weights"),
            l2=fit._l2,
            **arguments,
        )
        objective.prepare()
        errors = _confirmed_errors(fit, objective, data)
        peak = new_solver(objective, tol=_TOL)
        peak.solve(fit.params)
        limits = np.full((len(wanted), 2), np.nan)
        for pair, j in zip(limits, wanted, strict=True):
            if not peak.is_dropped[j]:
                profile = _Profile(peak, j, fit.names[j])
                pair[:] = [profile.limit(cutoff, side * errors[j]) for side in (-1, 1)]
    return limits


def _positions(fit: "Fit", names: Any) -> list[int]:
    if names is None:
        return list(range(len(fit.names)))
    wanted = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    if unknown := [name for name in wanted if not isinstance(name, str) or name not in fit.names]:
        raise InputError(f"names has {listing(unknown)}; choose among {listing(fit.names)}")
    return [fit.names.index(name) for name in wanted]


def _check_fit(fit: "Fit") -> None:
    if not fit.converged:
        remedy = fit._separation_remedy if fit.status == "separated" else "fit until it converges"
        raise InputError(
            f"profile intervals start from a maximum, but the status is {fit.status!r}; {remedy}"
        )
    if fit._l1 is not None:
        raise InputError("a fit with l1 has no profile intervals; fit again without l1")


def _other_data(found: str, expected: str) -> InputError:
    return InputError(
        f"these are not the data of the fit: they have {found}, and the fit has {expected}; "
        "pass the same rows with the same arguments, weights and missing= included"
    )


def _confirmed_errors(fit: "Fit", objective: Regression, data: FitData) -> Floats:
    """Return the model's standard errors, if the data give back the numbers of the fit."""
    solver = new_solver(objective, tol=_TOL, max_iter=0, wants_hessian=True)
    solver.solve(fit.params)
    if solver.status_name == "invalid":
        data.table.raise_for_nonfinite(data.rows)
    if not math.isclose(solver.loglik, fit.loglik, rel_tol=1e-10, abs_tol=1e-7):
        raise _other_data(f"a log-likelihood of {solver.loglik:.12g}", f"{fit.loglik:.12g}")
    errors: Floats = np.sqrt(Covariance("expected").of(solver).diagonal())
    if fit.se is not None and fit._cov_kind in ("model", "expected"):
        for name, found, stored in zip(fit.names, errors, np.nan_to_num(fit.se), strict=True):
            if not math.isclose(found, stored, rel_tol=1e-2):
                raise _other_data(f"a standard error of {found:.4g} for {name!r}", f"{stored:.4g}")
    return errors


class _Profile:
    """The objective's maximum over all parameters but one."""

    def __init__(self, peak: Solver, index: int, name: str) -> None:
        self.name = name
        self.estimate = float(peak.params[index])
        self.height = peak.value
        self.pinned = Pinned(peak.objective, index, peak.is_dropped)
        self.centre = self.pinned.free_part(peak.params)
        self.solver = new_solver(self.pinned, tol=_TOL)

    def limit(self, cutoff: float, error: float) -> float:
        """Find where sqrt(2 * fall) is `cutoff`, by Newton's method within a bracket.

        Distances from the estimate are in units of `error`, whose sign gives the side.
        """
        inside, outside, distance = 0.0, math.inf, cutoff / _MOST_GROWTH
        heading = np.zeros_like(self.centre)
        for _ in range(_MOST_STEPS):
            self.pinned.value = self.estimate + distance * error
            self.solver.solve(self.centre + distance * heading)
            fall = self.height - self.solver.value
            if fall < -_REAL_RISE:
                return self._give_up("rises above the fit, which is only a local maximum")
            root, step = math.sqrt(2 * max(fall, 0)), math.nan
            if self.solver.status_name == "converged":
                heading = (self.solver.params - self.centre) / distance
                descent = -self.pinned.slope(self.solver.params) * error
                step = (cutoff - root) * root / descent if descent > 0 else math.nan
                if abs(cutoff - root) < _ROOT_TOL and descent > 0:
                    return self.estimate + (distance + step) * error
            inside, outside = (distance, outside) if root < cutoff else (inside, distance)
            farthest = min(outside, _MOST_GROWTH * distance)
            distance += step
            if not inside < distance < farthest:
                distance = farthest if farthest < outside else (inside + outside) / 2
        return self._give_up("could not be followed as far as the limit")

    def _give_up(self, reason: str) -> float:
        warn(
            f"The profile likelihood of {self.name!r} {reason}, so a limit is NaN; "
            "try another start, or fewer columns.",
            ConvergenceWarning,
        )
        return math.nan
