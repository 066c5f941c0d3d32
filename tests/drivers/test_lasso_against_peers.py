"""Objectives, penalty scales and cross-validation against glmnet's and scikit-learn's."""

import functools

import numpy as np
import pytest
from reference import from_r
from reference.lasso import cases
from sklearn.linear_model import LogisticRegression
from support import penalties
from support.models import MODELS

import lbcore

GLMNET = from_r("lasso")
_DATA = ("X", "y", "time", "event", "weights", "offset")


def data_of(name):
    return {key: value for key, value in cases()[name].items() if key in _DATA}


def spreads(data):
    centred = data["X"] - np.average(data["X"], axis=0, weights=data.get("weights"))
    return np.sqrt(np.average(centred**2, axis=0, weights=data.get("weights")))


def path_of(name, **options):
    case = cases()[name] | options
    if case["model"] == "cox":
        case |= {"y": (case.pop("time"), case.pop("event")), "ties": "breslow"}
    return lbcore.fit_path(case.pop("model"), case.pop("X"), case.pop("y"), tol=1e-11, **case)


validated_path = functools.cache(path_of)


@pytest.mark.parametrize("name", GLMNET)
def test_paths_and_single_fits_are_as_good_as_glmnet(name):
    case, data, path = cases()[name], data_of(name), validated_path(name)
    model, ratio = MODELS[case["model"]], case["l1_ratio"]
    theirs = np.zeros(path.params.shape)
    theirs.flat[GLMNET[name]["places"].astype(int)] = GLMNET[name]["values"]
    units = spreads(data) if case["standardize"] else 1
    ties = {"ties": "breslow"} if model.name == "cox" else {}
    for penalty, on_path, params in zip(case["penalties"], path, theirs, strict=True):
        l1, l2 = penalty * ratio * units, penalty * (1 - ratio) * units**2
        intercept, coef = params[..., 0] * model.has_intercept, params[..., model.has_intercept :]
        reached = penalties.objective(model.name, data, intercept, coef, l1, l2)
        for fit in (on_path, model.fit(data, l1=l1, l2=l2, **ties)):
            ours = penalties.objective(model.name, data, fit.intercept, fit.coef, l1, l2)
            assert -1e-9 < ours - reached < 1e-5
            penalties.assert_optimal(model.name, data, fit, l1, l2)
            if name != "glass":  # with six classes and no ridge the maximum is not unique
                np.testing.assert_array_equal(fit.coef != 0, coef != 0)


@pytest.mark.parametrize("name", GLMNET)
def test_the_path_starts_where_glmnet_does(name):
    path = path_of(name, penalties=1, cv=None)
    assert path.penalties[0] == pytest.approx(GLMNET[name]["largest_penalty"], rel=1e-5)


# glmnet clips held-out probabilities at 1e-5, which only these cases never reach.
@pytest.mark.parametrize(
    "name", ["births", "births, probit", "insurance", "genes, kidney", "genes, tissue"]
)
def test_cross_validation_matches_glmnet(name):
    path, expected = validated_path(name), GLMNET[name]
    deviance = 2 * path.cv_loss
    if name == "insurance":  # a deviance has the saturated model taken off
        np.testing.assert_allclose(np.diff(deviance), np.diff(expected["cv_deviance"]), rtol=1e-4)
    else:
        np.testing.assert_allclose(deviance, expected["cv_deviance"], rtol=1e-4)
        np.testing.assert_allclose(2 * path.cv_se, expected["cv_se"], rtol=1e-3)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("name", "c", "l1_ratio", "step"),
    [("cancer", 0.1, 1, 1), ("glass", 0.2, 0.5, 1), ("genes, kidney", 0.2, 0.9, 4)],
)
def test_as_good_as_scikit_learn(name, c, l1_ratio, step):
    model, data = cases()[name]["model"], data_of(name)
    data["X"] = (data["X"] - data["X"].mean(axis=0)) / spreads(data)
    data = {key: value[::step] for key, value in data.items()}
    theirs = LogisticRegression(
        C=c, l1_ratio=l1_ratio, solver="saga", tol=1e-6, max_iter=2000, random_state=0
    ).fit(data["X"], data["y"])
    l1, l2 = l1_ratio / c, (1 - l1_ratio) / c
    fit = MODELS[model].fit(data, l1=l1, l2=l2)
    ours = penalties.objective(model, data, fit.intercept, fit.coef, l1, l2)
    reached = penalties.objective(model, data, theirs.intercept_, theirs.coef_.squeeze(), l1, l2)
    assert 0 <= ours - reached < 1e-2
