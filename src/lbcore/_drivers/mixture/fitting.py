"""The weights of a mixture's known components."""

import math

import numpy as np

from lbcore._core.design.dense import DenseDesign
from lbcore._core.objectives.mixture import Mixture
from lbcore._core.objectives.working_set import Expansion
from lbcore._core.runtime.threads import ThreadPool
from lbcore._core.solvers.simplex import gain_bound, new_simplex_solver, reached
from lbcore._data.arrays import Floats
from lbcore._data.data import FitData
from lbcore._data.densities import blocks, memberships, refuse_invalid
from lbcore._data.options import Options
from lbcore._data.table import DROP_REMEDY
from lbcore._drivers.mixture.copies import equal_components
from lbcore._drivers.mixture.covariance import covariance, score_scatter
from lbcore._drivers.solving import solve
from lbcore._errors import InputError
from lbcore._models.layout import Layout
from lbcore._models.problem import cov_kind
from lbcore._results.diagnosis import warn_about
from lbcore._results.mixture import MixtureFit

_START_SUM_ERROR = 1e-3
# With more than this to gain for each row, a row's density may have been flushed to zero.
_STARVED = 100
# With less than this, no row's curvature is capped enough to matter.
_SETTLED = 1e-8


def fit_weights(data: FitData, options: Options, is_log: bool) -> MixtureFit:
    """Solve, wrap the result and issue its warnings."""
    table = data.table
    with ThreadPool(options.threads) as pool:
        design = DenseDesign(list(table.parts), table.n_rows, False)  # type: ignore[arg-type]
        mixture = Mixture(design, pool, data.rows, data.optional("weights"), is_log)
        solver, steps = solve(
            mixture,
            options._replace(cov=None, start=_on_simplex(options.start)),
            Layout(),
            new_simplex_solver,
        )
        if not math.isfinite(mixture.null_value + mixture.log_scale):
            refuse_invalid(table, data.rows, is_log, DROP_REMEDY)
            raise InputError("the log-likelihood overflows; rescale weights or likelihoods")
        end = reached(solver)
        gain = math.inf if end is None else gain_bound(mixture, end)
        is_starved = gain > _STARVED * mixture.total_weight
        params, aliased, matrix = solver.params, [], None
        if end is not None and solver.status_name == "converged":
            for first, *copies in equal_components(data, end, mixture.total_weight):
                params[first] += params[copies].sum()
                params[copies] = 0
                aliased += copies
        if aliased:
            end = mixture.expand(params, np.flatnonzero(params))
        if options.cov is not None and end is not None and not is_starved:
            matrix = _covariance(mixture, end, data, options, is_log)
    fit = MixtureFit(
        params=params,
        cov=matrix,
        loglik=_careful_loglik(data, params, is_log) if is_starved else solver.loglik,
        null_loglik=mixture.null_value + mixture.log_scale,
        gain_bound=math.inf if is_starved else gain,
        n_obs=data.n_obs,
        n_dropped=data.n_dropped,
        status="max_iter" if end is None else solver.status_name,
        n_iter=solver.n_iter,
        method=options.method,
        aliased=tuple(table.schema.names[j] for j in sorted(aliased)),
        trace=steps,
        _schema=table.schema,
        _cov_kind=None if matrix is None else cov_kind(data, options),
        _has_intercept=False,
        _is_log=is_log,
    )
    warn_about(fit)
    return fit


def _on_simplex(start: Floats | None) -> Floats | None:
    if start is None:
        return None
    if start.min() < 0:
        raise InputError(
            f"start is {start.min()} at position {start.argmin()}, but a weight cannot be "
            "negative; pass weights of 0 or more that sum to 1"
        )
    total = float(start.sum())
    if abs(total - 1) > _START_SUM_ERROR:
        raise InputError(f"start sums to {total}, but weights sum to 1; divide it by its sum")
    return start / total


def _covariance(
    mixture: Mixture, end: Expansion, data: FitData, options: Options, is_log: bool
) -> Floats:
    if end.lump_mass or gain_bound(mixture, end) > _SETTLED * mixture.total_weight:
        end = mixture.expand(end.params, np.flatnonzero(end.params))
    used = np.flatnonzero(end.params[end.members])
    scatter = score_scatter(data, end.params, is_log) if options.cov == "robust" else None
    return covariance(end.params, end.hessian[np.ix_(used, used)], scatter)


def _careful_loglik(data: FitData, params: Floats, is_log: bool) -> float:
    """The log-likelihood of weights so poor that the quick pass underflows."""
    weights = data.optional("weights")
    total = 0.0
    for numbers, block in blocks(data.table, data.rows):
        terms = memberships(block, params, is_log)[1]
        total += float(terms.sum() if weights is None else terms @ weights[numbers])
    return -math.inf if math.isnan(total) else total
