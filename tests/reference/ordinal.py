"""Ordinal problems on real data. A case holds the arguments of the fit."""

import functools

import numpy as np
from support.datasets import design, load


def _ranked(package, item, columns, outcome, order=None, **vectors):
    frame = load(package, item).dropna(subset=[*columns, outcome])
    y = frame[outcome] if order is None else frame[outcome].map(order.index)
    others = {key: np.array(frame[name], dtype=float) for key, name in vectors.items()}
    return {"X": design(frame, columns), "y": np.array(y, dtype=float), **others}


@functools.cache
def cases():
    levels = ["Low", "Medium", "High"]
    housing = _ranked("MASS", "housing", ["Infl", "Type", "Cont"], "Sat", levels, weights="Freq")
    levels = ["Too Little", "About Right", "Too Much"]
    poverty = _ranked("carData", "WVS", ["religion", "degree", "country", "age"], "poverty", levels)
    columns = ["age", "yearsmarried", "religiousness", "gender"]
    marriage = _ranked("AER", "Affairs", columns, "rating")
    columns = ["beauty", "gender", "tenure", "age"]
    teaching = _ranked("AER", "TeachingRatings", columns, "eval", cluster="prof")
    prices = _ranked("MASS", "Boston", ["rm", "lstat", "crim", "chas"], "medv")
    named = {"housing": housing, "poverty": poverty, "marriage": marriage, "teaching": teaching}
    found = {
        f"{name}, {link}": case | {"link": link}
        for name, case in named.items()
        for link in ("logit", "probit", "cloglog")
    }
    return found | {
        "offset": marriage | {"link": "logit", "offset": np.sin(np.arange(len(marriage["y"])))},
        "229 classes": prices | {"link": "logit"},
    }
