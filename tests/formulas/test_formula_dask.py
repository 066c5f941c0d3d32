"""A formula on a Dask data frame gives the fit in memory, knots and levels included."""

import dask
import dask.dataframe as dd
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.formulas import table

import lbcore
from lbcore._drivers.dask import formulas

# Sorted, no partition has the whole data's range or all of its levels.
FRAME = table(1200).sort_values("u", ignore_index=True)
RIGHT = "ns(u, df=4) + poly(x, 2):b + C(k, reference=3) + cut(u, 3):scale(z) + I(a == 'q') + flag"


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def spread(frame, n_partitions=3):
    return dd.from_pandas(frame, npartitions=n_partitions)


def assert_same(fit, other):
    assert fit.names == other.names
    assert_allclose(fit.params, other.params, rtol=1e-5, atol=1e-5)
    assert_allclose(fit.se, other.se, rtol=1e-5)
    assert_allclose([fit.loglik, fit.null_loglik], [other.loglik, other.null_loglik], rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "text", "options"),
    [
        (lbcore.fit_logistic, f"cbind(count, k) ~ {RIGHT}", {"cluster": "w"}),
        (lbcore.fit_poisson, "count ~ 0 + C(w > 9):x + C(pmin(k, 2)) + offset(log(size))", {}),
        (lbcore.fit_glm, "log(time) ~ a * poly(x, 2) + offset(z)", {}),
        (
            lbcore.fit_glm,
            "count ~ b:x + offset(log(z))",
            {"family": "negative_binomial", "theta": 2},
        ),
        (lbcore.fit_probit, "I(z > 1) ~ 1", {"weights": "size"}),
        (lbcore.fit_cox, "Surv(time, y + 1) ~ a * log(z) + strata(b, c)", {}),
    ],
)
def test_the_fit_is_that_in_memory(function, text, options):
    frame = FRAME.assign(z=FRAME["z"].where(FRAME.index % 50 > 0))
    fit = function(text, spread(frame), missing="drop", **options)
    assert_same(fit, function(text, frame, missing="drop", **options))


@pytest.mark.parametrize("column", ["x", "w", "u"])
def test_knots_are_exact_when_partitions_send_only_a_sketch(column, monkeypatch):
    monkeypatch.setattr(formulas, "_SKETCH_SIZE", 16)
    text = f"count ~ bs({column}, df=9, degree=1)"
    fits = [lbcore.fit_poisson(text, frame, l2=1) for frame in (spread(FRAME, 5), FRAME)]
    assert fits[0]._schema == fits[1]._schema


def test_a_bad_row_is_named_with_its_partition():
    frame = FRAME.assign(z=FRAME["z"].where(FRAME.index != 403, 0))
    with pytest.raises(lbcore.InputError, match=r"'z' is 0\.0 in row 3 of partition 1, so log"):
        lbcore.fit_logistic("y ~ log(z)", spread(frame))


def test_a_design_brings_its_own_intercept():
    X = FRAME[["x", "z"]].assign(Intercept=1.0).iloc[:, ::-1]
    fit = lbcore.fit_logistic(spread(X), spread(FRAME)["y"])
    assert_same(fit, lbcore.fit_logistic("y ~ z + x", FRAME))


def test_groups():
    text = "count ~ ns(u, 2) + a:x + cut(z, c(0, 1, 99)) + offset(log(size))"
    fits = lbcore.fit_many("poisson", text, data=spread(FRAME), groups="c")
    expected = lbcore.fit_many("poisson", text, data=FRAME, groups="c")
    assert fits.keys == expected.keys
    assert_same(fits, expected)


@pytest.mark.parametrize("data", [FRAME, spread(FRAME)], ids=["in memory", "spread"])
def test_a_screen(data):
    text, candidates = "y ~ poly(u, 2) + C(k):x", FRAME[["z", "size", "v"]]
    screen = lbcore.fit_screen("logistic", text, data, spread(candidates))
    expected = lbcore.fit_screen("logistic", text, FRAME, candidates)
    assert_same(screen, expected)
    assert np.array_equal(screen.keys, expected.keys)
