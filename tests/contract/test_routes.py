"""Every registered model, on every route: the single fit's answer, or the refusal it declares."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import batches, onnx_runtime
from support.models import BY_NAME, FAMILIES, Model, assert_same_fit, take
from support.partitions import synchronous  # noqa: F401
from support.served import assert_identical

import lbcore
import lbcore.sklearn
from lbcore._families import FAMILIES as DECLARED_FAMILIES
from lbcore._links import GLM_LINKS
from lbcore._models.registry import MODELS as REGISTRY

ESTIMATORS = {
    "logistic": "LogisticRegression",
    "probit": "ProbitRegression",
    "multinomial": "LogisticRegression",
    "ordinal": "OrdinalRegression",
    "poisson": "PoissonRegression",
    "cox": "CoxRegression",
}
N_ROWS = 400


def problem(name, rng):
    if name != "mixture":
        model = BY_NAME[name]
        return model, model.data(rng, N_ROWS)
    points = rng.normal(rng.choice([-2.0, 0.0, 2.0], N_ROWS))
    return Model(name, None), {"X": np.exp(-0.5 * (points[:, None] - [-2, 0, 2]) ** 2)}


def with_response(data):
    """For the calls that ask for a response before they look at the model."""
    return data if len(data) > 1 else data | {"y": np.ones(N_ROWS)}


def single(model, data, fit, _):
    assert_same_fit(fit, model.fit(data, method="newton"))
    assert fit.deviance < fit.null_deviance if model.settings else fit.loglik > fit.null_loglik


def many(model, data, *_):
    groups = np.arange(N_ROWS) % 2
    fits = batches.many(model, with_response(data), groups=groups)
    for group in (0, 1):
        batches.assert_equals_single(fits[group], model.fit(take(data, groups == group)))


def screen(model, data, fit, _):
    fits = batches.screen(model, with_response(data), data["X"][:, -1:], X=data["X"][:, :-1])
    batches.assert_equals_single(fits[0], fit, baseline=False)


def path(model, data, *_):
    X, y, others = batches.leading(with_response(data))
    options = {"penalties": [9, 3], "tol": 1e-12, **others, **model.settings}
    last = lbcore.fit_path(model.name, X, y, **options)[-1]
    assert_allclose(last.params, model.fit(data, l1=3).params, atol=1e-5)


def dask(model, data, fit, _):
    X = dd.from_pandas(pd.DataFrame(data["X"]), npartitions=3)
    assert_same_fit(model.fit(data, X=X), fit)


def file(model, data, fit, folder):
    fit.save(folder / "model.json")
    assert_identical(lbcore.load(folder / "model.json"), fit)


def pickled(model, data, fit, _):
    assert_identical(pickle.loads(pickle.dumps(fit)), fit)


def scorer(model, data, fit, _):
    assert_allclose(list(map(fit.scorer(), data["X"])), fit.predict(data["X"]), rtol=1e-12)


def onnx(model, data, fit, _):
    assert_allclose(onnx_runtime.run(fit, data["X"]), fit.predict(data["X"]), rtol=1e-12)


def estimator(model, data, fit, _):
    X, y, _ = batches.leading(data)
    if model.settings:
        built = lbcore.sklearn.GeneralizedLinearRegression(family=model.name, **model.settings)
    else:
        built = getattr(lbcore.sklearn, ESTIMATORS[model.name])()
    fitted = built.set_params(l2=0).fit(X, np.transpose(y))
    assert type(fitted.fit_) is type(fit)
    assert_same_fit(fitted.fit_, fit)


def test_every_family_and_link_is_tried():
    assert {model.name for model in FAMILIES.values()} == set(DECLARED_FAMILIES)
    assert {model.settings["link"] for model in FAMILIES.values()} == set(GLM_LINKS)


@pytest.mark.parametrize(
    "route", [single, many, screen, path, dask, file, pickled, scorer, onnx, estimator]
)
@pytest.mark.parametrize("name", [*(name for name in REGISTRY if name != "glm"), *FAMILIES])
def test_a_route(name, route, rng, tmp_path):
    model, data = problem(name, rng)
    fit = model.fit(data)
    if name in FAMILIES or route.__name__ not in REGISTRY[name].refusals:
        route(model, data, fit, tmp_path)
    elif route is estimator:
        assert name not in ESTIMATORS
    else:
        reason = "Dask" if route is dask else REGISTRY[name].refusals[route.__name__]
        with pytest.raises(lbcore.InputError, match=reason):
            route(model, data, fit, tmp_path)
