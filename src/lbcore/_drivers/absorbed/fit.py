"""One fit with absorbed factors."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.connections import LEFT_OUT
from lbcore._core.linalg.tables import table_width
from lbcore._core.objectives.absorbed import count_effects_penalty
from lbcore._core.objectives.pooled.objective import Pooled
from lbcore._core.objectives.pooled.share import Share, group_sums
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.base import Solver
from lbcore._core.solvers.covariance import Covariance
from lbcore._core.solvers.methods import new_solver
from lbcore._core.solvers.null_model import NullModel
from lbcore._data.absorbed import AbsorbedFactor, absorbed_labels, labels_in
from lbcore._data.arrays import Array, Codes, Floats
from lbcore._data.clusters import crossed, subsets
from lbcore._data.machine import require_memory
from lbcore._data.options import Options, check_cluster_count
from lbcore._data.vectors import Labels, Levels
from lbcore._drivers.absorbed.levels import Run, Span, leave_out_perfect, new_run, span_of
from lbcore._drivers.absorbed.newton import Model
from lbcore._drivers.absorbed.profile import Profile
from lbcore._drivers.absorbed.rows import Arrangement, Rows, SortedRows, arrange, in_run, sides_of
from lbcore._drivers.single import NULL_TOL, raise_for_invalid, solved_fit
from lbcore._drivers.solving import solve
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._results.absorbed import Absorbed
from lbcore._results.fit import Fit, Trace

NO_FINITE_EFFECT = (
    "no rows are left to fit: every level of the absorbed factors has only zeros or one outcome, "
    "and so no finite effect; absorb a factor with fewer levels"
)
_METHODS = ("auto", "newton")
_TABLES = 3  # of levels by columns, held at once
_HELD_NUMBERS = 1 << 24  # more of X than this are read in place, though out of order


def fit_absorbed(problem: Problem) -> Fit:
    """Return the fit, without issuing its warnings."""
    data = problem.data
    factors = absorbed_labels(data.pop("absorb"), problem.spec.absorbed_terms)
    check_options(problem.options, len(factors))
    return fit_rows(problem, factors, [] if problem.options.cov is None else data.cluster_ways())


def fit_rows(problem: Problem, factors: dict[tuple[str, ...], Labels], ways: list[Labels]) -> Fit:
    """Fit the rows in use. The factors and the ways of clustering label all the table's rows; both
    are emptied, so that their memory is free."""
    in_use, names, sides = problem.data.rows, tuple(factors), sides_of(problem)
    codes, levels = zip(*(labels_in(factors.pop(name), in_use) for name in names), strict=True)
    clusters = _clusterings([labels_in(ways.pop(0), in_use) for _ in range(len(ways))], codes)
    run = new_run(list(map(len, levels)))
    codes = tuple(in_run(codes, run))
    leave_out_perfect(codes, run.size, sides)
    arrangement = arrange(codes, run, sides)
    del codes
    if len(arrangement.others) < len(sides):
        if not len(arrangement.others):
            raise InputError(NO_FINITE_EFFECT)
        _check_left_out(problem, sides)
        arrangement, run, levels = _with_levels_in_use(arrangement, run, levels)
    span = span_of(arrangement.levels(), run.size)
    clusterings = [run.stretch_of(c) if isinstance(c, int) else c for c in clusters]
    n_given = len(sides) if "frequencies" not in problem.data else problem.data.n_repeated
    with ThreadPool(problem.options.threads) as pool:
        rows, model = sorted_rows(problem, pool, arrangement, run, clusterings)
        null_solver = partial(null_solver_of, rows)
        fit, effects = solve_absorbed(
            problem, rows, model, pool, null_solver, span.rank(run), len(clusters)
        )
    return with_effects(fit, effects, names, levels, run, span, n_given - model.n_obs)


def _clusterings(ways: list[Labels], factors: Sequence[Codes]) -> list[Codes | int]:
    """Return each clustering's codes, or the number of an absorbed factor that has the same."""
    if ways:
        check_cluster_count(min(len(way.levels) for way in ways))
    found = (subset[0].codes if len(subset) == 1 else crossed(subset) for subset in subsets(ways))
    return [
        next((f for f, own in enumerate(factors) if np.array_equal(own, codes)), codes)
        for codes in found
    ]


def check_options(options: Options, n_factors: int) -> None:
    """Refuse the options that need the dummies themselves."""
    remedy = "or make the factors columns, as with C(firm)"
    if options.firth:
        raise InputError(f"firth=True cannot be used with absorbed factors; leave it out, {remedy}")
    if options.method not in _METHODS:
        raise InputError(
            f'method="{options.method}" cannot be used with absorbed factors; pass "auto" or '
            f'"newton", {remedy}'
        )
    if options.cov in ("HC2", "HC3") and n_factors > 1:
        raise InputError(
            f'cov="{options.cov}" needs the leverages, which are known for only one absorbed '
            'factor; pass cov="HC1", or make all but the largest factor columns, as with C(year)'
        )


def sorted_rows(
    problem: Problem,
    pool: ThreadPool,
    arrangement: Arrangement,
    run: Run,
    clusters: Sequence[Codes | slice] = (),
) -> tuple[SortedRows, Model]:
    """Take up the rows, and study the response."""
    require_room(problem, run)
    rows = SortedRows(problem, pool, arrangement, run, clusters)
    if not rows.is_in_order and rows.n_rows * problem.width <= _HELD_NUMBERS:
        rows.core.hold()
    frequencies = rows.arguments.get("frequencies")
    n_obs = rows.n_rows if frequencies is None else int(frequencies.sum())
    totals, core = Share(rows.core.model).totals(), rows.core
    return rows, Model(run, n_obs, totals, rows.units, core.traits(), core.null_model())


