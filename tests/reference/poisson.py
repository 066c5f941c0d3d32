"""Poisson problems on real data. A case holds the arguments of the fit."""

import functools

from support.datasets import problem


@functools.cache
def cases():
    insurance = functools.partial(problem, "MASS", "Insurance", ["Group", "Age"], y="Claims")
    quine = functools.partial(problem, "MASS", "quine", ["Eth", "Sex", "Age", "Lrn"], y="Days")
    return {
        "quine": quine(),
        "exposure": insurance(exposure="Holders"),
        "exposure, offset, weights": insurance(
            exposure="Holders", offset="District / 10", weights="1 + rownames % 3"
        ),
        "no intercept": quine() | {"intercept": False},
        "no intercept, exposure": insurance(exposure="Holders") | {"intercept": False},
        "fractional counts": problem("datasets", "trees", ["Girth", "Height"], y="Volume"),
        "clusters": problem("MASS", "epil", ["trt", "base", "age"], y="y", cluster="subject"),
    }
