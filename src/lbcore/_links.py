"""The one table of links, which serves fitting, `predict`, the scorer and ONNX."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lbcore._core.objectives import links as compiled
from lbcore._core.scoring.elementwise import erfcx

# Adds one of ONNX's operators, given its name and its operands, and names the result.
Apply: TypeAlias = Callable[..., str]

_LAST_AXIS = np.array([1], np.int64)
_TAIL_CENTRE = 4.0
_TAIL_DEGREE = 24


class Link(NamedTuple):
    """The mean as a function of the linear predictor: compiled, and in ONNX's operators."""

    kernels: compiled.LinkKernels
    formula: Callable[[Apply, str], str]
    # Given the linear predictor and the mean: the mean's slope, and the slope of that one's log.
    # A joint link has those of the means before they are divided by their sum.
    slope: Callable[[Any, Any], Any]
    bend: Callable[[Any, Any], Any]
    ratio_name: str | None = None  # what a coefficient's exponential is, if anything
    mean_at_zero: float | None = None  # if the link turns or breaks there

    def jacobian(self, linear: Any, means: Any) -> Any:
        """Return means by linear predictors by rows, given both as outputs by rows."""
        slopes = self.slope(linear, means)[:, None]
        return slopes * (np.eye(len(means))[..., None] - means) if self.kernels.is_joint else slopes

    def curvature(self, linear: Any, means: Any, jacobian: Any, direction: Any) -> Any:
        """Return the derivative of `jacobian` along a direction of the linear predictors."""
        if not self.kernels.is_joint:
            return jacobian * (self.bend(linear, means) * direction)
        centered = direction - (means * direction).sum(axis=0)
        return jacobian * centered[:, None] - means[:, None] * (means * centered)


def _exp(apply: Apply, x: str) -> str:
    return apply("Exp", x)


def _logistic(apply: Apply, x: str) -> str:
    """Runtimes approximate their own Sigmoid, which loses small probabilities."""
    return apply("Reciprocal", apply("Add", _exp(apply, apply("Neg", x)), 1.0))


def _softmax(apply: Apply, x: str) -> str:
    terms = _exp(apply, apply("Sub", x, apply("ReduceMax", x, _LAST_AXIS)))
    return apply("Div", terms, apply("ReduceSum", terms, _LAST_AXIS))


def _probit(apply: Apply, x: str) -> str:
    """1 + Erf loses the lower tail, so that is exp(-a²) p(t)/(a + c), with t = (a - c)/(a + c)."""
    size = apply("Mul", apply("Abs", x), math.sqrt(0.5))
    shifted = apply("Add", size, _TAIL_CENTRE)
    t = apply("Div", apply("Sub", size, _TAIL_CENTRE), shifted)
    polynomial = _polynomial(apply, t, _tail_polynomial().tolist())
    gaussian = _exp(apply, apply("Mul", apply("Mul", x, x), -0.5))
    return _by_tail(apply, x, apply("Mul", gaussian, apply("Div", polynomial, shifted)))


def _tail_polynomial() -> Any:
    def target(t: Any) -> Any:
        size = _TAIL_CENTRE * (1 + t) / (1 - t)
        return erfcx(size) * (size + _TAIL_CENTRE) / 2

    chebyshev: Any = np.polynomial.chebyshev
    return np.asarray(chebyshev.cheb2poly(chebyshev.chebinterpolate(target, _TAIL_DEGREE)))


def _cloglog(apply: Apply, x: str) -> str:
    """There is no expm1, so a small hazard takes its series."""
    hazard = _exp(apply, x)
    series = _polynomial(apply, hazard, [(-1) ** k / math.factorial(k + 1) for k in range(7)])
    whole = apply("Sub", 1.0, _exp(apply, apply("Neg", hazard)))
    return apply("Where", apply("Less", hazard, 0.01), apply("Mul", hazard, series), whole)


def _cauchit(apply: Apply, x: str) -> str:
    """Runtimes lack Atan in float64, so the tail's angle is halved three times for its series."""
    cotangent = apply("Abs", x)
    for _ in range(3):
        cosecant = apply("Sqrt", apply("Add", apply("Mul", cotangent, cotangent), 1.0))
        cotangent = apply("Add", cotangent, cosecant)
    t = apply("Reciprocal", cotangent)
    terms = [(-1) ** k * 8 / (math.pi * (2 * k + 1)) for k in range(12)]
    return _by_tail(apply, x, apply("Mul", t, _polynomial(apply, apply("Mul", t, t), terms)))


def _polynomial(apply: Apply, x: str, coefficients: Sequence[float]) -> str:
    """The constant comes first."""
    total = apply("Identity", coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = apply("Add", apply("Mul", x, total), coefficient)
    return total


def _by_tail(apply: Apply, x: str, tail: str) -> str:
    """A symmetric distribution function, given the smaller tail."""
    return apply("Where", apply("Less", x, 0.0), tail, apply("Sub", 1.0, tail))


def _normal_density(x: Any, mean: Any) -> Any:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


LINKS = {
    "identity": Link(
        compiled.IDENTITY,
        lambda apply, x: x,
        lambda x, m: np.ones_like(x),
        lambda x, m: 0,
        "exp(estimate)",
    ),
    "log": Link(compiled.LOG, _exp, lambda x, m: m, lambda x, m: 1, "mean ratio"),
    "logit": Link(
        compiled.LOGIT, _logistic, lambda x, m: m * (1 - m), lambda x, m: 1 - 2 * m, "odds ratio"
    ),
    "probit": Link(compiled.PROBIT, _probit, _normal_density, lambda x, m: -x),
    "cloglog": Link(
        compiled.CLOGLOG,
        _cloglog,
        lambda x, m: np.exp(x - np.exp(x)),
        lambda x, m: -np.expm1(np.minimum(x, 700)),
        "hazard ratio",
    ),
    "cauchit": Link(
        compiled.CAUCHIT,
        _cauchit,
        lambda x, m: 1 / (math.pi * (1 + x * x)),
        lambda x, m: -2 * x / (1 + x * x),
    ),
    "inverse": Link(
        compiled.INVERSE,
        lambda apply, x: apply("Reciprocal", x),
        lambda x, m: -m * m,
        lambda x, m: -2 * m,
        mean_at_zero=math.inf,
    ),
    "inverse_squared": Link(
        compiled.INVERSE_SQUARED,
        lambda apply, x: apply("Reciprocal", apply("Sqrt", x)),
        lambda x, m: -m / (2 * x),
        lambda x, m: -1.5 / x,
        mean_at_zero=math.inf,
    ),
    "sqrt": Link(
        compiled.SQRT,
        lambda apply, x: apply("Mul", x, x),
        lambda x, m: 2 * x,
        lambda x, m: 1 / x,
        mean_at_zero=0.0,
    ),
    "softmax": Link(compiled.SOFTMAX, _softmax, lambda x, m: m, lambda x, m: 1, "odds ratio"),
}
GLM_LINKS = tuple(name for name, link in LINKS.items() if not link.kernels.is_joint)
