"""What 0.5% of missing entries add to a screen's time, by model.

Run it as `python benchmarks/screen_missing.py [model ...]`.
"""

import sys
import time
import warnings

import numpy as np
from harness import genotypes, mixed
from support import synthetic

import lbcore

N_ROWS, N_BASE, N_VARIANTS = 50_000, 12, 2_000
MISSING_SHARE = 0.005
N_ROUNDS = 5
# The other models read all the rows several times for each variant, and so are given fewer.
QUICK_MODELS, N_VARIANTS_OF_OTHERS = ("gaussian", "logistic", "poisson"), 100


def responses(rng, X):
    eta = synthetic.predictor(rng, X, signal=1)
    failure, censoring = rng.exponential(np.exp(-eta)), rng.exponential(size=len(X))
    noisy = eta + rng.logistic(size=len(X))
    return {
        "gaussian": noisy,
        "logistic": mixed.binary_outcome(rng, X, intercept=-3.8),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": (np.minimum(failure, censoring), failure < censoring),
        "probit": noisy > 1,
        "gamma": rng.gamma(2, np.exp(eta / 2)),
        "negative_binomial": rng.poisson(rng.gamma(2, np.exp(eta / 2))),
        "ordinal": np.digitize(noisy, [-1, 0, 1]),
    }


def seconds(model, X, y, doses, missing):
    start = time.perf_counter()
    lbcore.fit_screen(model, X, y, doses, missing=missing, missing_code=genotypes.MISSING)
    return time.perf_counter() - start


def main(models):
    warnings.simplefilter("ignore", lbcore.SeparationWarning)  # of the rarest variants
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, N_ROWS, N_BASE)
    ys = responses(rng, X)
    complete, holed = (
        genotypes.doses(np.random.default_rng(1), N_ROWS, N_VARIANTS, share)
        for share in (0, MISSING_SHARE)
    )
    cases = (complete, "raise"), (holed, "drop"), (holed, "mean")
    print('| model | complete, ms a variant | "drop" | "mean" |\n|---|---|---|---|')
    for model in models or ys:
        count = N_VARIANTS if model in QUICK_MODELS else N_VARIANTS_OF_OTHERS
        rounds = [
            [seconds(model, X, ys[model], doses[:, :count], missing) for doses, missing in cases]
            for _ in range(N_ROUNDS)
        ]
        whole, *others = np.transpose(rounds)
        drop, mean = np.median(others / whole, axis=1)
        print(f"| {model} | {1e3 * np.median(whole) / count:.2f} | {drop:.2f}× | {mean:.2f}× |")


if __name__ == "__main__":
    main(sys.argv[1:])
