"""Labels, counts and awkward numbers that are particular to binary outcomes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln, logit, ndtri
from support import binary, synthetic
from support.models import assert_same_fit, assert_within_errors, binary_models

import lbcore


@binary_models
@pytest.mark.parametrize(
    "labels", [(0, 1), (-1, 1), (1, 2), (False, True), ("no", "yes"), (0.0, 1.0)], ids=str
)
@pytest.mark.parametrize(
    "form",
    [np.asarray, np.ndarray.tolist, lambda y: y[:, None], lambda y: y.astype(object)],
    ids=["array", "list", "column", "objects"],
)
def test_the_later_label_is_positive(model, labels, form, rng):
    data = model.data(rng)
    plain = model.fit(data)
    fit = model.fit(data, y=form(np.array(labels)[data["y"].astype(int)]))
    assert_same_fit(fit, plain)
    assert tuple(fit.classes) == labels
    predicted = np.where(plain.predict(data["X"]) > 0.5, labels[1], labels[0])
    assert np.array_equal(fit.predict_class(data["X"]), predicted)


@binary_models
@pytest.mark.parametrize("labels", [(0, 1), ("no", "yes")], ids=str)
def test_positive_chooses_the_other_label(model, labels, rng):
    data = model.data(rng)
    data["y"] = np.array(labels)[data["y"].astype(int)]
    usual, turned = model.fit(data), model.fit(data, positive=labels[0])
    assert_within_errors(turned.params, -usual.params, usual.se)
    assert np.array_equal(turned.predict_class(data["X"]), usual.predict_class(data["X"]))


@binary_models
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"y": [1, 1, 1, 1]}, r"\by\b"),
        ({"y": [0, 0, 0, 0]}, r"\by\b"),
        ({"y": ["a", "a", "a", "a"]}, r"\by\b"),
        ({"y": [0, 1, 2, 1]}, r"\by\b"),
        ({"y": [0.2, 0.4, 0.9, 0.5]}, r"\by\b"),
        ({"y": ["a", "b", None, "a"]}, r"\by\b"),
        ({"y": [0, 1, 0, 1], "weights": [1, 0, 1, 0]}, r"\by\b"),
        ({"y": [0, 1, 0, 1], "positive": "yes"}, "positive"),
        ({"y": [1, 6, 2, 3], "trials": [5, 5, 5, 5]}, r"(?s)(?=.*trials).*row 1\b"),
        ({"y": [1, 2, -1, 3], "trials": [5, 5, 5, 5]}, r"(?s)(?=.*\by\b).*row 2\b"),
        ({"y": [1, 2, 0, 3], "trials": [5, 5, -5, 5]}, r"(?s)(?=.*trials).*row 2\b"),
        ({"y": [1, 2, 0, 3], "trials": [5, 5, np.nan, 5]}, r"(?s)(?=.*trials).*row 2\b"),
        ({"y": [1, 2, 0, 3], "trials": [5, 5, 5]}, "trials"),
        ({"y": [0, 0, 0, 0], "trials": [5, 5, 5, 5]}, r"\by\b"),
        ({"y": [5, 5, 5, 5], "trials": [5, 5, 5, 5]}, r"\by\b"),
    ],
    ids=str,
)
def test_impossible_outcomes_are_refused(model, arguments, named):
    with pytest.raises(lbcore.InputError, match=named):
        model.fit({"X": [1, 2, 3, 4]}, **arguments)


@binary_models
def test_counts_equal_their_single_trials(model, rng):
    X = synthetic.columns(rng, 40, 2)
    trials = rng.integers(0, 8, 40)  # some rows have none
    successes = rng.binomial(trials, 0.4)
    counted = model.fit({"X": X, "y": successes}, trials=trials)
    y = np.concatenate([np.arange(n) < k for k, n in zip(successes, trials, strict=True)])
    single = model.fit({"X": np.repeat(X, trials, axis=0), "y": y})
    assert_within_errors(counted.params, single.params, single.se)
    assert_allclose(counted.se, single.se, rtol=1e-4)
    constant = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(trials - successes + 1)
    assert counted.loglik == pytest.approx(single.loglik + constant.sum())


@binary_models
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("method", ["auto", "lb", "newton"])
def test_intercept_only_from_a_far_start(model, scale, method, rng):
    y, weights = rng.random(50) < 0.3, rng.uniform(1, 3, 50)
    data = {"X": np.empty((50, 0)), "y": y, "weights": scale * weights}
    fit = model.fit(data, start=[6], method=method)
    link = logit if model.name == "logistic" else ndtri
    assert fit.converged
    assert_allclose(fit.params, [link(np.average(y, weights=weights))], atol=1e-5)
    assert fit.loglik == pytest.approx(fit.null_loglik, rel=1e-9)


@binary_models
def test_one_row_far_in_the_wrong_tail(model, rng):
    x = rng.standard_normal(20_000)
    y = (2 * x + rng.standard_normal(20_000) > 0).astype(float)
    x[0], y[0] = 40, 0
    data = {"X": x[:, None], "y": y}
    expected = binary.newton(model.name, **data)
    fit = model.fit(data)
    assert_within_errors(fit.params, expected.params, expected.se)
    assert_allclose(fit.se, expected.se, rtol=1e-4)
    assert fit.loglik == pytest.approx(expected.loglik, rel=1e-11)
    with pytest.warns(lbcore.ConvergenceWarning):
        at_truth = model.fit(data, start=[0, 2], max_iter=0)
    assert at_truth.loglik == pytest.approx(binary.loglik(model.name, 2 * x, y), rel=1e-12)


@binary_models
def test_scoring_far_into_both_tails(model, rng):
    fit = model.fit(model.data(rng, n_columns=1))
    eta = np.array([-1000, -30, -8, 0, 8, 30, 1000])
    rows = ((eta - fit.intercept) / fit.coef[0])[:, None]
    assert_allclose(fit.predict_linear(rows), eta, atol=1e-9)
    assert_allclose(fit.predict(rows), synthetic.MEAN_FUNCTIONS[model.name](eta), rtol=1e-9)


@binary_models
def test_more_columns_than_rows(model, rng):
    data = {"X": rng.standard_normal((8, 20)), "y": np.arange(8) % 2}
    with pytest.warns(lbcore.SeparationWarning), pytest.warns(lbcore.AliasWarning):
        fit = model.fit(data)
    assert list(fit.aliased) == [f"x{j}" for j in range(7, 20)]
    assert fit.status == "separated"
    ridge, expected = model.fit(data, l2=1), binary.newton(model.name, **data, l2=1)
    assert not ridge.aliased
    assert_within_errors(ridge.params, expected.params, expected.se)


@binary_models
@pytest.mark.parametrize("size", [1e9, 1e15, 1e30])
def test_an_enormous_entry_on_the_right_side_changes_nothing(model, size, rng):
    x = rng.standard_normal((300, 2))
    y = x[:, 0] + rng.logistic(size=300) > 0
    fit = model.fit({"X": np.vstack([x, [size, 0]]), "y": np.append(y, True)})
    plain = model.fit({"X": x, "y": y})
    assert fit.converged
    assert_within_errors(fit.params, plain.params, plain.se)


@binary_models
@pytest.mark.parametrize("size", [1e-12, 1e6, 1e12])
def test_a_separating_column_is_named_in_any_units(model, size, rng):
    data = model.data(rng, 2000)
    flag = (data["y"] == 1) & (np.arange(2000) < 12)
    with pytest.warns(lbcore.SeparationWarning):
        fit = model.fit(data, X=np.column_stack([data["X"], size * flag]))
    assert fit.infinite == ("x3",)


@binary_models
def test_an_offset_that_saturates_every_row(model, rng):
    for size in 10 ** rng.uniform(1, 3.5, 20):
        data = model.data(rng, 80)
        plain, fit = model.fit(data), model.fit(data, offset=size * data["X"][:, 2])
        assert fit.converged
        assert_within_errors(fit.params + np.array([0, 0, 0, size]), plain.params, plain.se)
