"""A batch of groups, each of which absorbs its own levels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.absorbed import absorbed_labels
from lbcore._data.arrays import Array, Mask, Rows
from lbcore._data.batch import BatchData
from lbcore._drivers.absorbed.fit import check_options, fit_rows
from lbcore._drivers.batch.collecting import collect
from lbcore._drivers.batch.running import new_results, running
from lbcore._errors import InputError
from lbcore._models.problem import Problem
from lbcore._results.batch import Batch
from lbcore._results.fit import Fit


def fit_each(
    problem: Problem,
    data: BatchData,
    rows: Rows,
    starts: Array,
    faults: dict[int, str],
    absent_levels: Callable[[list[int]], Mask | None],
) -> Batch:
    """Fit, one after another, the problems that have no fault yet."""
    factors = absorbed_labels(data.vector("absorb"), problem.spec.absorbed_terms)
    check_options(problem.options, len(factors))
    ways = [] if problem.options.cov is None else data.cluster_ways()
    order = np.arange(data.n_rows) if rows is None else rows
    quiet, count = problem.with_options(progress=False), len(data.keys)
    fits: dict[int, Fit] = {}
    no_fitter: Any = None
    with running(problem, count, no_fitter) as runner:
        for b in range(count):
            try:
                if b not in faults:
                    own = quiet.on_rows(order[starts[b] : starts[b + 1]])
                    fits[b] = fit_rows(own, dict(factors), list(ways))
            except InputError as error:
                faults[b] = str(error)
            runner.skip(1)
    return _batch_of(problem, data, fits, faults, absent_levels(list(faults)))


def _batch_of(
    problem: Problem,
    data: BatchData,
    fits: dict[int, Fit],
    faults: dict[int, str],
    absent: Mask | None,
) -> Batch:
    count, names = len(data.keys), problem.names
    results, lower = new_results(problem, count), np.tril_indices(len(names))
    arrays, n_dropped = results.arrays, data.n_incomplete.copy()
    cov = np.full((count, len(lower[0])), np.nan)
    for b, fit in fits.items():
        for name in ("params", "loglik", "null_loglik", "n_obs", "n_iter"):
            arrays[name][b] = getattr(fit, name)
        for name in ("aliased", "infinite"):
            arrays[name][b] = np.isin(names, getattr(fit, name))
        arrays["status"][b] = STATUS_NAMES.index(fit.status)
        arrays["statistics"][b] = [getattr(fit, name) for name in problem.spec.statistic_types()]
        n_dropped[b] += fit.n_dropped - data.n_dropped
        if fit.cov is not None:
            cov[b] = fit.cov[lower]
    fields: dict[str, Any] = {"keys": data.keys, "n_dropped": n_dropped, "_absent": absent}
    fields["_absorbed"] = tuple(fits[b]._absorbed if b in fits else None for b in range(count))
    batch = collect(Batch, problem, results, faults, None, **fields)
    # These covariances have their dispersions already.
    return batch if batch._cov is None else batch._adopt(**batch._fields() | {"_cov": cov})
