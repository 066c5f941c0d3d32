"""Problems for Firth's correction, most of them separated. A case holds the fit's arguments."""

import functools

import numpy as np
from support.datasets import problem

from reference import cox


def _logistic():
    def cars(columns, **vectors):
        return problem("datasets", "mtcars", columns, y="am", **vectors)

    return {
        "cars, separated": cars(["wt", "qsec", "gear"]),
        "cars, no intercept": cars(["wt", "gear"]) | {"intercept": False},
        "cars, weights offset": cars(["wt", "gear"], weights="carb / 2", offset="mpg / 20"),
        "irises, separated": problem(
            "datasets", "iris", ["Sepal.Length", "Petal.Width"], y="Species == 'setosa'"
        ),
        "infertility": problem(
            "datasets", "infert", ["education", "spontaneous", "induced"], y="case"
        ),
        "oesophagus, trials": problem(
            "datasets", "esoph", ["agegp", "alcgp"], y="ncases", trials="ncases + ncontrols"
        ),
    }


def _cox():
    """A third of the veterans, with a flag on the first deaths, whose estimate is infinite."""
    for name, case in cox.cases().items():
        if name.startswith("veteran"):
            few = {key: value[::3] for key, value in case.items() if np.ndim(value)}
            flag = (few["time"] <= 2) & (few["event"] == 1)
            few |= {"X": np.column_stack([few["X"][:, :2] / 10, flag]), "ties": case["ties"]}
            if "weights" in few:
                few["offset"] = np.arange(len(flag)) % 7 / 5
            yield name, few


@functools.cache
def cases():
    return _logistic() | dict(_cox())
