"""A fit of each model, with rows to score, for the tests of what is done with a finished fit."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest

import lbcore
from support.models import BY_NAME, MODELS

NAMES = [*MODELS, "mixture", "negative_binomial", "ordinal"]
every_kind = pytest.mark.parametrize("name", NAMES)
every_regression = pytest.mark.parametrize("name", [*MODELS, "ordinal"])
every_layout = pytest.mark.parametrize("rich", [False, True], ids=["matrix", "frame"])
N_ROWS = 120


class Case(NamedTuple):
    fit: Any
    X: Any
    extras: dict  # the other arguments of `predict`, a value for each row
    strata: Any = None

    def extras_of(self, rows):
        return {key: value[rows] for key, value in self.extras.items()}


@cache
def case(name, rich=True):
    """A plain fit to a matrix or, if `rich`, one to a frame with factors and every extra."""
    rng = np.random.default_rng(5)
    if name == "mixture":
        points = rng.normal(rng.choice([-1.0, 1.0], N_ROWS))
        logs = -0.5 * (points[:, None] - [-1, 1, 9]) ** 2
        X = pd.DataFrame(logs - 2000, columns=["low", "高さ", "<script>"]) if rich else np.exp(logs)
        return Case(lbcore.fit_mixture(X, log=rich, trace=rich), X, {})
    model = BY_NAME[name]
    data = model.data(rng, N_ROWS)
    if not rich:
        return Case(model.fit(data), data["X"], {})
    X = pd.DataFrame(data["X"], columns=["age", "高さ", "<script>"])
    X.insert(1, "site", rng.choice(["north", "south", "Ζάκυνθος"], N_ROWS))
    X["grade"] = pd.Categorical(rng.choice([3, 1, 2], N_ROWS), categories=[3, 1, 2])
    extras, options = {"offset": model.offset(rng, N_ROWS)}, {"trace": True}
    if name == "probit":
        options["intercept"] = False  # so that the first factor has no reference level
    if name in ("poisson", "negative_binomial"):
        extras["exposure"] = rng.uniform(0.5, 2, N_ROWS)
    elif name == "cox":
        options["strata"] = rng.choice(["a", "b"], N_ROWS)
    elif name == "ordinal":
        options["y"] = pd.Categorical.from_codes(data["y"], ["no", "maybe", "sí"], ordered=True)
    else:
        options["y"] = np.array(["no", "sí", "maybe"])[data["y"].astype(int)]
    return Case(model.fit(data, X=X, **extras, **options), X, extras, options.get("strata"))


def assert_identical(value, other):
    """The same types and the same bits throughout, except that all NaNs are alike."""
    if hasattr(value, "_field_names"):
        assert type(value) is type(other)
        for name in value._field_names:
            assert_identical(getattr(value, name), getattr(other, name))
    elif isinstance(value, dict):
        assert value.keys() == other.keys()
        for key in value:
            assert_identical(value[key], other[key])
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        assert value.tolist() == other.tolist()
    elif isinstance(value, np.ndarray | float):
        assert np.shape(value) == np.shape(other)
        first, second = (np.where(np.isnan(x), np.nan, x).tobytes() for x in (value, other))
        assert first == second
    else:
        assert (value, repr(value)) == (other, repr(other))
