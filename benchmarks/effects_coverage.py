"""How often 95% intervals for means and effects hold the truth, and 5% Wald tests accept it.

    python benchmarks/effects_coverage.py [trials]

The columns are fixed, as the delta method takes them, and the outcomes are drawn afresh. The true
effects are differences of the true mean, and owe nothing to lbcore.
"""

import sys

import numpy as np
from scipy.special import expit, ndtr, softmax

import lbcore

N_ROWS, CLUSTER_SIZE, N_NEW = 1500, 5, 5
RIGHT = "poly(x, 2) + a * log(z) + idle"


def linear(rows):
    x, is_b = rows["x"], rows["a"] == "b"
    return 0.5 * x - 0.2 * x**2 + 0.4 * is_b + (0.3 + 0.3 * is_b) * np.log(rows["z"])


def three_classes(eta):
    return softmax(np.outer(eta, [0, 1, -0.5]), axis=1)


def shared_frailty(rng, mean):
    return rng.poisson(mean * rng.gamma(2, 0.5, N_ROWS // CLUSTER_SIZE).repeat(CLUSTER_SIZE))


def coin(rng, mean):
    return rng.random(N_ROWS) < mean


def die(rng, means):
    return (rng.random((N_ROWS, 1)) > means.cumsum(axis=1)[:, :-1]).sum(axis=1)


# The function, its options, the mean given the linear predictor, and a draw given the mean.
MODELS = {
    "logistic": (lbcore.fit_logistic, {}, expit, coin),
    "probit": (lbcore.fit_probit, {}, ndtr, coin),
    "multinomial": (lbcore.fit_multinomial, {}, three_classes, die),
    "Poisson": (lbcore.fit_poisson, {}, np.exp, lambda rng, mean: rng.poisson(mean)),
    "Poisson, clustered": (lbcore.fit_poisson, {"cluster": "firm"}, np.exp, shared_frailty),
    "gamma": (lbcore.fit_glm, {"family": "gamma"}, np.exp, lambda rng, m: rng.gamma(3, m / 3)),
}


def true_effects(rows, mean):
    def change(column, high, low):
        above, below = (mean(linear(rows | {column: value})) for value in (high, low))
        return (above - below).mean(axis=0)

    x, z = (change(name, rows[name] + 1e-6, rows[name] - 1e-6) / 2e-6 for name in "xz")
    return np.transpose([x, change("a", "b", "a"), z, 0 * x, 0 * x])


def share_held(limits, truth):
    return np.mean((limits[..., 0] <= truth) & (truth <= limits[..., 1]))


def main(n_trials):
    rng = np.random.default_rng(17)
    rows = {
        "x": rng.normal(size=N_ROWS),
        "z": rng.lognormal(0, 0.5, N_ROWS),
        "a": rng.choice(["a", "b"], N_ROWS),
        "idle": rng.choice(["p", "q", "r"], N_ROWS),
        "firm": np.arange(N_ROWS) // CLUSTER_SIZE,
    }
    new = {name: values[:N_NEW] for name, values in rows.items()}
    error = 100 * np.sqrt(0.95 * 0.05 / n_trials)
    print(
        f"{n_trials:,} trials of {N_ROWS:,} rows; standard errors are at most {error:.1f} points\n"
    )
    print("| model | `predict_interval` | `marginal_effects` | `wald_test` |\n|---|---|---|---|")
    for name, (function, options, mean, draw) in MODELS.items():
        means, effects, held = mean(linear(rows)), true_effects(rows, mean), []
        for _ in range(n_trials):
            fit = function(f"y ~ {RIGHT}", rows | {"y": draw(rng, means)}, threads=1, **options)
            held.append(
                (
                    share_held(fit.predict_interval(new), means[:N_NEW]),
                    share_held(fit.marginal_effects(rows).conf_int(), effects),
                    fit.wald_test("idle").p_value > 0.05,
                )
            )
        print(f"| {name} |", *(f"{share:.1%} |" for share in np.mean(held, axis=0)), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
