"""Models of real data frames. R is given each factor's codes, and makes its own dummies."""

import functools

import numpy as np
from support.datasets import load


@functools.cache
def problems():
    """For each name, the model and the arguments of its fit."""
    visits = load("AER", "NMES1988")
    people = visits[["age", "health", "chronic", "region", "income", "gender"]]
    veterans = load("survival", "veteran")
    survival = {
        "X": veterans[["karno", "celltype", "age"]],
        "time": veterans["time"],
        "event": veterans["status"],
    }
    found = {"cox": ("cox", survival)}
    for model, y in [
        ("logistic", visits["insurance"] == "yes"),
        ("poisson", visits["visits"]),
        ("multinomial", np.minimum(visits["hospital"], 2)),
    ]:
        found[model] = model, {"X": people, "y": y}
        found[f"{model}, no intercept"] = model, {"X": people, "y": y, "intercept": False}
    return found


def _case(model, X, intercept=True, **outcome):
    factors = list(X.select_dtypes(exclude="number"))
    coded = X.assign(**{name: X[name].astype("category").cat.codes for name in factors})
    return {
        "model": model,
        "X": coded.to_numpy(float),
        "factors": [X.columns.get_loc(name) + 1 for name in factors],
        "intercept": intercept,
        **{key: np.array(values, dtype=float) for key, values in outcome.items()},
    }


def cases():
    return {name: _case(model, **arguments) for name, (model, arguments) in problems().items()}
