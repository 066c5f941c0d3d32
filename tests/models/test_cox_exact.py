"""Cox's exact rule for ties."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import separation
from support.batches import assert_equals_single
from support.matched import by_listing, risk_sets, signed_rows
from support.models import assert_same_fit, take

import lbcore


def exact(data, **options):
    return lbcore.fit_cox(**data | options, ties="exact")


def tied(rng, n_rows, n_times, width=3, *, with_entry=False, signal=0.7):
    X = rng.normal(size=(n_rows, width))
    ranks = (rng.gumbel(size=n_rows) - signal * X[:, 0]).argsort().argsort()
    time = np.ceil((ranks + rng.uniform(1, 3, n_rows)) * n_times / n_rows)
    data = {"X": X, "time": time, "event": 1.0 * (rng.random(n_rows) < 0.7)}
    return data | ({"entry": time - rng.integers(1, n_times, n_rows)} if with_entry else {})


@pytest.mark.parametrize("with_entry", [False, True])
def test_the_fit_maximises_the_sum_over_every_subset(with_entry, rng):
    data = tied(rng, 60, 8, with_entry=with_entry)
    data |= {"strata": rng.integers(0, 3, 60), "offset": rng.normal(size=60)}
    fit, sets = exact(data, tol=1e-16), risk_sets(**data)
    value, scores, information = by_listing(data["X"], sets, fit.params, data["offset"])
    assert fit.loglik == pytest.approx(value, rel=1e-12)
    assert fit.null_loglik == pytest.approx(
        by_listing(data["X"], sets, np.zeros(3), data["offset"])[0]
    )
    assert_allclose(scores.sum(axis=0), 0, atol=1e-6)
    assert_allclose(np.linalg.inv(information), fit.cov, rtol=1e-9)


@pytest.mark.parametrize("with_entry", [False, True])
def test_large_ties_are_a_conditional_logit_on_the_risk_sets(with_entry, rng):
    data = tied(rng, 1500, 6, with_entry=with_entry)
    rows, is_case = zip(*risk_sets(**data), strict=True)
    strata = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    X, y = data["X"][np.concatenate(rows)], np.concatenate(is_case)
    assert_same_fit(exact(data), lbcore.fit_conditional_logit(X, y, strata=strata))


def test_without_ties_the_rules_agree(rng):
    data = tied(rng, 200, 1e9)
    assert_same_fit(exact(data), lbcore.fit_cox(**data))


@pytest.mark.parametrize("with_entry", [False, True])
def test_the_verdict_is_a_linear_programs(with_entry, rng):
    n_separated = 0
    for _ in range(40):
        data = tied(rng, rng.integers(7, 16), 3, with_entry=with_entry, signal=2)
        data["X"][:, 1:] = data["X"][:, 1:] > (0, 0.7)
        signed = signed_rows(data["X"], risk_sets(**data))
        if not len(signed) or np.linalg.matrix_rank(signed) < 3:
            continue
        with warnings.catch_warnings(action="ignore", category=lbcore.SeparationWarning):
            fit = exact(data)
        is_separated = separation.separable_rows(signed).any()
        assert fit.status == ("separated" if is_separated else "converged")
        n_separated += is_separated
    assert 5 < n_separated < 35


def test_a_risk_set_that_fails_together_says_nothing(rng):
    data = tied(rng, 80, 6) | {"strata": np.arange(80) < 5}
    data["time"][:5], data["event"][:5] = 1, 1
    X = np.column_stack([data["X"], data["X"][:, 0] * data["strata"]])
    with pytest.warns(lbcore.AliasWarning):
        fit = exact(data, X=X)
    assert fit.aliased == ("x3",)
    assert_allclose(fit.params[:3], exact(take(data, ~data["strata"])).params, atol=1e-5)


@pytest.mark.parametrize("with_entry", [False, True])
def test_frequencies_repeat_rows(with_entry, rng):
    data, copies = tied(rng, 70, 40, with_entry=with_entry), rng.integers(0, 4, 70)
    assert_same_fit(
        exact(data, frequencies=copies), exact(take(data, np.arange(70).repeat(copies)))
    )


def test_every_route_takes_the_exact_likelihood(rng, tmp_path):
    data = tied(rng, 200, 10)
    X, y, fit = data["X"], (data["time"], data["event"]), exact(data)
    groups = np.arange(200) % 2
    fits = lbcore.fit_many("cox", X, y, groups=groups, ties="exact")
    assert_equals_single(fits[1], exact(take(data, groups == 1)))
    screen = lbcore.fit_screen("cox", X[:, :2], y, X[:, 2:], ties="exact")
    assert_equals_single(screen[0], fit, baseline=False)
    path = lbcore.fit_path("cox", X, y, penalties=[9, 1e-9], ties="exact", cv=3)
    assert_allclose(path[-1].params, fit.params, atol=1e-4)
    end = fit.profile_conf_int(**data, names="x0")[0, 0]
    held = exact(data, X=X[:, 1:], offset=end * X[:, 0])
    assert 2 * (fit.loglik - held.loglik) == pytest.approx(3.841459, rel=1e-5)
    fit.save(tmp_path / "model.json")
    assert lbcore.load(tmp_path / "model.json").ties == "exact"


@pytest.mark.parametrize("options", [{"l2": 300}, {"l1": 8}], ids=["ridge", "lasso"])
def test_wide_penalised_fits_are_at_their_maximum(options, rng):
    data = tied(rng, 40, 16, 2600)
    fit = exact(data, **options, tol=1e-13)
    eta = data["X"] @ fit.params
    slopes = by_listing(np.eye(40), risk_sets(**data), np.zeros(40), eta)[1].sum(axis=0) @ data["X"]
    pull = options.get("l2", 0) * fit.params + options.get("l1", 0) * np.sign(fit.params)
    assert fit.converged
    assert fit.params.any()
    assert_allclose(slopes[fit.params != 0], pull[fit.params != 0], atol=1e-3)


def test_what_has_no_meaning_is_refused(rng):
    data = tied(rng, 60, 8)
    for options in (
        {"weights": np.full(60, 0.5)},
        {"firth": True},
        {"cov": "robust"},
        {"cluster": np.arange(60) // 2},
    ):
        with pytest.raises(lbcore.InputError, match=r'ties="exact".*ties="efron"'):
            exact(data, **options)
    fit = exact(data)
    for method, options in (
        (fit.residuals, {"kind": "score"}),
        (fit.residuals, {"kind": "schoenfeld"}),
        (fit.test_proportional_hazards, {}),
        (fit.plot_schoenfeld, {"name": "x0"}),
    ):
        with pytest.raises(lbcore.InputError, match="no score of its own"):
            method(**data, **options)
