"""R's `model.matrix`, on the training rows and on new ones that reach beyond the knots.

A column is stored as one number, its product with fixed random weights.
"""

import functools

import numpy as np
from support.formulas import FACTORS, random_terms, table

CHOSEN = [
    *(
        "1",
        "x",
        "0 + x",
        "a",
        "a - 1",
        "-1 + a + b",
        "0 + a + b",
        "0 + x + a",
        "x - 1 + 1",
        "x - 0",
    ),
    *("a:b", "0 + a:b", "a + a:b", "b + a:b", "a * b", "b * a", "a * b - a", "a:b + a + b"),
    *("a:x", "x + a:x", "a + a:x", "0 + a:x + b:x", "0 + x + a:x", "0 + x:z + a:b", "x * z * a"),
    *("a:b + a:c", "a:b:c", "a * b * c", "a * b * c - a:b", "a:x:z + b:x", "c:b + a:b + b"),
    *("a / x", "a / b / x", "(a + b) / x", "a / (x + b)", "a + x %in% a", "(a + b + x)^2"),
    *("(a + b + c + x)**3 - a:b", "(a + b) * (x + z)", "(a + b):(x + c)", "x + x + x:x", "x^2"),
    *("flag", "0 + flag", "flag:x", "flag * a", "I(x > 0)", "0 + I(x > 0 & z < 2):a", "I(!flag)"),
    *(
        "I(a == 'q') * x",
        "I(a != 'p' | x >= 1)",
        "I(flag * x)",
        "I(-x^2)",
        "I(2^-z)",
        "I(x / z * w)",
    ),
    *("log(z) + log1p(z) + log2(z) + log10(z)", "exp(x) + sqrt(z) + abs(x)", "log(z, 3)"),
    *("log(z, base = 2)", "pmin(x, 1) + pmax(x, z, 0.5)", "log(z + 1):a", "I(x - z - w)"),
    *("factor(k)", "factor(k) * x", "k + factor(k):x", "factor(pmin(k, 3))", "factor(x > 0)"),
    *("cut(u, c(-100, 40, 60, 200))", "cut(k, c(1, 2, 4), include.lowest = TRUE)"),
    *("cut(k, c(1, 2, 3, 4), right = FALSE, include.lowest = TRUE):x", "cut(k, c(0, 1, 1.5, Inf))"),
    *(
        "scale(u)",
        "scale(u, center = FALSE)",
        "scale(u, scale = FALSE)",
        "scale(u, center = 50, scale = 10) * a",
    ),
    *("poly(x, 1)", "poly(x, 3)", "poly(v, 6)", "poly(log(z), degree = 2) * b", "poly(k, 3)"),
    *("poly(x, 3, raw = TRUE)", "a:poly(x, 2)", "poly(x, 2):a", "poly(x, 2) * poly(z, 3)"),
    *("a:poly(x, 2):b:ns(z, 2)", "bs(x)", "bs(x, df = 7)", "bs(w, 6)", "bs(x, degree = 1, df = 3)"),
    *(
        "bs(u, knots = c(60, 40), degree = 2)",
        "bs(u, knots = c(50, 50))",
        "bs(x, df = 8, degree = 5)",
    ),
    *("0 + bs(x, df = 6, intercept = TRUE)", "bs(u, df = 5, Boundary.knots = c(30, 70))"),
    *("ns(x)", "ns(x, 2)", "ns(x, df = 3)", "ns(v, df = 4)", "ns(w, df = 5)", "ns(log(z), 9)"),
    *("ns(u, knots = 50)", "ns(u, knots = c(30, 45, 70), Boundary.knots = c(0, 100))"),
    *("ns(u, df = 4, Boundary.knots = c(30, 70))", "ns(x, 3) * a", "bs(pmax(x, 0), df = 6)"),
    *(f"0 + ns(x, df = {df}, intercept = TRUE)" for df in range(2, 7)),
    *("ns(pmax(x, 0), df = 4)", "x + offset(log(z))"),
]
# R forgets these breaks, and would cut new rows afresh.
WITHIN_RANGE = ["cut(u, 4)", "cut(x, 3) * b"]
_ATOMS = ["a", "b", "c", "flag", "x", "z", "factor(k)", "log(w)", "poly(u, 2)", "ns(v, df = 3)"]
_OPERATORS = ["+", "+", "+", ":", ":", "*", "/", "-", "^", "%in%"]


@functools.cache
def problems():
    """For each right-hand side, its training rows and new rows."""
    rng, old, new = np.random.default_rng(16), table(), table(12, seed=1, spread=1.8)
    ends = ["", "", " - 1"]
    drawn = [random_terms(rng, _ATOMS, _OPERATORS, depth=2) + rng.choice(ends) for _ in range(150)]
    return dict.fromkeys(CHOSEN + drawn, (old, new)) | dict.fromkeys(WITHIN_RANGE, (old, old[::-1]))


def weights(n_rows):
    return np.random.default_rng(n_rows).uniform(0.5, 1.5, n_rows)


def as_numbers(frame):
    codes = {name: frame[name].map(levels.index) for name, levels in FACTORS.items()}
    return frame.assign(**codes).to_numpy(float)


def cases():
    return {
        right: {
            "right": right,
            "columns": list(old),
            "levels": FACTORS,
            "old": as_numbers(old),
            "old_weights": weights(len(old)),
            "new": as_numbers(new),
            "new_weights": weights(len(new)),
        }
        for right, (old, new) in problems().items()
    }
