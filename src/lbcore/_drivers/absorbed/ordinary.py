"""An ordinary fit whose large factors are eliminated as absorbed ones are.

The intercept stays a column, and each factor's reference level is held at 0. Whatever needs the
columns' order or their whole Hessian to be named, such as an alias, is left to the ordinary route.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.design.connections import HIGH, LEFT_OUT, LOW
from lbcore._core.linalg.tables import table_width
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.null_model import NullModel
from lbcore._data.arrays import Array, Codes, Floats, Mask, take
from lbcore._data.data import FitData
from lbcore._data.schema import unnamed_schema
from lbcore._data.table import Factor
from lbcore._drivers.absorbed.fit import null_solver_of, profile_solver, sorted_rows
from lbcore._drivers.absorbed.levels import Run, leave_out_perfect, new_run, span_of
from lbcore._drivers.absorbed.profile import Profile
from lbcore._drivers.absorbed.rows import arrange, in_run, sides_of
from lbcore._drivers.single import solved_fit
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit

_LEAST_LEVELS = 40  # a smaller factor stays among the columns
_SATURATED = 60.0  # an effect at which a level's rows are fitted perfectly
_WIDE = 2500  # penalised columns, beyond which the ordinary route forms no Hessian


class _Split(NamedTuple):
    """A problem without its large factors, and those."""

    rest: Problem
    run: Run
    codes: list[Codes]  # in the run, for the rows in use
    places: Array  # of each level among the parameters; -1 for a reference
    is_kept: Mask  # of the parameters


def by_elimination(problem: Problem) -> Fit | Floats | None:
    """Return the fit; only its estimates if it needs a covariance; or None to do without."""
    options = problem.options
    is_plain = options.method == "auto" and options.max_iter is None and options.l1 is None
    is_plain &= options.start is None and options.intercept
    is_plain &= not (options.firth or options.trace or options.progress)
    if not (is_plain and type(problem.data) is FitData) or (split := _split(problem)) is None:
        return None
    rest, run, codes, places, is_kept = split
    penalties = np.zeros(problem.width) if options.l2 is None else np.append(0, options.l2)
    ridge = np.where(places < 0, 0, penalties[places])
    sides = sides_of(problem)
    held = _held_effects(split, ridge, sides)
    if held is None or (np.nan_to_num(held).any() and options.cov is not None):
        return None
    is_infinite = np.nan_to_num(held) != 0
    with ThreadPool(options.threads) as pool:
        rows, model = sorted_rows(rest, pool, arrange(codes, run, sides), run)
        if model.traits["has_domain"] or (is_infinite.any() and not model.traits["is_concave"]):
            return None
        model = model._replace(ridge=ridge if ridge.any() else None, held=held)
        profile = Profile(rows, model, rest.options, pool)
        solver, _ = profile_solver(rest, profile, model, pool)
        if solver.status_name != "converged" or solver.is_dropped.any():
            return None
        effects, is_maximum = profile.result(solver.params)
        if profile.is_separated or not is_maximum:
            return None
        params = np.empty(problem.width)
        params[is_kept], params[places[places >= 0]] = solver.params, effects[places >= 0]
        if options.cov is not None:
            return params
        fit = solved_fit(problem, solver, NullModel(partial(null_solver_of, rows)))
    changes: dict[str, Any] = {"params": params}
    if is_infinite.any():
        infinite = map(problem.names.__getitem__, np.sort(places[is_infinite]).tolist())
        changes |= {"status": "separated", "infinite": tuple(infinite)}
    return type(fit)(**fit._fields() | changes)


def _split(problem: Problem) -> _Split | None:
    """Take out the large factors, if that is quicker."""
    table, l2 = problem.data.table, problem.options.l2
    parts: Any = table.parts
    widths = [part[1] - 1 if isinstance(part, tuple) else part.shape[1] for part in parts]
    firsts = np.cumsum([1, *widths])
    large = [i for i, part in enumerate(parts) if type(part) is Factor and part[1] > _LEAST_LEVELS]
    is_kept = np.ones(problem.width, bool)
    for i in large:
        is_kept[firsts[i] : firsts[i + 1]] = False
    if not large or not _is_quicker(problem, int(is_kept.sum()), len(large)):
        return None
    run = new_run([parts[i].n_levels for i in large])
    places = [np.append(-1, np.arange(*firsts[large[f] : large[f] + 2])) for f in run.order]
    codes = in_run([take(parts[i].codes, problem.data.rows) for i in large], run)
    data = problem.data.on_rows(problem.data.rows)
    schema = unnamed_schema(int(is_kept.sum()) - 1)
    data.table = table._replace(
        parts=tuple(part for i, part in enumerate(parts) if i not in large), schema=schema
    )
    l2 = None if l2 is None or not l2[is_kept[1:]].any() else l2[is_kept[1:]]
    rest = problem._replace(data=data).with_options(l2=l2, cov=None)
    return _Split(rest, run, codes, np.concatenate(places), is_kept)


def _is_quicker(problem: Problem, n_kept: int, n_factors: int) -> bool:
    """Compare estimated cycles: of the factorisations that are saved, and of the passes."""
    size, n_rows, options = problem.width, problem.data.n_obs, problem.options
    saved = (5 if options.cov is None else 3) * (size**3 / 36 + 6 * size**2)
    if size > _WIDE and options.cov is None and options.l2 is not None and options.l2.all():
        saved = 80 * (n_rows * (30 + n_kept) + 50 * size)
    width = table_width(n_kept + 2)
    return saved > 1e7 + n_rows * (100 + 6 * (40 + 5 * width * n_factors + width**2 / 6))


def _held_effects(split: _Split, ridge: Floats, sides: Array) -> Floats | None:
    """Return 0 for a reference, a saturating effect for a level with one outcome, and else NaN.

    None if the unpenalised levels are redundant, or separated in any other way.
    """
    _, run, codes, places, _ = split
    held = np.where(places < 0, 0, np.nan)
    free = []
    for own, stretch in zip(codes, run.stretches(), strict=True):
        if not ridge[stretch].any():
            free.append((own, stretch))
        elif not ridge[stretch][1:].all():
            return None
    if not free:
        return held
    is_saturated = np.zeros(len(sides), bool)
    for own, stretch in free:
        counts = np.bincount(own, minlength=run.size)[stretch]
        balance = np.bincount(own, sides, run.size)[stretch]
        signs = (balance == HIGH * counts) * 1.0 - (balance == LOW * counts)
        if signs[0] or not counts.all():
            return None
        held[stretch][signs != 0] = _SATURATED * signs[signs != 0]
        is_saturated |= signs[own - stretch.start] != 0
    if len(free) == 1:
        return held
    left = np.where(is_saturated, np.int8(LEFT_OUT), sides)
    leave_out_perfect([own for own, _ in free], run.size, left)
    span = span_of(np.stack([own[~is_saturated] for own, _ in free]), run.size)
    n_free = 1 + sum(np.count_nonzero(np.isnan(held[stretch])) for _, stretch in free)
    is_regular = span.is_basis and span.levels.shape[1] == n_free
    return held if is_regular and np.array_equal(left == LEFT_OUT, is_saturated) else None
