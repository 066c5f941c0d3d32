"""GeneralizedLinearRegression."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.glm import problems
from sklearn import linear_model
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import synthetic

import lbcore
from lbcore.sklearn import GeneralizedLinearRegression, PoissonRegression

OPTIONS = ("family", "link", "power", "theta")
CASES = [
    name for name, data in problems().items() if data.keys() <= {*OPTIONS, "X", "y", "weights"}
]


@pytest.fixture
def sizes(rng):
    X = synthetic.columns(rng, 200, 3)
    return X, rng.gamma(3, np.exp(synthetic.predictor(rng, X, signal=0.5)))


@parametrize_with_checks(
    [GeneralizedLinearRegression(), GeneralizedLinearRegression(family="tweedie", power=1.5)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("case", CASES)
def test_the_score_is_the_share_of_r_s_deviance(case):
    data, r = problems()[case], from_r("glm")[case]
    estimator = GeneralizedLinearRegression(l2=0, **{k: data[k] for k in OPTIONS if k in data})
    rows = data["X"], data["y"], data.get("weights")
    expected = 1 - r["deviance"] / r["null_deviance"]
    assert estimator.fit(*rows).score(*rows) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, linear_model.Ridge(alpha=40)),
        ({"family": "gamma"}, linear_model.GammaRegressor(alpha=0.2, tol=1e-10)),
        (
            {"family": "tweedie", "power": 1.3},
            linear_model.TweedieRegressor(power=1.3, alpha=0.2, tol=1e-10),
        ),
    ],
)
def test_scikit_learn_s_own_models_agree(options, theirs, sizes):
    ours, theirs = (
        GeneralizedLinearRegression(l2=40, **options).fit(*sizes),
        clone(theirs).fit(*sizes),
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_allclose(ours.predict(sizes[0]), theirs.predict(sizes[0]), rtol=1e-5)
    assert ours.score(*sizes) == pytest.approx(theirs.score(*sizes), abs=1e-6)


def test_a_search_over_links_survives_pickling(sizes):
    X, y = pd.DataFrame(sizes[0]).add_prefix("x"), sizes[1]
    grid = {"link": ["log", "sqrt"], "l2": [0, 1e6]}
    search = GridSearchCV(GeneralizedLinearRegression(family="gamma"), grid, cv=3).fit(X, y)
    assert search.best_params_["l2"] == 0
    assert search.best_estimator_.fit_.link == search.best_params_["link"]
    assert_allclose(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))


@pytest.mark.parametrize("labels", [("no", "yes"), (False, True)])
def test_a_binomial_target_may_hold_labels(labels, rng):
    X = synthetic.columns(rng, 200, 3)
    codes = synthetic.binary_outcome(rng, X).astype(int)
    y, estimator = np.array(labels)[codes], GeneralizedLinearRegression(family="binomial")
    assert estimator.fit(X, y).score(X, y) == pytest.approx(
        clone(estimator).fit(X, codes).score(X, codes)
    )
    with pytest.raises(lbcore.InputError, match="row 0"):
        estimator.score(X, codes + 2)


def test_an_infinite_theta_is_scored_as_poisson(rng):
    X, y = synthetic.columns(rng, 200, 3), rng.binomial(6, 0.5, 200)
    with pytest.warns(UserWarning, match="overdispersed"):
        estimator = GeneralizedLinearRegression(family="negative_binomial").fit(X, y)
    assert estimator.score(X, y) == pytest.approx(PoissonRegression().fit(X, y).score(X, y))


@pytest.mark.parametrize(("family", "bad"), [("binomial", 2), ("negative_binomial", -1)])
def test_a_target_outside_the_family_is_not_scored(family, bad, rng):
    X, y = synthetic.columns(rng, 200, 3), rng.geometric(0.2, 200)
    y = np.minimum(y - 1, 1) if family == "binomial" else y
    estimator = GeneralizedLinearRegression(family=family).fit(X, y)
    y[7] = bad
    with pytest.raises(lbcore.InputError, match="row 7"):
        estimator.score(X, y)


@pytest.mark.parametrize(
    "options", [{"family": "normal"}, {"link": "exp"}, {"power": 1.5}], ids=str
)
def test_a_bad_option_is_named(options, sizes):
    with pytest.raises(lbcore.InputError, match=next(iter(options))):
        GeneralizedLinearRegression(**options).fit(*sizes)
