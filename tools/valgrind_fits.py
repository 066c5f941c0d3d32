"""Small fits of every model, by every route that has compiled code, for test_valgrind.sh.

The test suite would take hours there. Sizes are odd, so that every vector loop has a remainder.
"""

import os
import pickle
import typing
import warnings

import dask.array as da
import numpy as np
from scipy import sparse
from support import batches
from support.models import BY_NAME, FAMILIES, MODELS

import lbcore
from lbcore._models.registry import MODELS as REGISTRY
from lbcore._types import LogisticMethod

N_ROWS = 283
rng = np.random.default_rng(0)


def single(model, data):
    yield model.fit(data)
    yield model.fit(data, l2=1, cov="robust", method="newton")
    yield model.fit(data, l1=2)
    yield model.fit(data, X=np.column_stack([data["X"], data["X"][:, 0]]))


def many(model, data):
    yield batches.many(model, data, groups=np.arange(N_ROWS) % 3)


def screen(model, data):
    yield batches.screen(model, data, rng.binomial(2, 0.3, (N_ROWS, 11)).astype(float))


def path(model, data):
    X, y, others = batches.leading(model.settings | data)
    yield lbcore.fit_path(model.name, X, y, penalties=5, **others)


def dask(model, data):
    yield model.fit(data, X=da.from_array(data["X"], chunks=(150, -1)))


def scorer(model, data):
    fit = model.fit(data)
    yield fit.predict(data["X"]), fit.scorer()(data["X"][0])


def every_route():
    for name, model in BY_NAME.items():
        data = model.data(rng, N_ROWS)
        refusals = REGISTRY["glm" if name in FAMILIES else name].refusals
        for route in (single, many, screen, path, dask, scorer):
            if route.__name__ not in refusals:
                yield from route(model, data)


def every_storage():
    for model in MODELS.values():
        data = model.data(rng, N_ROWS, 5)
        X = data["X"]
        table = {
            "u": X[:, 0],
            "a": rng.choice([*"abc"], N_ROWS),
            "b": rng.choice([*"defgh"], N_ROWS),
        }
        thinned = sparse.csr_array(X * (X > 0.5))
        for stored in (X.T.copy().T, X.astype("f4"), X[:, ::2], X > 0, thinned, table):
            fit = model.fit(data, X=stored)
            yield fit, fit.predict(stored)
        yield model.fit(data | batches.extras(model, rng, N_ROWS))


def large_tables():
    """Large enough for threads, a pilot, more columns than rows, a coarse copy, repeated rows."""
    for model in MODELS.values():
        yield model.fit(model.data(rng, 20_003, 9), threads=2)
        wide = model.data(rng, 37, 301)
        yield model.fit(wide, l2=1, cov=None), *path(model, wide)
    logistic = MODELS["logistic"]
    yield logistic.fit(logistic.data(rng, 4_099, 131), cov=None)
    data = logistic.data(rng, 20_003)
    yield logistic.fit(data, X=data["X"].round())


def absorbed_effects():
    factors = {"firm": rng.integers(0, 23, N_ROWS), "year": rng.integers(0, 7, N_ROWS)}
    for name in ("logistic", "probit", "poisson", "gaussian", "gamma"):
        model = BY_NAME[name]
        data = model.data(rng, N_ROWS)
        yield model.fit(data, absorb=factors["firm"])
        yield model.fit(data, absorb=factors, cluster=factors["firm"])


def options_of_one_model():
    logistic, cox = MODELS["logistic"], MODELS["cox"]
    data = logistic.data(rng, N_ROWS)
    X, y = data["X"], data["y"]
    for method in typing.get_args(LogisticMethod):
        yield logistic.fit(data, method=method)
    yield logistic.fit(data, cov="HC3")
    yield logistic.fit(data, firth=True)
    yield logistic.fit(data, y=X[:, 0] > 0)
    yield lbcore.fit_many("logistic", X, np.stack([y, 1 - y, y[::-1]]))
    yield lbcore.fit_path("logistic", X, y, penalties=5, cv=3)
    table = {"y": y, "u": X[:, 0], "v": X[:, 1], "a": rng.choice([*"abc"], N_ROWS)}
    fit = lbcore.fit_logistic("y ~ ns(u, df=3) + a * v", table)
    yield fit, fit.marginal_effects(table), fit.predict_interval(table)

    data = cox.data(rng, N_ROWS)
    data["time"] = np.ceil(10 * data["time"])
    for options in ({"ties": "breslow"}, {"ties": "exact"}, {"firth": True}):
        yield cox.fit(data, **options)
    fit, rows = cox.fit(data), data.values()
    yield fit.concordance(*rows), fit.residuals(*rows), fit.test_proportional_hazards(*rows)
    yield fit.predict_survival_interval(X[:3], [1, 5])


def other_objectives():
    points = rng.normal(rng.choice([-2.0, 0.0, 2.0], N_ROWS))
    yield lbcore.fit_mixture(np.exp(-0.5 * (points[:, None] - np.linspace(-3, 3, 7)) ** 2))
    yield lbcore.maximize(lambda x: -np.cosh(x - 1).sum(), lambda x: -np.sinh(x - 1), [0.0, 2.0])


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    with open(os.devnull, "wb", buffering=0) as sink:
        for group in (
            every_route,
            every_storage,
            large_tables,
            absorbed_effects,
            options_of_one_model,
            other_objectives,
        ):
            # valgrind objects only when a branch or a system call uses an uninitialised value.
            sizes = [sink.write(pickle.dumps(result)) for result in group()]
            print(f"{group.__name__}: {len(sizes)} results", flush=True)
