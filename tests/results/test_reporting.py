"""Frames, likelihood-ratio tests and plots."""

import importlib
import io
import sys

import mpmath
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.models import MODELS, every_model, take
from support.served import case, every_kind

import lbcore
from lbcore import InputError


@pytest.fixture
def ax():
    return Figure().subplots()


@every_kind
@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
def test_a_frame_of_the_estimates(name, backend):
    fit = case(name).fit
    frame = fit.to_frame(level=0.9, backend=backend)
    assert type(frame).__module__.startswith(backend)
    lower, upper = fit.conf_int(level=0.9).reshape(-1, 2).T
    expected = {"estimate": fit.params, "se": fit.se, "p_value": fit.p_values}
    for heading, values in (expected | {"lower": lower, "upper": upper}).items():
        assert_array_equal(np.asarray(frame[heading]), values.ravel())
    assert tuple(np.asarray(frame["name"])[-len(fit.names) :]) == fit.names
    if name == "multinomial":
        assert tuple(np.asarray(frame["class"])[:: len(fit.names)]) == fit.classes


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_was_not_estimated_is_marked(ax):
    X = {"a": [1, 2, 3, 4, 5, 1], "$b^$": [2, 4, 6, 8, 10, 2], "c": [0, 0, 0, 0, 0, 1]}
    fit = lbcore.fit_logistic(X, [0, 1, 0, 1, 0, 1], cov=None)
    frame = fit.to_frame()
    assert list(frame) == ["name", "estimate", "status"]
    assert frame["status"].tolist() == ["estimated", "estimated", "aliased", "infinite"]
    fit.plot_coefficients(ax=ax)
    assert_array_equal(ax.lines[-1].get_xdata(), [fit.coef[0], np.nan, np.nan])
    assert ax.get_yticklabels()[2].get_text() == "c (infinite)"
    ax.figure.savefig(io.BytesIO())  # fails if the name is read as a formula


def test_the_likelihood_ratio_of_a_table_is_the_g_test():
    table = np.array([[12, 5, 9], [7, 14, 3], [4, 6, 11]])
    X = pd.DataFrame({"group": ["a", "b", "c"]})
    result = lbcore.fit_multinomial(X, table).likelihood_ratio_test(
        lbcore.fit_multinomial(np.empty((3, 0)), table)
    )
    expected = stats.chi2_contingency(table, lambda_="log-likelihood")
    assert result.df == expected.dof
    assert_allclose([result.statistic, result.p_value], [expected.statistic, expected.pvalue], 1e-8)


@every_model
def test_nested_fits_in_either_order(model, rng):
    data = model.data(rng)
    large, small = model.fit(data), model.fit(data, X=data["X"][:, :1])
    df, gain = 4 if model.name == "multinomial" else 2, large.loglik - small.loglik
    tail = float(mpmath.gammainc(df / 2, gain, regularized=True))
    for result in (large.likelihood_ratio_test(small), small.likelihood_ratio_test(large)):
        assert (result.statistic, result.df) == (2 * gain, df)
        assert result.p_value == pytest.approx(tail, rel=1e-10, abs=0)


@every_model
@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
def test_fits_that_cannot_be_compared(model, rng):
    data = model.data(rng)
    X = data["X"]
    large = model.fit(data, X=dict(zip("abc", X.T, strict=True)))
    data["X"] = X[:, :2]
    for other, message in [
        (large, "same number of parameters"),
        (None, "another"),
        (case("mixture").fit, "another"),
        (model.fit(take(data, slice(150))), "numbers of rows"),
        (model.fit(data, weights=rng.uniform(1, 2, len(X))), "null log-likelihoods"),
        (model.fit(data, offset=model.offset(rng, len(X))), "offsets"),
        (model.fit(data, l2=1), "penalised"),
        (model.fit(data, max_iter=0), "max_iter"),
        (model.fit(data, cluster=np.arange(len(X)) % 30), "clustered"),
        (model.fit(data, X={"d": X[:, 0]}), "lacks the column 'd'"),
        (model.fit(data, X=rng.normal(size=(len(X), 4))), "lower log-likelihood"),
    ]:
        with pytest.raises(InputError, match=message):
            large.likelihood_ratio_test(other)


def test_mixtures_have_no_likelihood_ratio_test():
    with pytest.raises(InputError, match="boundary"):
        case("mixture").fit.likelihood_ratio_test(case("mixture", False).fit)


@every_kind
def test_the_coefficient_plot(name, ax):
    fit = case(name, False).fit
    assert fit.plot_coefficients(level=0.8, ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x0", "x1", "x2"]
    assert_array_equal(ax.lines[-1].get_xdata(), np.atleast_2d(fit.coef)[-1])
    first = ax.collections[-1].get_segments()[0]
    assert_array_equal(first[:, 0], fit.conf_int(level=0.8).reshape(-1, 2)[-3])


@every_kind
def test_the_convergence_plot(name, ax):
    objective = case(name).fit.trace.objective
    gaps = case(name).fit.plot_convergence(ax=ax).lines[0].get_ydata()
    assert_array_equal(np.nan_to_num(gaps), objective.max() - objective)
    with pytest.raises(InputError, match="trace=True"):
        case(name, False).fit.plot_convergence(ax=ax)


def test_survival_curves(ax):
    fit, X = case("cox").fit, case("cox").X[:2]
    options = {"strata": ["b", "a"], "offset": 0}
    fit.plot_survival(X, labels=["first", "second"], ax=ax, **options)
    times = ax.lines[0].get_xdata()
    assert_allclose(
        [each.get_ydata() for each in ax.lines], fit.predict_survival(X, times, **options)
    )
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["first", "second"]
    with pytest.raises(InputError, match="labels"):
        fit.plot_survival(X, labels=["one"], ax=ax, **options)


@pytest.mark.parametrize(
    ("module", "action", "remedy"),
    [
        ("onnx", lambda fit: fit.to_onnx(), r"lbcore\[onnx\]"),
        ("matplotlib.pyplot", lambda fit: fit.plot_coefficients(), r"lbcore\[plot\]"),
        ("pandas", lambda fit: fit.to_frame(), "install pandas"),
        ("sklearn", lambda _: importlib.import_module("lbcore.sklearn"), r"lbcore\[sklearn\]"),
    ],
)
def test_a_missing_extra_is_named(module, action, remedy, monkeypatch, rng):
    fit = MODELS["logistic"].fit(MODELS["logistic"].data(rng))
    monkeypatch.delitem(sys.modules, "lbcore.sklearn", raising=False)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=remedy):
        action(fit)
