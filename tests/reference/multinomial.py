"""Multinomial problems on real data. A case holds the arguments of the fit."""

import functools

import numpy as np
from support.datasets import design, load


def _labelled(package, item, columns, outcome):
    frame = load(package, item).dropna(subset=[*columns, outcome])
    codes = np.unique(frame[outcome], return_inverse=True)[1]
    return {"X": design(frame, columns), "y": codes.astype(float)}


@functools.cache
def cases():
    work = _labelled("carData", "Womenlf", ["hincome", "children", "region"], "partic")
    housing = load("MASS", "housing")
    cells = housing.pivot_table("Freq", ["Infl", "Type", "Cont"], "Sat").reset_index()
    rows = np.arange(len(work["y"]))
    return {
        "work": work,
        "vote": _labelled("carData", "Chile", ["age", "income", "statusquo", "sex"], "vote"),
        "weights": _labelled("MASS", "housing", ["Infl", "Type", "Cont"], "Sat")
        | {"weights": np.array(housing["Freq"], dtype=float)},
        "counts": {
            "X": design(cells, ["Infl", "Type", "Cont"]),
            "y": np.array(cells[["Low", "Medium", "High"]], dtype=float),
        },
        "offset": work | {"offset": np.sin(np.outer(rows, [1, 2, 3])) / 2},
        "no intercept": work | {"intercept": False},
    }
