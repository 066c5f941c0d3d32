"""Real panels. A case has a family, columns, and the codes of its factors and its clusters."""

import functools

import numpy as np
from support.datasets import load, problem


def _panel(package, item, columns, factors, clusters, family, link, **vectors):
    frame = load(package, item)

    def codes(terms):
        return np.column_stack([frame.groupby(term.split(":")).ngroup() for term in terms]) * 1.0

    case = problem(package, item, columns, **vectors) | {"family": family, "link": link}
    return case | {"absorb": codes(factors), "cluster": codes(clusters)}


@functools.cache
def cases():
    roads = functools.partial(_panel, "AER", "Fatalities", ["beertax", "unemp", "income"])
    both = ["state", "year"]
    plants = functools.partial(_panel, "plm", "Produc", ["unemp", "emp"])
    men = functools.partial(_panel, "wooldridge", "wagepan", ["married", "hours"])
    return {
        "deaths": roads(both, ["state"], "poisson", "log", y="fatal", exposure="pop"),
        "quasi": roads(["state"], both, "quasipoisson", "log", y="nfatal", exposure="pop"),
        "overdispersed": roads(both, ["state"], "negative_binomial", "log", y="afatal // 1"),
        "trials": roads(both, ["year"], "binomial", "cloglog", y="nfatal", trials="fatal"),
        "crossed": plants(["state", "region:year"], both, "gaussian", "identity", y="gsp"),
        "three": plants(["year", "region:year", "state"], both, "gamma", "log", y="gsp"),
        "inverse": plants(["state"], ["region"], "gamma", "inverse", y="gsp", weights="pcap"),
        "skewed": plants(both, ["state"], "inverse_gaussian", "log", y="gsp"),
        "union": men(["nr", "year"], ["nr"], "binomial", "logit", y="union"),
        "probit": men(["nr"], ["nr", "year"], "binomial", "probit", y="union"),
        "seizures": _panel(
            "MASS", "epil", ["V4"], ["subject"], ["subject"], "poisson", "log", y="y"
        ),
    }