def require_room(problem: Problem, run: Run) -> None:
    """Refuse tables of levels by columns that cannot be held."""
    width = table_width(problem.width + 2)
    require_memory(
        8 * width * (_TABLES * run.size + 2 * _TABLES * width),
        f"absorbing {run.size:,} levels beside {problem.width:,} columns",
        "absorb the factors that are columns too",
    )


def null_solver_of(rows: SortedRows) -> Solver:
    """Return a solver of the model with only an intercept, not yet run."""
    return new_solver(rows.null_objective(), tol=NULL_TOL)


def profile_solver(
    problem: Problem, profile: Profile, model: Model, pool: ThreadPool
) -> tuple[Solver, Trace | None]:
    """Maximise the profile. One row with the mean response stands for all, in the objective."""
    options = problem.options
    blank = np.zeros((1, problem.width - options.intercept), np.uint8)
    objective = Pooled(
        assemble_design([blank], 1, options.intercept),
        pool,
        model=problem.objective_type,
        partitions=profile,
        l2=options.l2,
        y=np.array(model.null[:1]),
        weights=model.totals[:1].copy(),
    )
    if model.ridge is not None:
        count_effects_penalty(objective, profile.effects_penalty)
    objective.prepare()
    return solve(objective, options, problem.layout)


def solve_absorbed(
    problem: Problem,
    rows: Rows,
    model: Model,
    pool: ThreadPool,
    null_solver: Callable[[], Solver],
    rank: int,
    n_clusterings: int,
) -> tuple[Fit, Floats]:
    """Return the fit as yet without its effects, and those."""
    options, profile = problem.options, Profile(rows, model, problem.options, pool)
    solver, trace = profile_solver(problem, profile, model, pool)
    if solver.status_name == "invalid":
        raise_for_invalid(problem)
    effects, is_maximum = profile.result(solver.params)
    fit = solved_fit(problem, solver, NullModel(null_solver), None, trace)
    fields: dict[str, Any] = fit._fields() | {"n_obs": model.n_obs}
    if profile.is_separated and (fit.converged or fit.status == "separated"):
        flags = profile.infinite_columns() & ~solver.is_dropped | solver.is_infinite
        fields |= {"status": "separated", "infinite": tuple(compress(fit.names, flags))}
    elif fit.converged and not is_maximum:
        fields["status"] = "max_iter"
    if options.cov is not None:
        numbers = np.arange(n_clusterings, dtype=np.int32)[:, None] if n_clusterings else None
        cov = Covariance(options.cov, numbers).of(solver) if problem.width else np.zeros((0, 0))
        counted = model.n_obs - np.count_nonzero(~solver.is_dropped)
        if options.cov == "HC1":
            cov *= counted / (counted - rank) if counted > rank else np.nan
        factor = problem.cov_factor(fields, model.n_obs, counted - rank)
        fields["cov"] = cov if factor is None else cov * factor
    return type(fit)(**fields), effects


def with_effects(
    fit: Fit,
    effects: Floats,
    names: Sequence[tuple[str, ...]],
    levels: Sequence[Levels],
    run: Run,
    span: Span,
    n_left_out: int,
) -> Fit:
    """Give a fit its effects, and count the rows that had no finite one."""
    span.normalise(effects, run)
    factors = tuple(
        AbsorbedFactor(columns, labels, effects[run.stretch_of(f)])
        for f, (columns, labels) in enumerate(zip(names, levels, strict=True))
    )
    absorbed = Absorbed(factors=factors, rank=span.rank(run), n_left_out=n_left_out)
    changes: dict[str, Any] = {"_absorbed": absorbed, "n_dropped": fit.n_dropped + n_left_out}
    return type(fit)(**fit._fields() | changes)


def levels_in_use(
    is_used: Array, run: Run, levels: Sequence[Levels]
) -> tuple[Run, tuple[Levels, ...]]:
    """Return the run and the factors' labels without the other levels."""
    kept = [
        tuple(compress(labels, is_used[run.stretch_of(f)].tolist()))
        for f, labels in enumerate(levels)
    ]
    return new_run(list(map(len, kept)), run.order), tuple(kept)


def _with_levels_in_use(
    arrangement: Arrangement, run: Run, levels: Sequence[Levels]
) -> tuple[Arrangement, Run, tuple[Levels, ...]]:
    order, starts, others = arrangement
    has_rows = starts[1:] > starts[:-1]
    is_used = np.zeros(run.size - run.n_first, bool)
    is_used[others] = True
    if not is_used.all():
        others = (is_used.cumsum(dtype=np.int32) - 1)[others]
    starts = np.append(starts[:-1][has_rows], starts[-1])
    kept = levels_in_use(np.append(has_rows, is_used), run, levels)
    return Arrangement(order, starts, others), *kept


def _check_left_out(problem: Problem, sides: Array) -> None:
    """No pass will read these rows, and so find a missing value in them."""
    in_use = problem.data.rows
    places = np.flatnonzero(sides == LEFT_OUT)
    rows = places if in_use is None else in_use[places]
    design = problem.on_rows(rows).design()
    if problem.width:
        sums = group_sums(design, np.ones(len(rows)), np.zeros(len(rows), np.intp), 1)
        if not np.isfinite(sums).all():
            problem.data.table.check_finite(in_use)
