"""A model at every penalty from the one that leaves no coefficient down to a slight one."""

from itertools import count
from typing import Any

import numpy as np

from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats
from lbcore._data.options import _read_penalty, check_count, check_flag, finite_numbers
from lbcore._data.progress import reporting
from lbcore._drivers.path.folds import read_folds
from lbcore._drivers.path.validation import cross_validate
from lbcore._drivers.path.walk import Walk
from lbcore._drivers.single import solved_fit
from lbcore._errors import ConvergenceWarning, InputError, warn
from lbcore._models.problem import Call, Problem, new_problem
from lbcore._results.diagnosis import warn_about
from lbcore._results.path import Path

# The last penalty over the first, with more rows than columns and without.
_RANGE = 1e-4
_WIDE_RANGE = 1e-2


def fit_penalties(
    call: Call, l1_ratio: Any, penalties: Any, penalty_factor: Any, standardize: Any, cv: Any
) -> Path:
    """Fit the path and, given `cv`, each fold's; then issue the warnings."""
    # Any L1 term gives the objective and the layout that a path needs.
    call = call._replace(settings=call.settings._replace(l1=1.0))
    problem = call.read_problem(call.read_data(cv=None if np.isscalar(cv) else cv))
    if not problem.data.table.schema.names:
        raise InputError("X has no columns to penalise; pass at least one")
    problem = _with_factors(problem, penalty_factor)
    progress, layout = problem.options.progress, problem.layout
    l1_ratio, wanted = _read_ratio(l1_ratio), _read_penalties(penalties)
    standardize = check_flag("standardize", standardize)
    folds = None if cv is None else read_folds(problem, cv)
    fits, losses, n_done = [], None, count()
    with ThreadPool(problem.options.threads) as pool, reporting(progress, "Fitting") as callback:

        def new_walk(part: Problem) -> Walk:
            return Walk(part, l1_ratio, standardize, pool)

        def report(at: Walk) -> None:
            if callback is not None:
                callback(next(n_done), at.solver.value, layout.params(at.solver.params))

        walk = new_walk(problem)
        values = _spaced(problem, walk, wanted) if isinstance(wanted, int) else wanted
        for penalty in walk.descend(values):
            fits.append(solved_fit(walk.problem_at(penalty), walk.solver, walk.null))
            report(walk)
        if folds is not None:
            losses = cross_validate(problem, walk.objective, folds, values, new_walk, report)
    warn_about(next((fit for fit in fits if fit.converged and fit._cautions()), fits[0]))
    if short := sum(not fit.converged for fit in fits[1:]) + (losses[2] if losses else 0):
        remedy = "raise max_iter"
        if not np.all(problem.options.l1):
            remedy = f"penalise any columns that separate the rows, or {remedy}"
        message = f"{short:,} fits along the path did not reach their maximum; {remedy}."
        warn(message, ConvergenceWarning)
    validation = {} if losses is None else {"cv_loss": losses.mean, "cv_se": losses.se}
    return Path(penalties=values, l1_ratio=l1_ratio, _fits=tuple(fits), **validation)


def _with_factors(problem: Problem, value: Any) -> Problem:
    """The factors take the place of `l1`, since the layout depends on which of them are 0."""
    if value is None:
        return problem
    factors = _read_penalty("penalty_factor", value, problem.data.table.schema)
    if factors is None:
        raise InputError(
            "penalty_factor is 0 for every column, which leaves nothing to penalise; "
            "use the model's own function"
        )
    options = problem.options._replace(l1=factors)
    return new_problem(problem.spec, problem.data, options, problem.response)


def _read_ratio(value: Any) -> float:
    ratio = finite_numbers("l1_ratio", value)
    if ratio.ndim or not 0 <= ratio <= 1:
        raise InputError(f"l1_ratio must be a number from 0 to 1, not {value!r}")
    return float(ratio)


def _read_penalties(value: Any) -> int | Floats:
    if isinstance(value, (int, np.integer)):
        return check_count("penalties", value, least=1)
    values = finite_numbers("penalties", value)
    if values.ndim != 1 or not values.size:
        raise InputError(f"penalties must be a count or a list of values, not {value!r:.60}")
    if values.min() <= 0:
        raise InputError(
            f"penalties has {values.min()}, but each must be above 0; "
            "for no penalty, use the model's own function"
        )
    return np.unique(values)[::-1].copy()


def _spaced(problem: Problem, walk: Walk, length: int) -> Floats:
    last = _RANGE if problem.data.n_repeated > len(problem.data.table.schema.names) else _WIDE_RANGE
    values: Floats = walk.largest_penalty() * np.geomspace(1, last, length)
    return values
