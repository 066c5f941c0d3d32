"""Every family and link on real data frames. R is given each factor's codes."""

import functools

import numpy as np
from support.datasets import load

BINOMIAL_LINKS = ("logit", "probit", "cloglog", "cauchit", "log", "identity")
COUNT_LINKS = ("log", "identity", "sqrt")
SIZE_LINKS = ("log", "identity", "inverse")


def _data(package, item, columns, y):
    """A maker of a fit's arguments. Those for rows are expressions in the data set's columns."""
    frame = load(package, item).dropna()

    def arguments(**vectors):
        values = {key: np.array(frame.eval(text), float) for key, text in vectors.items()}
        return {"X": frame[columns], "y": np.array(frame.eval(y), float)} | values

    return arguments


def _every_link():
    """Yield a family's options, its data, and its links."""
    trees = _data("datasets", "trees", ["Girth", "Height"], "Volume")()
    cats = _data("MASS", "cats", ["Sex", "Bwt"], "Hwt")()
    wheeze = _data("geepack", "ohio", ["age", "smoke"], "resp")()
    breaks = _data("datasets", "warpbreaks", ["wool", "tension"], "breaks")()
    absences = _data("MASS", "quine", ["Eth", "Age", "Lrn"], "Days")()
    yield {"family": "gaussian"}, trees, SIZE_LINKS
    yield {"family": "gamma"}, cats, (*SIZE_LINKS, "sqrt")
    yield {"family": "inverse_gaussian"}, cats, (*SIZE_LINKS, "inverse_squared")
    for quasi in ("", "quasi"):
        yield {"family": f"{quasi}binomial"}, wheeze, BINOMIAL_LINKS
        yield {"family": f"{quasi}poisson"}, breaks, COUNT_LINKS
    yield {"family": "negative_binomial"}, absences, COUNT_LINKS
    yield {"family": "negative_binomial", "theta": 2.5}, absences, COUNT_LINKS
    yield {"family": "tweedie", "power": 1.5}, absences, (*SIZE_LINKS, "sqrt")
    for power in (1, 1.1, 1.9):
        yield {"family": "tweedie", "power": power}, absences, ["log"]
    for power in (2, 2.5, 3, 4):
        yield {"family": "tweedie", "power": power}, trees, ["log"]


def _every_option():
    """Yield a family's options, a name for what is special about the data, and the data."""
    ozone = _data("datasets", "airquality", ["Temp", "Wind"], "Ozone")
    seizures = _data("MASS", "epil", ["trt", "lbase", "age"], "y")
    weights = "0.5 + rownames % 4"
    for options in (
        {"family": "gaussian"},
        {"family": "gaussian", "link": "log"},
        {"family": "gamma"},
        {"family": "inverse_gaussian"},
    ):
        yield options, "weights, offset", ozone(weights=weights, offset="Day / 50", cluster="Day")
        yield options, "no intercept", ozone(offset="Day / 50") | {"intercept": False}
    for options in (
        {"family": "quasipoisson"},
        {"family": "tweedie", "power": 1.3},
        {"family": "negative_binomial"},
        {"family": "negative_binomial", "theta": 0.7},
    ):
        sizes = {"weights": weights, "exposure": "1 + period / 4", "offset": "V4 / 5"}
        yield options, "weights, exposure, offset", seizures(**sizes, cluster="subject")
        yield options, "no intercept", seizures() | {"intercept": False}

    yield {"family": "gamma", "link": "inverse"}, "weights", ozone(weights=weights)
    claims = _data("MASS", "Insurance", ["Group", "Age"], "Claims")
    yield {"family": "poisson"}, "exposure", claims(exposure="Holders")

    cancers = functools.partial(_data, "datasets", "esoph", ["alcgp", "tobgp"])
    people = "ncases + ncontrols"
    counts, shares = cancers("ncases"), cancers(f"ncases / ({people})")
    for options in (
        {"family": "binomial"},
        {"family": "binomial", "link": "cloglog"},
        {"family": "quasibinomial"},
    ):
        yield options, "trials", counts(trials=people, cluster="rownames % 11")
        more = {"weights": "1 + rownames % 3", "offset": "rownames / 50"}
        yield options, "trials, weights, offset", counts(trials=people, **more)
        yield options, "proportions", shares(weights=people)
    rates = _data("datasets", "swiss", ["Education", "Catholic"], "Agriculture / 100")
    yield {"family": "quasibinomial"}, "fractions", rates()


@functools.cache
def problems():
    """The arguments of `fit_glm`, by name."""
    found = {}
    for options, data, links in _every_link():
        for link in links:
            found[" ".join(map(str, [*options.values(), link]))] = options | {"link": link} | data
    for options, name, data in _every_option():
        found[f"{' '.join(map(str, options.values()))}, {name}"] = options | data
    return found


def _case(X, **arguments):
    factors = list(X.select_dtypes(exclude="number"))
    coded = X.assign(**{name: X[name].astype("category").cat.codes for name in factors})
    return {"X": coded.to_numpy(float), "is_factor": [name in factors for name in X], **arguments}


def cases():
    return {name: _case(**arguments) for name, arguments in problems().items()}
