"""The one table of links, which serves fitting, `predict`, the scorer and ONNX."""

import math
from collections.abc import Callable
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
    polynomial, *lower = _tail_polynomial()[::-1].tolist()
    for coefficient in lower:
        polynomial = apply("Add", apply("Mul", t, polynomial), coefficient)
    gaussian = _exp(apply, apply("Mul", apply("Mul", x, x), -0.5))
    tail = apply("Mul", gaussian, apply("Div", polynomial, shifted))
    return apply("Where", apply("Less", x, 0.0), tail, apply("Sub", 1.0, tail))


def _tail_polynomial() -> Any:
    def target(t: Any) -> Any:
        size = _TAIL_CENTRE * (1 + t) / (1 - t)
        return erfcx(size) * (size + _TAIL_CENTRE) / 2

    chebyshev: Any = np.polynomial.chebyshev
    return np.asarray(chebyshev.cheb2poly(chebyshev.chebinterpolate(target, _TAIL_DEGREE)))


LINKS = {
    "identity": Link(compiled.IDENTITY, lambda apply, x: x),
    "log": Link(compiled.LOG, _exp),
    "logit": Link(compiled.LOGIT, _logistic),
    "probit": Link(compiled.PROBIT, _probit),
    "softmax": Link(compiled.SOFTMAX, _softmax),
}
