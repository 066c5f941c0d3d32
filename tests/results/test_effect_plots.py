"""The numbers that the plots of an effect and of calibration draw."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import sparse, stats
from support.formulas import table

import lbcore
from lbcore import InputError

FRAME = table(300)


@pytest.fixture
def ax():
    return Figure().subplots()


def bars(ax):
    return np.array(ax.collections[0].get_segments())[:, :, 1]


def test_the_curve_is_the_average_prediction(ax):
    fit = lbcore.fit_multinomial("a ~ ns(x, 2) * b + z", FRAME)
    x, drawn = fit.plot_effect(FRAME, "x", ax=ax).lines[2].get_data()
    assert (x[0], x[-1]) == (FRAME["x"].min(), FRAME["x"].max())
    assert_allclose(drawn[::20], [fit.predict(FRAME.assign(x=v))[:, 2].mean() for v in x[::20]])


@pytest.mark.parametrize("function", [lbcore.fit_logistic, lbcore.fit_poisson, lbcore.fit_glm])
def test_one_row_has_the_band_of_predict_interval(function, ax):
    X = FRAME[["x", "z"]].to_numpy()
    fit = function(X, FRAME["y"])
    fit.plot_effect(sparse.csr_array(X[:1]), "x1", values=[1, 2], level=0.8, ax=ax)
    expected = fit.predict_interval([[X[0, 0], 1], [X[0, 0], 2]], level=0.8)
    assert_allclose(np.unique(ax.collections[0].get_paths()[0].vertices[:, 1]), np.unique(expected))


def test_a_cox_fit_shows_hazard_ratios(ax):
    fit = lbcore.fit_cox("Surv(time, y) ~ x + a + strata(b)", FRAME)
    fit.plot_effect(FRAME, "a", ax=ax)
    assert_allclose(bars(ax), [[1, 1], *np.exp(fit.conf_int()[1:])])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["p", "q", "r"]


def test_groups_have_their_shares_with_wilson_intervals(ax):
    fit = lbcore.fit_logistic("b ~ x + z", FRAME)
    expected, observed = fit.plot_calibration(FRAME, bins=5, ax=ax).lines[0].get_data()
    groups = np.argsort(fit.predict(FRAME)).reshape(5, 60)
    counts = (FRAME["b"] == "yes").to_numpy()[groups].sum(axis=1)
    assert_allclose([expected, observed], [fit.predict(FRAME)[groups].mean(axis=1), counts / 60])
    assert_allclose(
        bars(ax), [stats.binomtest(k, 60).proportion_ci(method="wilson") for k in counts]
    )


@pytest.mark.parametrize(
    ("function", "text", "options"),
    [
        (lbcore.fit_logistic, "cbind(count, k) ~ c", {}),
        (lbcore.fit_poisson, "count ~ c", {"weights": "size"}),
        (lbcore.fit_multinomial, "a ~ c", {}),
        (lbcore.fit_multinomial, "cbind(count, k, w) ~ c", {}),
    ],
)
def test_a_saturated_model_lies_on_the_line(function, text, options, ax):
    function(text, FRAME, **options).plot_calibration(FRAME, ax=ax, **options)
    for line in ax.lines[:-1]:
        assert len(line.get_xdata()) == 4
        assert_allclose(*line.get_data(), rtol=1e-5)


def test_refusals(ax):
    X = FRAME[["x", "a"]]
    fit = lbcore.fit_logistic(X, FRAME["b"])
    calls = {
        "not one of the fit's": lambda: fit.plot_effect(X, "z", ax=ax),
        "no range": lambda: fit.plot_effect(X[:1], "x", ax=ax),
        "must be levels": lambda: fit.plot_effect(X, "a", values=["z"], ax=ax),
        "y is needed": lambda: fit.plot_calibration(X, ax=ax),
        "no class": lambda: fit.plot_calibration(X, FRAME["c"], ax=ax),
        "missing value": lambda: fit.plot_calibration(X, FRAME["b"].where(X["x"] < 1), ax=ax),
    }
    for message, call in calls.items():
        with pytest.raises(InputError, match=message):
            call()
