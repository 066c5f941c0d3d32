"""Write the polynomial coefficients and tables of the elementary functions.

Run `python tools/make_coefficients.py` after changing a degree or an interval.
"""

import textwrap
from pathlib import Path

import mpmath as mp

HEADER = Path(__file__).parents[1] / "src/lbcore/_core/kernels/coefficients.h"
mp.mp.dps = 80


def array(name, comment, values):
    numbers = ", ".join(repr(float(value)) for value in values)
    body = textwrap.indent(textwrap.fill(numbers, 96, break_on_hyphens=False), "    ")
    return f"/* {comment} */\nstatic const double {name}[] = {{\n{body}}};\n"


def polynomial(name, formula, function, low, high, terms):
    """Interpolate at Chebyshev nodes; none may fall on a removable singularity."""
    nodes = [low + (high - low) * (1 + t) / 2 for t in chebyshev_nodes(terms)]
    powers = mp.matrix([[x**k for k in range(terms)] for x in nodes])
    coefficients = mp.lu_solve(powers, [function(x) for x in nodes])
    return array(name, f"{formula} on [{float(low):.3g}, {float(high):.3g}]", coefficients)


def chebyshev_nodes(count):
    return [mp.cospi(mp.mpf(2 * k + 1) / (2 * count)) for k in range(count)]


def hazard_excess(terms):
    """Fit a ratio of polynomials on [0, inf) by reweighted least squares in relative error."""
    nodes = [4 * (1 + t) / (1 - t) for t in chebyshev_nodes(90)]
    values = [mp.npdf(x) / mp.ncdf(-x) - x for x in nodes]
    bottom = [mp.binomial(terms, k) / 4**k for k in range(terms + 1)]
    for _ in range(5):
        rows, targets = [], []
        for x, value in zip(nodes, values, strict=True):
            weight = 1 / mp.fsum(c * x**k for k, c in enumerate(bottom))
            powers = [weight * x**k for k in range(terms + 1)]
            rows.append([p / value for p in powers[:-1]] + [-p for p in powers[1:]])
            targets.append(weight)
        solution = list(mp.lu_solve(mp.matrix(rows), targets))
        top, bottom = solution[:terms], [1, *solution[terms:]]
    if min(solution) <= 0:
        raise ArithmeticError("a negative coefficient would let Horner's rule cancel")
    return [
        array("HAZARD_TOP", "Numerator of phi(x) / Phi(-x) - x on [0, inf)", top),
        array("HAZARD_BOTTOM", "Its denominator", bottom),
    ]


def exp_series(name, steps, terms):
    reach = mp.ln2 / (2 * steps) + 1e-4
    return polynomial(
        name, "(exp(x) - 1 - x) / x^2", lambda x: (mp.expm1(x) - x) / x**2, -reach, reach, terms
    )


def atanh_remainder(square):
    return 2 * (mp.atanh(mp.sqrt(square)) / mp.sqrt(square) - 1) / square


def tanh_ratio(square):
    return mp.tanh(mp.sqrt(square) / 2) / (2 * mp.sqrt(square))


def stirling_remainder(inverse_square):
    z = 1 / mp.sqrt(inverse_square)
    return z * (mp.loggamma(z + 1) - (z + 0.5) * mp.log(z) + z - mp.log(2 * mp.pi) / 2)


def sections():
    inverses = [20 / k for k in sorted(range(15, 31), key=lambda k: k % 16)]
    return [
        exp_series("EXP_WIDE", 1, 10),
        exp_series("EXP_NARROW", 16, 6),
        array("EXP_STEPS", "2^(k / 16)", [2 ** (mp.mpf(k) / 16) for k in range(16)]),
        polynomial("LOG_WIDE", "(2 atanh(s) - 2 s) / s^3 in s^2", atanh_remainder, 0, 0.0295, 7),
        polynomial(
            "LOG_NARROW",
            "(log(1 + x) - x) / x^2",
            lambda x: (mp.log1p(x) - x) / x**2,
            -0.0295,
            0.0334,
            9,
        ),
        array("LOG_INVERSES", "20 / k for k from 15 to 30, at index k mod 16", inverses),
        array("LOG_STEPS", "Minus their logarithms, as rounded", [-mp.log(c) for c in inverses]),
        *hazard_excess(11),
        polynomial("TANH_RATIO", "tanh(x / 2) / (2 x) in x^2", tanh_ratio, 0, 1, 11),
        polynomial(
            "STIRLING", "z (log z! - Stirling's formula) in z^-2", stirling_remainder, 0, 1 / 64, 6
        ),
        array("LOG_FACTORIALS", "log k!", [mp.loggamma(k + 1) for k in range(256)]),
    ]


if __name__ == "__main__":
    HEADER.write_text(
        "/* Written by tools/make_coefficients.py. Polynomials start at the constant term. */\n"
        "#ifndef LB_COEFFICIENTS_H\n#define LB_COEFFICIENTS_H\n\n"
        + "\n".join(sections())
        + "\n#endif\n"
    )
