"""The one table of `fit_glm`'s families, which serves fitting, inference and the model file."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from lbcore._core.objectives import families as compiled


class Family(NamedTuple):
    """What is declared of a distribution of the response."""

    title: str
    default_link: str
    kernels: Callable[..., compiled.Family]  # given the value of `option`, if there is one
    support: Literal["real", "positive", "nonnegative", "proportion"]
    has_dispersion: bool
    option: Literal["power", "theta"] | None = None


FAMILIES = {
    "binomial": Family("Binomial", "logit", compiled.binomial, "proportion", False),
    "quasibinomial": Family(
        "Quasi-binomial", "logit", partial(compiled.binomial, True), "proportion", True
    ),
    "poisson": Family("Poisson", "log", compiled.poisson, "nonnegative", False),
    "gamma": Family("Gamma", "log", partial(compiled.tweedie, 2), "positive", True),
    "gaussian": Family("Gaussian", "identity", compiled.gaussian, "real", True),
    "quasipoisson": Family(
        "Quasi-Poisson", "log", partial(compiled.tweedie, 1), "nonnegative", True
    ),
    "inverse_gaussian": Family(
        "Inverse Gaussian", "log", partial(compiled.tweedie, 3), "positive", True
    ),
    "tweedie": Family("Tweedie", "log", compiled.tweedie, "nonnegative", True, "power"),
    "negative_binomial": Family(
        "Negative binomial", "log", compiled.negative_binomial, "nonnegative", False, "theta"
    ),
}
