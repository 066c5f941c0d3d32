"""Cut data into Dask collections, and compare the fits on them with those in memory."""

from contextlib import contextmanager
from itertools import pairwise

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

EQUAL_FIELDS = (
    *("names", "status", "n_obs", "n_dropped", "aliased", "infinite", "method"),
    *("classes", "reference", "strata", "n_events", "ties"),
)


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


@contextmanager
def cluster():
    """A client of two worker processes, on loopback."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            death_timeout=60,
        ) as workers,
        Client(workers, timeout=60) as client,
    ):
        yield client


def cut(value, sizes):
    """A Dask collection whose partitions have these numbers of rows."""
    if isinstance(value, np.ndarray):
        return da.from_array(value, chunks=(tuple(sizes), *value.shape[1:]))
    bounds = pairwise(np.cumsum([0, *sizes]))
    return from_pieces([value.iloc[start:stop] for start, stop in bounds])


def from_pieces(pieces):
    return dd.from_map(lambda piece: piece, pieces, meta=pieces[0][:0], enforce_metadata=False)


def cut_all(data, sizes):
    return {name: cut(value, sizes) for name, value in data.items()}


def as_pandas(data):
    return {name: (pd.Series if v.ndim == 1 else pd.DataFrame)(v) for name, v in data.items()}


def assert_same_fit(pooled, whole, rtol=1e-7):
    assert type(pooled) is type(whole)
    for field in EQUAL_FIELDS:
        assert getattr(pooled, field, None) == getattr(whole, field, None), field
    assert_allclose(pooled.params, whole.params, rtol=rtol, atol=rtol)
    for field in ("loglik", "null_loglik", "aic", "deviance", "dispersion", "null_deviance"):
        assert_allclose(getattr(pooled, field, 0), getattr(whole, field, 0), rtol, err_msg=field)
    assert (pooled.cov is None) == (whole.cov is None)
    if whole.cov is not None:
        assert_allclose(pooled.cov, whole.cov, rtol=10 * rtol, atol=rtol * np.nanmax(whole.cov))
    for label in (whole.strata or [None]) if hasattr(whole, "strata") else []:
        ours, theirs = (fit.baseline_hazard(strata=label) for fit in (pooled, whole))
        for field in ("time", "cumulative_hazard", "reference"):
            assert_allclose(getattr(ours, field), getattr(theirs, field), 10 * rtol, 1e-12)


def check(model, data, sizes, rtol=1e-7, **options):
    """Fit `data` both ways, to full precision, and return the pooled fit."""
    options = {"tol": 1e-16} | options
    pooled = model.fit(cut_all(data, sizes), **options)
    assert_same_fit(pooled, model.fit(data, **options), rtol)
    return pooled


def assert_same_batch(spread, whole):
    assert type(spread) is type(whole)
    assert (spread.keys, spread.names) == (whole.keys, whole.names)
    for field in ("status", "n_obs", "n_dropped"):
        assert getattr(spread, field).tolist() == getattr(whole, field).tolist(), field
    for field in ("params", "se", "loglik", "lr_p_values"):
        assert_allclose(getattr(spread, field, 0), getattr(whole, field, 0), 1e-7, err_msg=field)
    for position in [] if hasattr(whole, "lr_p_values") else np.flatnonzero(whole.converged):
        assert_same_fit(spread[position], whole[position])
