"""Time what needs a fit's rows again, and check that bands and profiles cover as they should.

python benchmarks/refits.py times 100000
python benchmarks/refits.py coverage 1000
"""

import sys
from time import perf_counter

import numpy as np

import lbcore

WIDTH = 10
TIMES = np.array([0.2, 0.5, 1.0])


def survival_times(rng, eta):
    failure, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3, len(eta))
    return np.minimum(failure, censoring), failure < censoring


def report(label, call, repeats=3):
    seconds = []
    while len(seconds) < repeats and sum(seconds) < 1:
        start = perf_counter()
        call()
        seconds.append(perf_counter() - start)
    print(f"{label:<48}{min(seconds):9.3f} s", flush=True)


def times(n_rows):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, WIDTH))
    eta = X @ np.linspace(-0.3, 0.3, WIDTH)
    outcome, counts = survival_times(rng, eta), rng.poisson(np.exp(eta))
    y = eta + rng.logistic(size=n_rows) > 0
    cox, poisson = lbcore.fit_cox(X, *outcome), lbcore.fit_poisson(X, counts)
    factors = np.arange(WIDTH)
    print(f"{n_rows:,} rows, {WIDTH} columns")
    report("fit_cox, no covariance or bands", lambda: lbcore.fit_cox(X, *outcome, cov=None))
    report("fit_cox", lambda: lbcore.fit_cox(X, *outcome))
    report("predict_survival_interval, 3 times", lambda: cox.predict_survival_interval(X, TIMES))
    report("fit_poisson", lambda: lbcore.fit_poisson(X, counts))
    for kind in ("deviance", "pearson", "working", "response", "partial"):
        report(f"residuals, {kind}", lambda kind=kind: poisson.residuals(X, counts, kind=kind))
    report("profile_conf_int, one name", lambda: poisson.profile_conf_int(X, counts, names="x0"))
    report("Firth's fit, no tests", lambda: lbcore.fit_logistic(X, y, firth=True, cov=None))
    report("Firth's fit and tests", lambda: lbcore.fit_logistic(X, y, firth=True))
    report("fit_path", lambda: lbcore.fit_path("logistic", X, y))
    report(
        "fit_path, penalty_factor",
        lambda: lbcore.fit_path("logistic", X, y, penalty_factor=factors),
    )


def coverage(n_samples, n_rows=300):
    rng = np.random.default_rng(0)
    slopes, new = np.array([0.5, -0.3]), np.array([[0.0, 0.0], [1.0, 1.0]])
    survival = np.exp(-np.exp(new @ slopes)[:, None] * TIMES)
    hits = {}

    def note(label, limits, truth):
        hits.setdefault(label, []).append((limits[..., 0] <= truth) & (truth <= limits[..., 1]))

    for _ in range(n_samples):
        X = rng.normal(size=(n_rows, 2))
        eta = X @ slopes
        cox = lbcore.fit_cox(X, *survival_times(rng, eta))
        note("survival bands", cox.predict_survival_interval(new, TIMES), survival)
        for family, y in (
            ("binomial", eta + rng.logistic(size=n_rows) > 0),
            ("poisson", rng.poisson(np.exp(eta))),
            ("gamma", rng.gamma(2, np.exp(eta) / 2)),
        ):
            limits = lbcore.fit_glm(X, y, family=family).profile_conf_int(X, y)
            note(f"{family} profiles", limits, np.append(0, slopes))
    print(f"95% intervals in {n_samples:,} samples of {n_rows} rows: mean coverage, and its range")
    for label, found in hits.items():
        shares = np.mean(found, axis=0)
        print(f"{label:<20}{shares.mean():7.1%}   {shares.min():.1%} to {shares.max():.1%}")


if __name__ == "__main__":
    {"times": times, "coverage": coverage}[sys.argv[1]](int(sys.argv[2]))
