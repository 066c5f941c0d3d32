"""Profile-likelihood intervals."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from reference import firth, from_r
from scipy.stats import chi2
from support.firth import greatest, penalised
from support.models import MODELS, take

import lbcore

both_models = pytest.mark.parametrize("model", [MODELS["logistic"], MODELS["cox"]], ids=["l", "c"])


@pytest.mark.parametrize("name", from_r("firth"))
def test_firth_limits_agree_with_r(name):
    case, expected = firth.cases()[name], from_r("firth")[name]
    fit = MODELS["cox" if "time" in case else "logistic"].fit(case, firth=True)
    data = {key: value for key, value in case.items() if np.ndim(value)}
    np.testing.assert_allclose(fit.profile_conf_int(**data), expected["limits"], 1e-5, 1e-5)


@both_models
def test_ordinary_limits_are_where_the_likelihood_ratio_test_rejects(model):
    data = model.data(np.random.default_rng(1), 40)
    fit = model.fit(data)
    (limits,) = fit.profile_conf_int(**data, names="x0", level=0.9)
    assert limits[0] < fit.coef[0] < limits[1]
    for limit in limits:
        held = model.fit(data, X=data["X"][:, 1:], offset=limit * data["X"][:, 0])
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(chi2.ppf(0.9, 1), abs=1e-6)


def test_intercept_of_columns_far_from_zero():
    model = MODELS["logistic"]
    data = model.data(np.random.default_rng(2), 60, 2)
    data["X"] += [2000, 50]
    fit = model.fit(data)
    for limit in fit.profile_conf_int(**data)[0]:
        held = model.fit(data, intercept=False, offset=np.full(60, limit))
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(chi2.ppf(0.95, 1), abs=1e-6)


def test_a_single_parameter():
    X, y = np.ones((6, 1)), np.array([0, 1, 1, 1, 1, 1])
    fit = lbcore.fit_logistic(X, y, intercept=False, firth=True)
    shares = 1 / (1 + np.exp(-np.r_[fit.params, fit.profile_conf_int(X, y)[0]]))
    values = 5.5 * np.log(shares) + 1.5 * np.log(1 - shares)
    np.testing.assert_allclose(2 * (values[0] - values[1:]), chi2.ppf(0.95, 1), rtol=1e-7)


@both_models
def test_designs_dropped_rows_and_aliased_columns(model):
    data = model.data(np.random.default_rng(3), 40, 1)
    frame = pd.DataFrame({"x": data["X"][:, 0], "site": list("abcd") * 10})
    dense = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    kept = take(data | {"X": dense}, slice(1, None))
    expected = model.fit(kept, firth=True).profile_conf_int(**kept)
    kept["X"] = scipy.sparse.csr_array(kept["X"])
    np.testing.assert_allclose(model.fit(kept, firth=True).profile_conf_int(**kept), expected, 1e-5)
    frame.loc[0, "x"] = np.nan
    data |= {"X": frame.assign(twice=2 * frame["x"]), "missing": "drop"}
    with pytest.warns(lbcore.AliasWarning):
        limits = model.fit(data, firth=True).profile_conf_int(**data)
    np.testing.assert_allclose(limits, [*expected, [np.nan, np.nan]], 1e-5)


@both_models
def test_other_data_are_refused(model):
    rng = np.random.default_rng(4)
    data = model.data(rng, 50)
    fit = model.fit(data, firth=True, cov=None)
    shuffled = take(data, rng.permutation(50))
    np.testing.assert_allclose(fit.profile_conf_int(**shuffled), fit.profile_conf_int(**data), 1e-6)
    edited = data["X"].copy()
    edited[7, 1] += 0.01
    for other in (take(data, slice(49)), data | {"X": edited}, data | {"weights": np.full(50, 2)}):
        with pytest.raises(lbcore.InputError, match="not the data of the fit"):
            fit.profile_conf_int(**other)
    edited[7, 1] = np.inf
    with pytest.raises(lbcore.InputError, match="row 7"):
        fit.profile_conf_int(**data | {"X": edited})
    with pytest.raises(lbcore.InputError, match="names has 'age'"):
        fit.profile_conf_int(**data, names=["x0", "age"])
    with pytest.raises(lbcore.InputError, match="level"):
        fit.profile_conf_int(**data, level=95)


def test_rescaled_column_is_refused_though_its_estimate_is_zero():
    X, y = np.array([[0.0], [0], [1], [1]]), [0, 1, 0, 1]
    with pytest.raises(lbcore.InputError, match="standard error"):
        lbcore.fit_logistic(X, y, firth=True).profile_conf_int(2 * X, y)


def test_separated_fit_is_sent_to_firth():
    X, y = [[1], [2], [3], [4]], [0, 0, 1, 1]
    with pytest.warns(lbcore.SeparationWarning):
        fit = lbcore.fit_logistic(X, y)
    with pytest.raises(lbcore.InputError, match="firth=True"):
        fit.profile_conf_int(X, y)


def test_local_maximum_is_reported():
    # The offsets give the information two peaks, and the light rows cannot smooth them out.
    X, y = np.ones((2, 1)), [0, 1]
    data = {"offset": [0, -9], "weights": [0.05, 0.2]}
    low, high = (
        lbcore.fit_logistic(X, y, intercept=False, firth=True, start=[b], **data) for b in (0, 9)
    )
    assert low.params[0] < 2 < 8 < high.params[0]
    with pytest.warns(lbcore.ConvergenceWarning, match="local maximum"):
        ((lower, upper),) = low.profile_conf_int(X, y, **data)
    assert lower < 0
    assert np.isnan(upper)


def test_firth_limits_follow_the_highest_ridge():
    columns = [
        [0.3, 0.5, 0.2, 0.7, 0.2, 3.1, 1.1, 0.9],
        [0, 0, 0, 0, 0, 0, 1, 1],
        [0.2, 0.6, 0.1, 3.3, 0.3, 1.9, 1.1, 0.9],
        [1, 0, 0, 0, 0, 0, 0, 1],
    ]
    data = {"X": np.array(columns).T, "y": np.array([1, 0, 1, 1, 0, 0, 0, 1])}
    fit = lbcore.fit_logistic(**data, firth=True)
    floor = penalised(fit.params, **data) - chi2.ppf(0.95, 1) / 2
    uppers = fit.profile_conf_int(**data)[:, 1]
    for j in (0, 2):
        height = greatest(lambda rest, j=j: penalised(np.insert(rest, j, uppers[j]), **data), 4, 30)
        assert height == pytest.approx(floor, abs=1e-5)
