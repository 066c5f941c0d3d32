"""The estimators of lbcore.sklearn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support.models import MODELS, every_model

import lbcore
from lbcore.sklearn import CoxRegression, LogisticRegression, PoissonRegression, ProbitRegression

ESTIMATORS = {
    "logistic": LogisticRegression,
    "multinomial": LogisticRegression,
    "probit": ProbitRegression,
    "poisson": PoissonRegression,
    "cox": CoxRegression,
}


def target(data):
    return data["y"] if "y" in data else np.column_stack([data["time"], data["event"]])


@parametrize_with_checks(
    [LogisticRegression(), ProbitRegression(), PoissonRegression(), LogisticRegression(l1=0.5)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@every_model
def test_a_search_over_a_pipeline(model, rng):
    data = model.data(rng)
    pipeline = make_pipeline(StandardScaler(), ESTIMATORS[model.name]())
    name = pipeline.steps[-1][0]
    grid = {f"{name}__l2": [[0, 0, 0], [1e6, 1e6, 0]]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(data["X"], target(data))
    assert search.best_index_ == 0
    direct = model.fit(data, X=StandardScaler().fit_transform(data["X"]), tol=1e-16)
    assert_allclose(np.squeeze(search.best_estimator_[-1].coef_), direct.coef, rtol=1e-9)
    copy = pickle.loads(pickle.dumps(search))
    assert_allclose(copy.predict(data["X"]), search.predict(data["X"]))


@every_model
def test_frames_keep_their_names_and_factors(model, rng):
    data = model.data(rng)
    X = pd.DataFrame({"age": data["X"][:, 0], "site": rng.choice(["a", "b"], 200)})
    weights = rng.integers(3, size=200)
    estimator = ESTIMATORS[model.name](l2=2).fit(X, target(data), sample_weight=weights)
    assert estimator.feature_names_in_.tolist() == ["age", "site"]
    assert estimator.fit_.names[-2:] == ("age", "site[b]")
    assert_allclose(
        estimator.fit_.params, model.fit(data, X=X, weights=weights, l2=2).params, atol=1e-5
    )
    assert len(estimator.predict(X)) == 200
    with pytest.raises(lbcore.InputError, match="indexes"):
        estimator.fit(X, pd.DataFrame(target(data)).squeeze()[::-1])


@pytest.mark.parametrize("name", ["logistic", "multinomial", "poisson"])
def test_scikit_learn_s_own_models_agree(name, rng):
    X, y = MODELS[name].data(rng).values()
    options = {"solver": "newton-cholesky", "tol": 1e-12}
    if name == "poisson":
        theirs = linear_model.PoissonRegressor(alpha=4 / len(X), **options).fit(X, y)
    else:
        theirs = linear_model.LogisticRegression(C=1 / 4, **options).fit(X, y)
    ours = ESTIMATORS[name](l2=4).fit(X, y)
    for name in ("coef_", "intercept_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=1e-5)


def test_forms_of_a_survival_target(rng):
    X, time, event = MODELS["cox"].data(rng).values()
    fit = lbcore.fit_cox(X, time, event, ties="breslow")
    for y in (
        np.column_stack([time, event]).tolist(),
        np.rec.fromarrays([event == 1, time], names="died,days"),
        pd.DataFrame({"days": time, "died": event}),
        pd.DataFrame({"event": event, "time": time}),
    ):
        estimator = CoxRegression(ties="breslow", l2=0, tol=1e-10).fit(X, y)
        assert_allclose(estimator.predict_survival(X, [1]), fit.predict_survival(X, [1]))
        assert estimator.score(X, y) == fit.concordance(X, time, event)
    with pytest.raises(lbcore.InputError, match="two columns"):
        CoxRegression().fit(X, time)


@every_model
def test_l1_reaches_the_fit(model, rng):
    data = model.data(rng, 200, 10)
    coef = ESTIMATORS[model.name](l1=15, l2=0).fit(data["X"], target(data)).coef_
    assert 0 < np.count_nonzero(coef) < coef.size
    assert_allclose(np.squeeze(coef), model.fit(data, l1=15).coef, atol=1e-5)
