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


LINKS = {
    "identity": Link(compiled.IDENTITY, lambda apply, x: x),
    "log": Link(compiled.LOG, _exp),
    "logit": Link(compiled.LOGIT, _logistic),
    "probit": Link(compiled.PROBIT, _probit),
    "cloglog": Link(compiled.CLOGLOG, _cloglog),
    "cauchit": Link(compiled.CAUCHIT, _cauchit),
    "inverse": Link(compiled.INVERSE, lambda apply, x: apply("Reciprocal", x)),
    "inverse_squared": Link(
        compiled.INVERSE_SQUARED, lambda apply, x: apply("Reciprocal", apply("Sqrt", x))
    ),
    "sqrt": Link(compiled.SQRT, lambda apply, x: apply("Mul", x, x)),
    "softmax": Link(compiled.SOFTMAX, _softmax),
}
GLM_LINKS = tuple(name for name, link in LINKS.items() if not link.kernels.is_joint)
