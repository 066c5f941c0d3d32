"""The partial likelihood against tiny cases worked by hand, and against its definition."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from support import cox, synthetic

import lbcore
from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.cox import Cox
from lbcore._core.runtime.threads import ThreadPool

pytestmark = pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")

# Two of the five fail together at time 1, one with x = 1; two more follow alone.
TIED = {"X": [1, 0, 1, 0, 0], "time": [1, 1, 2, 3, 3], "event": [1, 1, 1, 1, 0]}
# The last row enters as the first fails, and so is at risk only at time 4.
LATE = {
    "X": [1, 0, 1, 0, 0],
    "entry": [0, 0, 1, 0, 2],
    "time": [2, 4, 5, 3, 6],
    "event": [1, 1, 0, 0, 0],
    "weights": [2, 1, 1, 1, 3],
}
# With r = exp(beta), each event weight's denominator is a * r + b. Then the events' total x.
WORKED = {
    "breslow": (TIED | {"ties": "breslow"}, [(2, 2, 3), (1, 1, 2), (1, 0, 2)], 2),
    "efron": (TIED, [(1, 2, 3), (1, 1.5, 2.5), (1, 1, 2), (1, 0, 2)], 2),
    "entry and weights": (LATE, [(2, 3, 2), (1, 1, 4)], 2),
}


@pytest.mark.parametrize(("data", "terms", "total_x"), WORKED.values(), ids=WORKED)
def test_tiny_cases_at_zero_and_at_the_maximum(data, terms, total_x):
    weight, a, b = np.array(terms, dtype=float).T

    def mean(beta):
        return a / (a + b * math.exp(-beta))

    best = brentq(lambda beta: total_x - weight @ mean(beta), -5, 5, xtol=1e-14)
    for beta, options in ((0, {"start": [0], "max_iter": 0}), (best, {"tol": 1e-20})):
        fit = lbcore.fit_cox(**data, **options)
        assert fit.params[0] == pytest.approx(beta, abs=1e-9)
        assert fit.loglik == pytest.approx(total_x * beta - weight @ np.log(a * math.exp(beta) + b))
        assert fit.null_loglik == pytest.approx(-weight @ np.log(a + b))
        assert 1 / fit.cov[0, 0] == pytest.approx(weight @ (mean(beta) * (1 - mean(beta))))


def test_hazards_and_residuals_at_zero():
    fit = lbcore.fit_cox(**TIED, start=[0], max_iter=0)
    baseline = fit.baseline_hazard()
    first = 1 / 5 + 1 / 4
    assert baseline.time.tolist() == [1, 2, 3]
    assert baseline.reference == 0.5
    assert_allclose(baseline.cumulative_hazard, [first, first + 1 / 3, first + 5 / 6])
    # The tied pair are each only half at risk in the second term.
    expected = [1 / 5 + 1 / 8] * 2 + [first + 1 / 3] + [first + 5 / 6] * 2
    assert_allclose(fit.residuals(**TIED), np.subtract(TIED["event"], expected))
    mean = (2 / 5 + 1.5 / 4) / 2
    schoenfeld = fit.residuals(**TIED, kind="schoenfeld")
    assert_allclose(schoenfeld[:, 0], [1 - mean, -mean, 2 / 3, 0, np.nan], atol=1e-15)
    assert fit.predict_median([0]) == 2


def test_concordance_counts_pairs():
    # Row 0 beats two and ties one, row 1 loses one and ties two, row 2 beats two, row 3 ties one.
    assert lbcore.fit_cox(**TIED).concordance(**TIED) == pytest.approx(6 / 9)


def random_problem(seed, n_rows=60):
    """The seed's bits choose the ties, the strata, the entry, and weights with an offset."""
    rng = np.random.default_rng(seed)
    data = {"X": synthetic.columns(rng, n_rows, 3), "event": 1.0 * (rng.random(n_rows) < 0.6)}
    data["time"] = rng.integers(-3, 12, n_rows) * 1.0 if seed & 1 else rng.normal(0, 5, n_rows)
    if seed & 2:
        data["strata"] = rng.integers(0, 4, n_rows)
    if seed & 4:
        data["entry"] = data["time"] - rng.integers(1, 9, n_rows)
    if seed & 8:
        data |= {"weights": rng.uniform(0.2, 3, n_rows), "offset": rng.normal(size=n_rows)}
    return data


