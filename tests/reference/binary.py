"""Logistic and probit problems on real data. A case holds `link` and the arguments of the fit."""

import functools

import numpy as np
from support.datasets import problem


def _problem(package, item, columns, outcome, **options):
    return problem(package, item, columns, y=outcome, **options)


def _problems():
    mothers = ["age", "lwt", "smoke", "ptl", "ht", "ui"]
    birthwt = functools.partial(_problem, "MASS", "birthwt", mothers, "low")
    wells = functools.partial(
        _problem, "carData", "Wells", ["arsenic", "distance", "association"], "switch == 'yes'"
    )
    esoph = functools.partial(
        _problem, "datasets", "esoph", ["alcgp", "tobgp"], "ncases", trials="ncases + ncontrols"
    )
    ohio = functools.partial(_problem, "geepack", "ohio", ["age", "smoke"], "resp", cluster="id")
    aliased = birthwt()
    X = aliased["X"]
    aliased["X"] = np.column_stack([X[:, :3], X[:, 0] - 2 * X[:, 2], X[:, 3:], X[:, 1]])
    return {
        "birthwt": birthwt(),
        "default": _problem("ISLR", "Default", ["balance", "income", "student"], "default=='Yes'"),
        "whole weights": birthwt(weights="ftv + 1"),
        "fractional weights": wells(weights="0.25 + education / 7"),
        "offset": wells(offset="education / 20"),
        "trials": _problem("MASS", "menarche", ["Age"], "Menarche", trials="Total"),
        "trials, weights, offset": esoph(weights="1 + rownames % 3", offset="rownames / 50"),
        "no intercept": birthwt() | {"intercept": False},
        "no intercept, offset": wells(offset="education / 20") | {"intercept": False},
        "aliased": aliased,
        "clusters": ohio(),
        "clusters, weights": ohio(weights="1 + id % 3"),
        "clusters, trials": esoph(cluster="rownames % 11"),
    }


@functools.cache
def cases():
    return {
        f"{link}, {name}": {"link": link, **arguments}
        for name, arguments in _problems().items()
        for link in ("logistic", "probit")
    }
