"""The solvers, for a caller's own function."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lbcore._api.parameters import fit_parameters
from lbcore._core.objectives.custom import Custom
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.second_order import new_checked_solver
from lbcore._data.options import Settings, finite_numbers, read_options
from lbcore._data.progress import Progress
from lbcore._data.schema import unnamed_schema
from lbcore._drivers.maximize.bound_check import BoundCheck, check_start
from lbcore._drivers.maximize.function import Callback, Function
from lbcore._drivers.maximize.second_order import Finding, SecondOrderCheck
from lbcore._drivers.solving import solve
from lbcore._errors import ConvergenceWarning, InputError, warn
from lbcore._models.layout import Layout
from lbcore._results.maximum import Maximum
from lbcore._types import (
    AdaptiveMethod,
    BoundMethod,
)

_NEEDS = {
    "auto": (),
    "lb": ("bound",),
    "lb-scalar": ("bound",),
    "cubic": ("hessian", "cubic_bound"),
    "alb": ("hessian",),
    "calb": ("hessian",),
    "newton": ("hessian",),
    "newton-plain": ("hessian",),
}


@fit_parameters
def maximize(
    value: Callback,
    gradient: Callback,
    start: ArrayLike,
    *,
    hessian: Callback | None = None,
    bound: ArrayLike | None = None,
    cubic_bound: float | None = None,
    method: Literal[BoundMethod, AdaptiveMethod, "cubic"] = "auto",
    tol: float = 1e-10,
    max_iter: int | None = None,
    trace: bool = False,
    progress: Progress = False,
) -> Maximum:
    """Find a local maximum of your own smooth function.

    Parameters
    ----------
    value : callable
        ``value(params)`` is the number to maximise; NaN or ``-inf`` outside its domain.
    gradient : callable
        ``gradient(params)`` is the vector of its first derivatives.
    start : array_like
        The parameters to start from.
    hessian : callable, optional
        ``hessian(params)`` is the matrix of second derivatives, negative definite at a maximum.
    bound : float or array_like, optional
        A positive definite matrix B such that minus the Hessian is at most B everywhere. A number
        stands for that multiple of the identity.
    cubic_bound : float, optional
        The most that the third derivative can be, in size, along any unit vector.
    method : str, default "auto"
        "auto" uses whatever is given. "lb" and "lb-scalar" need `bound`. "newton", "newton-plain",
        "alb" and "calb" need `hessian`, and "cubic" needs that and `cubic_bound`.
    tol : float, default 1e-10
        The gain in `value` that may be left. Lower it for a function of tiny scale.

    Returns
    -------
    Maximum
        The point reached, and a ``status`` that says whether it is a maximum.

    Examples
    --------
    >>> import lbcore
    >>> result = lbcore.maximize(lambda x: -((x[0] - 3) ** 2), lambda x: -2 * (x - 3), [0.0])
    >>> result.params.round(3), result.status
    (array([3.]), 'converged')
    """
    start = np.atleast_1d(finite_numbers("start", start))
    if start.ndim != 1 or not start.size:
        raise InputError(f"start has shape {start.shape}; pass a vector of one or more numbers")
    settings = Settings(False, cov=None, method=method, start=start, tol=tol, max_iter=max_iter)
    settings = settings._replace(trace=trace, threads=1, progress=progress)
    options = read_options(unnamed_schema(start.size), settings, methods=tuple(_NEEDS))
    _require_pieces(method, {"hessian": hessian, "bound": bound, "cubic_bound": cubic_bound})
    function = Function(value, gradient, hessian, start.size)
    relied_on = next((name for name in _NEEDS[method] if name != "hessian"), None)
    bounds = BoundCheck(start.size, bound, cubic_bound, relied_on)
    check_start(function, start)
    second_order = SecondOrderCheck(function, options.tol)
    with ThreadPool(options.threads) as pool:
        objective = Custom(function, bounds, pool)
        solver, steps = solve(
            objective, options, Layout(), partial(new_checked_solver, second_order)
        )
    for name, evidence in bounds.breaches.items():
        message = f"{name} does not hold: {evidence}. Raise it, or check the derivatives."
        warn(message, ConvergenceWarning)
    status, reason = _outcome(solver.status_name, second_order.known(solver.params))
    if reason:
        message = f"Method {method!r} found no maximum in {solver.n_iter:,} steps: {reason}."
        warn(message, ConvergenceWarning)
    return Maximum(
        params=solver.params,
        value=solver.value,
        gradient=function.gradient(solver.params),
        status=status,
        n_iter=solver.n_iter,
        method=method,
        bound_held=None if bound is None and cubic_bound is None else not bounds.breaches,
        trace=steps,
    )


def _require_pieces(method: str, given: dict[str, object]) -> None:
    if given["cubic_bound"] is not None and given["hessian"] is None:
        raise InputError("cubic_bound is of use only with the Hessian; pass hessian= too")
    if lacking := [f"{name}=" for name in _NEEDS[method] if given[name] is None]:
        raise InputError(
            f'method {method!r} needs {" and ".join(lacking)}; pass that, or use method="auto"'
        )


def _outcome(status: str, finding: Finding | None) -> tuple[str, str]:
    """The status to report, and why it is not "converged"."""
    kind = None if finding is None else finding.kind
    if kind == "maximum":
        return "converged", ""
    if kind == "saddle":
        return "diverged", "it stopped at a saddle point or a minimum; try another start"
    if kind == "plateau":
        return "diverged", "the function levels off without turning down, so it may have none"
    if status != "max_iter":
        return "diverged", "it diverged; the function may be unbounded, or need another method"
    return status, (
        "there is more to gain; raise max_iter, and check that gradient matches value and that "
        "the function is bounded"
    )
