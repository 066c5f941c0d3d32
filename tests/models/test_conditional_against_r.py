"""Conditional logits and Cox's exact ties have the numbers of R's `clogit` and `coxph`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import conditional, from_r

import lbcore

R = from_r("conditional")
MATCHED = [name for name in R if "time" not in conditional.cases()[name]]
TIED = [name for name in R if name not in MATCHED]


def assert_agrees(fit, r):
    assert fit.converged
    assert_allclose(fit.params, r["params"], rtol=1e-6)
    assert_allclose(fit.cov, r["cov"].reshape(fit.cov.shape), rtol=1e-6)
    for name in {"loglik", "null_loglik", "aic", "bic"} & {*r}:
        assert getattr(fit, name) == pytest.approx(r[name], rel=1e-11)


@pytest.mark.parametrize("name", MATCHED)
def test_a_conditional_logit(name):
    data, r = dict(conditional.cases()[name]), R[name]
    cluster = data.pop("cluster", None)
    fit = lbcore.fit_conditional_logit(**data, tol=1e-16)
    assert_agrees(fit, r)
    for kind in {"martingale", "deviance"} & {*r}:
        assert_allclose(fit.residuals(**data, kind=kind)[:12], r[kind], atol=1e-7)
    if "robust_cov" in r:
        robust = lbcore.fit_conditional_logit(**data, cov="robust", cluster=cluster, tol=1e-16)
        assert_allclose(robust.cov, r["robust_cov"], rtol=1e-6)


@pytest.mark.parametrize("method", ["lb", "lb-scalar", "newton", "newton-plain"])
@pytest.mark.parametrize("name", ["infert", "infert pooled"])
def test_every_method_climbs_to_the_maximum(name, method):
    fit = lbcore.fit_conditional_logit(**conditional.cases()[name], method=method, trace=True)
    assert fit.converged
    assert_allclose(fit.params, R[name]["params"], atol=1e-4)
    assert np.diff(fit.trace.objective).min() > -1e-12


@pytest.mark.parametrize("name", TIED)
def test_exact_ties(name):
    data, r = conditional.cases()[name], R[name]
    fit = lbcore.fit_cox(**data, ties="exact", tol=1e-16)
    assert_agrees(fit, r)
    if "curve" in r:
        assert_allclose(fit.residuals(**data)[:12], r["martingale"], atol=1e-7)
        first = {key: data[key][:1] for key in ("X", "strata", "offset") if key in data}
        times, survival, lower = r["curve"].T
        assert_allclose(fit.predict_survival(**first, times=times)[0], survival, rtol=1e-6)
        limits = fit.predict_survival_interval(**first, times=times)
        assert_allclose(limits[0, :, 0], lower, rtol=1e-5)


@pytest.mark.parametrize("method", ["lb", "lb-extended", "newton"])
def test_every_method_climbs_with_exact_ties(method):
    name = "lung in months"
    fit = lbcore.fit_cox(**conditional.cases()[name], ties="exact", method=method, trace=True)
    assert fit.converged
    assert_allclose(fit.params, R[name]["params"], atol=1e-3)
    assert np.diff(fit.trace.objective).min() > -1e-10