def objective(X, strata=None, **arguments):
    codes = None if strata is None else strata.astype(np.int32)
    model = Cox(assemble_design([X], len(X), False), ThreadPool(1), strata=codes, **arguments)
    model.prepare()
    return model


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("size", [0.5, 25, 1000])  # the predictor spans units to thousands
def test_sums_follow_the_definition(seed, ties, size):
    data = random_problem(seed)
    params = size * np.array([1, -0.6, 0.3])
    value, information, scores = cox.by_definition(params, ties=ties, **data)
    found = objective(ties=ties, **data).derivatives(params)
    assert found[0] == pytest.approx(value, rel=1e-12)
    assert_allclose(found[1], scores.sum(axis=0), atol=1e-9)
    assert_allclose(found[2], information, atol=1e-9)
    fit = lbcore.fit_cox(**data, ties=ties, start=params, max_iter=0, cov=None)
    weights = data.get("weights", np.ones(len(scores)))
    assert_allclose(fit.residuals(**data, kind="score") * weights[:, None], scores, atol=1e-9)


@pytest.mark.parametrize("seed", [1, 3, 5, 11])
@pytest.mark.parametrize("size", [0.5, 100])
def test_information_is_right_across_slabs(seed, size):
    data = random_problem(seed, n_rows=20_000) | {"ties": "efron"}
    data["event"] *= np.arange(20_000) % 150 == 0
    params = size * np.array([1, -0.6, 0.3])
    information = cox.by_definition(params, **data)[1]
    assert_allclose(objective(**data).derivatives(params)[2], information, atol=1e-8)


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_is_half_the_scatter_and_dominates(seed):
    data = random_problem(seed)
    weights = data.get("weights", np.ones(len(data["X"])))
    response = {key: data.get(key) for key in ("time", "event", "entry", "strata")}
    scatter = 0
    for at_risk, fails in cox.risk_sets(**response):
        centred = data["X"][at_risk] - data["X"][at_risk].mean(axis=0)
        scatter += weights[fails].sum() * centred.T @ centred
    model = objective(**data)
    assert_allclose(model.bound(), scatter / 2, atol=1e-9)
    for params in np.random.default_rng(seed).normal(0, 2, (5, 3)):
        assert np.linalg.eigvalsh(model.bound() - model.derivatives(params)[2])[0] > 0


@pytest.mark.parametrize("seed", range(16))
def test_concordance_follows_the_definition(seed):
    data = random_problem(seed)
    data["X"] = np.round(data["X"])
    fit = lbcore.fit_cox(**data)
    eta = fit.predict_linear(data["X"], offset=data.get("offset"))
    weights = data.get("weights", np.ones(len(eta)))
    won = compared = 0
    response = {key: data.get(key) for key in ("time", "event", "entry", "strata")}
    for at_risk, fails in cox.risk_sets(**response):
        pairs = np.outer(weights * fails, weights * (at_risk & ~fails))
        won += np.sum(pairs * (1 + np.sign(eta[:, None] - eta)) / 2)
        compared += pairs.sum()
    assert fit.concordance(**data) == pytest.approx(won / compared)


def test_a_problem_without_events_is_flat():
    data = random_problem(7)
    value, gradient, information = objective(**data | {"event": np.zeros(60)}).derivatives(
        [1, 2, 3]
    )
    assert value == 0
    assert not gradient.any()
    assert not information.any()
