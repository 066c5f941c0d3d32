"""Peers that fit several of our models. Each `loglik` takes an intercept and coefficients.

The data stay float64 for everyone, in the memory order that suits each peer; reordering is not
timed. Libraries are imported on use, so that lbcore can be timed without them.
"""

from importlib.util import find_spec

import numpy as np
from support.synthetic import with_ones

from harness.workload import Contender


def quieten_scipy_blas():
    """Hold SciPy's copy of OpenBLAS to one thread, which helps the peers.

    They call it only on small matrices, and its idle threads would spin against those of NumPy's
    copy, which does the heavy work: L-BFGS fits then take about 1.6 times as long.
    """
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    paths = [pool["filepath"] for pool in pools.info() if "scipy.libs" in pool["filepath"]]
    pools.select(filepath=paths).limit(limits=1)


def glum(X, y, loglik, *, family, tol, solver="irls-ls"):
    from glum import GeneralizedLinearRegressor

    X = np.asfortranarray(X)
    model = GeneralizedLinearRegressor(family=family, alpha=0, solver=solver, gradient_tol=tol)
    return Contender(
        f"glum {solver}", lambda: model.fit(X, y), lambda fit: loglik(fit.intercept_, fit.coef_)
    )


def scikit_learn(X, y, loglik, model, *, order="C", library="scikit-learn"):
    X = np.asarray(X, order=order)
    return Contender(
        f"{library} {model.solver}",
        lambda: model.fit(X, y),
        lambda fit: loglik(fit.intercept_, fit.coef_),
    )


def scikit_learn_scaled(X, y, loglik, model, *, library="scikit-learn"):
    """Behind a StandardScaler, without which L-BFGS is far from the maximum on raw columns."""
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    def unscaled_loglik(pipeline):
        scaler, fit = pipeline
        coef = fit.coef_ / scaler.scale_
        return loglik(fit.intercept_ - coef @ scaler.mean_, coef)

    pipeline = make_pipeline(StandardScaler(), model)
    return Contender(
        f"{library} scaled {model.solver}", lambda: pipeline.fit(X, y), unscaled_loglik
    )


def intelex(X, y, loglik, *, tol, l2=1e-9, raw=False):
    """Intel's logistic regression, in a list that is empty where it is not installed.

    Its `tol` is on the summed gradient. It is several times as slow with no penalty at all, so it
    has one that changes nothing.
    """
    if find_spec("sklearnex") is None:
        return []
    from sklearnex.linear_model import LogisticRegression

    model = LogisticRegression(C=1 / l2, tol=tol, max_iter=1000)
    return [(scikit_learn_scaled if raw else scikit_learn)(X, y, loglik, model, library="intelex")]


def statsmodels(X, y, loglik, model_name, *, tol):
    from statsmodels.discrete import discrete_model

    X = np.asfortranarray(with_ones(X))

    def call():
        model = getattr(discrete_model, model_name)(y, X, check_rank=False, hasconst=True)
        fit = model.fit(tol=tol, disp=False)
        return fit.params, fit.bse

    return Contender("statsmodels", call, lambda fit: loglik(fit[0][0], fit[0][1:]), errors=True)
