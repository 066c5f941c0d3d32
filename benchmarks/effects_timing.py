"""Milliseconds for intervals, contributions, effects and tests, beside the fit and `predict`.

    python benchmarks/effects_timing.py [rows ...]

Each is the best of two calls, or one if it takes over a second, on all usable threads.
"""

import sys
import timeit
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lbcore

FORMULA = "y ~ ns(x0, df=4) + x1 * region + log(income) + x2 + x3"


def problems(n_rows):
    """Yield a title, a call that fits, X and y."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 20))
    latent = X[:, :4].sum(axis=1) / 2 + rng.logistic(size=n_rows)
    y, classes = latent > 0, np.digitize(latent, [-1, 1])
    frame = pd.DataFrame(X[:, :4]).add_prefix("x").assign(income=np.exp(X[:, 4]), y=y)
    frame["region"] = pd.Categorical.from_codes(rng.integers(5, size=n_rows), list("abcde"))
    yield "logistic, 20 columns", partial(lbcore.fit_logistic, X, y), X, y
    yield "logistic, formula", partial(lbcore.fit_logistic, FORMULA, frame), frame, y
    yield "3 classes, 20 columns", partial(lbcore.fit_multinomial, X, classes), X, classes


def milliseconds(call):
    first = timeit.timeit(call, number=1)
    return 1e3 * (first if first > 1 else min(first, timeit.timeit(call, number=1)))


def times(refit, X, y):
    fit, ax = refit(), Figure().subplots()
    calls = {"the fit": refit}
    for name in ("predict", "predict_interval", "contributions", "marginal_effects"):
        calls[f"`{name}`"] = partial(getattr(fit, name), X)
    calls["`wald_test`"] = partial(fit.wald_test, ["x2", "x3"])
    calls["`test_terms`"] = fit.test_terms
    calls["`plot_effect`"] = partial(fit.plot_effect, X, "x0", ax=ax)
    calls["`plot_calibration`"] = partial(fit.plot_calibration, X, y, ax=ax)
    return {name: milliseconds(call) for name, call in calls.items()}


def main(sizes):
    for n_rows in sizes:
        columns = {title: times(*problem) for title, *problem in problems(n_rows)}
        print(f"\n| {n_rows:,} rows, ms |", *(f"{title} |" for title in columns))
        print("|---" * (len(columns) + 1) + "|")
        for name in next(iter(columns.values())):
            print(f"| {name} |", *(f"{column[name]:,.1f} |" for column in columns.values()))


if __name__ == "__main__":
    main([int(text) for text in sys.argv[1:]] or [100_000, 1_000_000])
