"""A fit on partitions is the fit on all their rows."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support.models import MODELS, every_model, take
from support.partitions import assert_same_fit, check, cut, cut_all, synchronous  # noqa: F401

import lbcore

SIZES = (0, 70, 1, 0, 129)
LOGISTIC, PROBIT, MULTINOMIAL, POISSON, COX = MODELS.values()


@every_model
def test_plain_fit(model, rng):
    assert check(model, model.data(rng), SIZES).converged


@every_model
def test_weights_offset_and_robust_errors(model, rng):
    weights = rng.uniform(0.5, 2, 200) * (np.arange(200) >= 70)  # a partition with none
    data = model.data(rng) | {"weights": weights, "offset": model.offset(rng, 200)}
    check(model, data, SIZES, cov="robust")


@every_model
def test_penalty_and_clusters_that_span_partitions(model, rng):
    data = model.data(rng) | {"cluster": rng.integers(0, 60, 200)}
    check(model, data, SIZES, l2=[0, 2, 30])


@every_model
def test_lasso_beside_an_unpenalised_column(model, rng):
    data = model.data(rng) | {"offset": model.offset(rng, 200)}
    assert not check(model, data, (90, 110), l1=[0, 1, 100], l2=[0, 1, 0]).coef[..., 2].any()


def test_lasso_of_more_columns_than_rows(rng):
    fit = check(LOGISTIC, LOGISTIC.data(rng, 100, 300), (40, 60), l1=8)
    assert 0 < np.count_nonzero(fit.coef) < 100


@every_model
def test_partitions_with_one_class_or_no_events(model, rng):
    data = model.data(rng)
    data = take(data, np.argsort(data.get("y", data.get("event")), kind="stable"))
    check(model, data, (10, 180, 10))


@every_model
def test_awkward_units_and_aliases(model, rng):
    data = model.data(rng)
    a, b, c = data["X"][np.argsort(data["X"][:, 0])].T
    day = np.repeat([0, 1, 2], [50, 50, 100])  # constant within each partition
    data["X"] = np.c_[1.7e9 + 1e3 * a, 1e-6 * b, 1e6 * c, b + c, np.full(200, 0.1), 2020 + day]
    with pytest.warns(lbcore.AliasWarning):
        assert check(model, data, (50, 50, 100), rtol=1e-6).aliased == ("x3", "x4")


@every_model
def test_separation(model, rng):
    data = model.data(rng)
    outcome = data.get("y", data.get("event"))
    flag = np.zeros(200)
    flag[np.flatnonzero(outcome == 0)[::5]] = 1
    data["X"] = np.c_[data["X"], flag]
    with pytest.warns(lbcore.SeparationWarning, match="x3"):
        pooled, whole = model.fit(cut_all(data, (90, 110))), model.fit(data)
    assert (pooled.status, pooled.infinite) == ("separated", ("x3",))
    assert_allclose(pooled.coef[..., :3], whole.coef[..., :3], atol=1e-5)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        *((LOGISTIC, method) for method in ("lb", "lb-scalar", "jj", "newton", "newton-plain")),
        *((POISSON, method) for method in ("alb", "calb")),
        (PROBIT, "lb"),
        (MULTINOMIAL, "lb"),
        (COX, "lb"),
        (COX, "lb-extended"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_named_methods_take_the_same_steps(model, method, rng):
    data, options = model.data(rng), {"method": method, "max_iter": 2, "trace": True, "cov": None}
    pooled, whole = model.fit(cut_all(data, (90, 110)), **options), model.fit(data, **options)
    assert_allclose(pooled.trace.params, whole.trace.params, atol=1e-10)
    assert_allclose(pooled.trace.objective, whole.trace.objective)


def test_cubic_bound_reaches_the_maximum(rng):
    check(LOGISTIC, LOGISTIC.data(rng), (90, 110), method="cubic")


def test_trials_with_partitions_of_no_successes(rng):
    data = PROBIT.data(rng) | {"trials": rng.integers(1, 6, 200)}
    data["y"] = rng.binomial(data["trials"], 0.4) * (np.arange(200) > 70)
    check(PROBIT, data, SIZES, cov="expected")


def test_exposure_without_an_intercept(rng):
    data = POISSON.data(rng) | {"exposure": rng.uniform(0.1, 5, 200)}
    check(POISSON, data, SIZES, intercept=False)
    check(POISSON, data, SIZES, start=np.full(4, 3.0))


def test_intercept_alone_and_no_intercept_with_an_offset(rng):
    data = LOGISTIC.data(rng) | {"offset": LOGISTIC.offset(rng, 200)}
    check(LOGISTIC, data, (90, 110), intercept=False)
    check(LOGISTIC, data | {"X": np.empty((200, 0))}, (90, 110))


def test_counts_of_each_class(rng):
    counts = rng.multinomial(3, [0.2, 0.3, 0.5], 200)
    counts[:71, 0] = 0
    data = MULTINOMIAL.data(rng) | {"y": pd.DataFrame(counts, columns=["a", "b", "c"])}
    assert check(MULTINOMIAL, data, SIZES, reference="b").classes == ("a", "b", "c")


def test_wide_sparse_blocks_form_no_square_matrix(rng):
    X = scipy.sparse.random(300, 50_000, 2e-4, "csr", rng=rng)
    y = rng.integers(0, 2, 300)
    blocks = da.from_array(X, chunks=(150, -1), asarray=False)
    pooled = lbcore.fit_logistic(blocks, cut(y, (150, 150)), l2=1, tol=1e-14)
    assert_same_fit(pooled, lbcore.fit_logistic(X, y, l2=1, tol=1e-14), rtol=1e-6)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("late_entry", [False, True])
def test_cox_ties_and_strata_across_partitions(ties, late_entry, rng):
    data = COX.data(rng)
    data["time"] = np.ceil(data["time"] * 5) / 10
    data["time"][::3] += 1e-14  # still tied
    data["strata"] = np.r_[rng.integers(0, 2, 71), rng.integers(1, 3, 125), [7] * 4]
    data["event"][-4:] = 0
    data["weights"] = rng.uniform(0.5, 2, 200)
    if late_entry:
        data["entry"] = data["time"] - rng.integers(1, 6, 200) / 10
    check(COX, data, SIZES, ties=ties, cov="robust")


def test_cox_risks_beyond_the_range_of_exp(rng):
    data = COX.data(rng)
    data = take(data, np.argsort(data["time"]))
    data["offset"] = np.repeat([2000.0, 0.0, -2000.0], [50, 50, 100])
    check(COX, data, (70, 60, 70))


def test_many_partitions_give_the_same_bits_on_any_scheduler(rng):
    import dask

    data = cut_all(LOGISTIC.data(rng), [10] * 20)
    first = LOGISTIC.fit(data)
    with dask.config.set(scheduler="threads"):
        assert LOGISTIC.fit(data).params.tobytes() == first.params.tobytes()
