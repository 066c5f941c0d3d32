"""A table with every kind of column, random formulas on it, and a fit's design as a matrix."""

import warnings

import numpy as np
import pandas as pd

import lbcore
from lbcore._core.scoring.predict import predict
from lbcore._data.scoring import read_new_rows
from lbcore._links import LINKS

FACTORS = {"a": ("p", "q", "r"), "b": ("no", "yes"), "c": ("e", "n", "s", "w")}
# Every function, and every way in which a term can be laid out.
EVERYTHING = (
    *("log(z)", "log1p(z):b", "log2(w)", "log10(w):a", "log(w + z, 3)", "exp(x / 3)", "sqrt(z)"),
    *("abs(x)", "pmin(x, 0.5, z)", "pmax(w, 20):flag", "I(x^3 - 2 * z + -w / 7)", "center(u):k"),
    *("I(x > 0 & !(z >= 2) | k == 1)", "I(a == 'q'):z", "I(c != 'n' & x <= z | k != 2 & w < 9)"),
    *("C(c, reference='s')", "factor(k)", "C(pmin(k, 3), reference=2)", "a * b * c", "x:z:u"),
    *("cut(w, c(-Inf, 10, 30, Inf)):b", "cut(k, [1, 2, 5], right=False, labels=['few', 'many'])"),
    *("I(scale(u)^2)", "poly(v, 3)", "poly(z, 2, raw=TRUE):c", "bs(w, df=5, degree=2)", "bs(u)"),
    *("a:ns(u, df=3):b", "ns(x, 2):bs(z, degree=1, df=2)", "poly(x, 2):flag:poly(z, 2)"),
)


def table(n_rows=60, seed=0, spread=1.0):
    """With a larger `spread`, the numbers reach beyond those of the default table."""
    rng = np.random.default_rng(seed)
    columns = {name: rng.choice(levels, n_rows) for name, levels in FACTORS.items()}
    x = spread * rng.normal(size=n_rows)
    columns |= {
        "x": x,
        "z": np.exp(0.6 * spread * rng.normal(size=n_rows)),
        "w": np.ceil(20 * rng.uniform(0, 1.5, n_rows) ** (2 * spread)),
        "u": 50 + spread * rng.uniform(-30, 30, n_rows),
        "v": 2000 + spread * rng.uniform(-10, 10, n_rows),
        "k": rng.integers(1, 5, n_rows),
        "flag": rng.random(n_rows) < 0.4,
        "y": (rng.logistic(size=n_rows) < x).astype(int),
        "count": rng.poisson(np.exp(0.3 * x + 0.5)),
        "time": rng.exponential(np.exp(-0.3 * x)),
        "size": rng.uniform(0.5, 2, n_rows),
    }
    return pd.DataFrame(columns)


def random_terms(rng, atoms, operators, depth=3):
    """A right-hand side, in brackets wherever an operator is nested in another."""
    if not depth or rng.random() < 0.15:
        return str(rng.choice(atoms))
    left, right = (random_terms(rng, atoms, operators, depth - 1) for _ in range(2))
    operator = rng.choice(operators)
    if operator == "^":
        return f"({left} + {right})^{rng.integers(2, 4)}"
    return (
        f"({left} + {right} - {rng.choice(atoms)})"
        if operator == "-"
        else f"({left} {operator} {right})"
    )


def unsolved(right, frame, **options):
    """A fit that has the formula's columns, however many they are, and takes no step."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return lbcore.fit_poisson(f"count ~ {right}", frame, l2=1, cov=None, max_iter=0, **options)


def design(fit, frame):
    """The fit's columns on these rows, the intercept's included, as the core multiplies them."""
    rows, width = (
        read_new_rows(frame, fit._schema, missing="raise", unseen="raise").table,
        fit.coef.shape[-1],
    )
    ones = np.ones((rows.n_rows, len(fit.names) - width))
    if not width:
        return ones
    unit, link = np.eye(width), LINKS["identity"].kernels
    return np.column_stack(
        [ones, *(predict(rows.parts, e[None], [0.0], None, link, 1) for e in unit)]
    )
