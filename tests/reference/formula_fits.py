"""Fits by formula, with missing values, so that the knots' rows are not the fit's."""

from support.formulas import FACTORS, table

from reference.formulas import as_numbers

PROBLEMS = {
    "gaussian": ("gaussian", "log(time) ~ ns(u, df = 3) * b + a * z + poly(x, 2)"),
    "gamma": ("gamma", "time ~ 0 + a + bs(x, df = 4) + c:scale(u) + offset(log(size))"),
    "binomial": ("binomial", "cbind(count, k) ~ (a + b + x)^2 + cut(u, c(-99, 40, 60, 199))"),
    "poisson": ("poisson", "count ~ c / log(z) + flag * ns(x, 2) + offset(log(size))"),
    "cox": ("cox", "Surv(time, y + 1) ~ ns(x, 3) + a * log(z) + strata(b, c)"),
}


def frame():
    whole = table(400)
    return whole.assign(z=whole["z"].where(whole["x"] < 1.2))


def new_rows():
    return table(30, seed=1, spread=1.3)


def cases():
    shared = {"columns": list(frame()), "levels": FACTORS}
    shared |= {"old": as_numbers(frame()), "new": as_numbers(new_rows())}
    return {name: {"family": f, "text": text, **shared} for name, (f, text) in PROBLEMS.items()}
