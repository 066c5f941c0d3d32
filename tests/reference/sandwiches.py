"""Real data for the sandwich covariances. A case has a model's name and its fit's arguments."""

import functools

import numpy as np
from support.datasets import load, problem


def _ways(package, item, *columns):
    frame = load(package, item)
    return np.column_stack([frame[name].factorize()[0] for name in columns]).astype(float)


@functools.cache
def cases():
    petersen = problem("sandwich", "PetersenCL", ["x"], y="y")
    epilepsy = problem("MASS", "epil", ["trt", "base", "age"], y="y")
    epilepsy["cluster"] = _ways("MASS", "epil", "subject", "period")
    births = problem("MASS", "birthwt", ["age", "lwt", "smoke"], y="low")
    births["cluster"] = _ways("MASS", "birthwt", "age", "lwt", "ftv")
    cars = problem("datasets", "mtcars", ["wt", "hp"], y="mpg", weights="gear")
    cars["cluster"] = _ways("datasets", "mtcars", "carb")[:, 0]
    insurance = problem("MASS", "Insurance", ["Group", "Age"], y="Claims", exposure="Holders")
    cancer = problem(
        "datasets", "esoph", ["agegp", "alcgp"], y="ncases", trials="ncases + ncontrols"
    )
    eyes = problem("survival", "retinopathy", ["trt", "risk"], time="futime", event="status")
    eyes["cluster"] = _ways("survival", "retinopathy", "id", "age")
    aliased = epilepsy | {"X": epilepsy["X"][:, [0, 1, 0, 2]]}
    return {
        "firms and years": petersen
        | {"family": "gaussian", "link": "identity"}
        | {"cluster": _ways("sandwich", "PetersenCL", "firm", "year")},
        "weighted": cars | {"family": "gaussian", "link": "identity"},
        "gamma": cars | {"family": "gamma", "link": "log"},
        "three ways": births | {"family": "binomial", "link": "logit"},
        "probit": births | {"family": "binomial", "link": "probit"},
        "trials": cancer | {"family": "binomial", "link": "cloglog"},
        "exposure": insurance | {"family": "quasipoisson", "link": "log"},
        "aliased": aliased | {"family": "poisson", "link": "log"},
        "negative binomial": epilepsy | {"family": "negative_binomial", "link": "log"},
        "cox": eyes | {"family": "cox"},
    }
