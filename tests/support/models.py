"""The regression models that lbcore has, for the checks that apply to all of them alike."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pytest

import lbcore
from support import synthetic


def _binary(rng, X):
    return {"y": synthetic.binary_outcome(rng, X, signal=1)}


def _classes(rng, X):
    return {"y": synthetic.class_outcome(rng, X, 3, signal=0.7)}


def _grades(rng, X):
    latent = synthetic.predictor(rng, X, signal=1) + rng.logistic(size=len(X))
    return {"y": np.digitize(latent, [-0.8, 0.8])}


def _counts(rng, X):
    return {"y": synthetic.count_outcome(rng, X)}


def _survival(rng, X):
    time = rng.exponential(np.exp(-synthetic.predictor(rng, X, signal=0.7)))
    return {"time": time, "event": (rng.random(len(X)) < 0.7).astype(float)}


def _matched(rng, X):
    return _binary(rng, X) | {"strata": rng.integers(0, len(X) // 5 + 1, len(X))}


@dataclass(frozen=True)
class Model:
    name: str
    outcome: Callable  # (rng, X) -> the outcome arguments by name, in the order of the signature
    has_intercept: bool = True
    offset_shape: tuple = ()  # of one row's offset
    settings: dict = field(default_factory=dict)  # of a family, whose function is `fit_glm`

    def data(self, rng, n_rows=200, n_columns=3):
        """The arguments of a well-behaved problem, by name."""
        X = synthetic.columns(rng, n_rows, n_columns)
        return {"X": X, **self.outcome(rng, X)}

    def offset(self, rng, n_rows):
        return rng.normal(0, 0.3, (n_rows, *self.offset_shape))

    def fit(self, data, **options):
        """Fit `data`; `options` add to its arguments or replace them."""
        arguments = data | options
        leading = [arguments.pop(key) for key in ("X", "y", "time", "event") if key in arguments]
        if self.settings:
            return lbcore.fit_glm(*leading, family=self.name, **self.settings | arguments)
        return getattr(lbcore, f"fit_{self.name}")(*leading, **arguments)

    def slope_errors(self, fit):
        """The standard errors that line up with `fit.coef`."""
        return fit.se[..., len(fit.names) - fit.coef.shape[-1] :]


_KNOWN = [
    Model("logistic", _binary),
    Model("probit", _binary),
    Model("multinomial", _classes, offset_shape=(3,)),
    Model("poisson", _counts),
    Model("cox", _survival, has_intercept=False),
]
MODELS = {model.name: model for model in _KNOWN}
# Its rows have no weight, cluster or prediction by themselves, which most checks take for granted.
MATCHED = Model("conditional_logit", _matched, has_intercept=False)


def _family(name, link, **settings):
    def outcome(rng, X):
        return {"y": synthetic.family_outcome(rng, X, name, settings.get("power"))}

    return Model(name, outcome, settings={"link": link, **settings})


# Every family and every link, and each way to a maximum.
FAMILIES = {
    "gaussian": _family("gaussian", "identity"),
    "gaussian-log": _family("gaussian", "log"),
    "binomial-cloglog": _family("binomial", "cloglog"),
    "binomial-probit": _family("binomial", "probit"),
    "quasibinomial": _family("quasibinomial", "logit"),
    "quasibinomial-cauchit": _family("quasibinomial", "cauchit"),
    "poisson-sqrt": _family("poisson", "sqrt"),
    "quasipoisson": _family("quasipoisson", "log"),
    "gamma": _family("gamma", "log"),
    "gamma-inverse": _family("gamma", "inverse"),
    "inverse_gaussian": _family("inverse_gaussian", "log"),
    "inverse_gaussian-inverse_squared": _family("inverse_gaussian", "inverse_squared"),
    "tweedie": _family("tweedie", "log", power=1.4),
    "negative_binomial": _family("negative_binomial", "log"),
    "negative_binomial-fixed": _family("negative_binomial", "log", theta=2.5),
}


# Thresholds come before its slopes, which the checks of `every_model` need not allow for.
ORDINAL = Model("ordinal", _grades, has_intercept=False)
BY_NAME = MODELS | FAMILIES | {model.name: model for model in (ORDINAL, MATCHED)}


def _parametrized(names):
    return pytest.mark.parametrize("model", [BY_NAME[name] for name in names], ids=names)


every_model = _parametrized(list(MODELS))
every_model_and_ordinal = _parametrized([*MODELS, ORDINAL.name])
every_family = _parametrized(list(FAMILIES))
binary_models = _parametrized(["logistic", "probit"])


def take(data, rows):
    """The same rows of every argument."""
    return {key: value[rows] for key, value in data.items()}


def assert_same_fit(fit, other):
    """Equal as far as the default tolerance determines a fit."""
    assert fit.status == other.status == "converged"
    assert_within_errors(fit.params, other.params, other.se)
    np.testing.assert_allclose(fit.se, other.se, rtol=1e-4)
    assert fit.loglik == pytest.approx(other.loglik, rel=1e-9, nan_ok=True)


def assert_within_errors(estimates, expected, errors):
    """Estimates agree to 1e-4 standard errors, and exactly where there is no error."""
    assert np.shape(estimates) == np.shape(expected)
    excess = np.abs(estimates - expected) - 1e-4 * np.nan_to_num(errors)
    assert np.all(excess <= 0), f"{estimates} is not {expected}, given errors of {errors}"
