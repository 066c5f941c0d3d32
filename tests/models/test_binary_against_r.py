"""Logistic and probit fits give the numbers of R's glm and sandwich on real data."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.binary import cases
from scipy.special import ndtri
from support.models import MODELS, assert_within_errors

import lbcore

R = from_r("binary")
every_case = pytest.mark.parametrize("case", R)


def cases_with(quantity):
    return pytest.mark.parametrize("case", [case for case in R if quantity in R[case]])


def fit_case(case, **options):
    data = dict(cases()[case])
    model = MODELS[data.pop("link")]
    drops = np.isnan(R[case]["params"]).any()
    with pytest.warns(lbcore.AliasWarning) if drops else contextlib.nullcontext():
        return model.fit(data, **{"cluster": None} | options)


@every_case
@pytest.mark.parametrize("method", ["auto", "lb", "newton"])
def test_estimates(case, method):
    fit, expected = fit_case(case, method=method, max_iter=20_000), R[case]
    assert fit.converged
    assert_within_errors(fit.params, np.nan_to_num(expected["params"]), expected["se_expected"])
    assert list(fit.aliased) == list(np.array(fit.names)[np.isnan(expected["params"])])


@every_case
@pytest.mark.parametrize(
    ("cov", "quantity"),
    [
        ("auto", "se_model"),
        ("model", "se_model"),
        ("expected", "se_expected"),
        ("robust", "se_robust"),
    ],
)
def test_standard_errors(case, cov, quantity):
    fit = fit_case(case, cov=cov)
    assert_allclose(fit.se, R[case][quantity], rtol=1e-4)
    assert_allclose(np.sqrt(np.diag(fit.cov)), fit.se, rtol=1e-12)


@cases_with("se_cluster")
def test_clustered_errors(case):
    labels = cases()[case]["cluster"]
    for cluster in (labels, [f"group {label}" for label in labels]):
        assert_allclose(fit_case(case, cluster=cluster).se, R[case]["se_cluster"], rtol=1e-4)


@every_case
def test_wald_inference(case):
    fit, expected = fit_case(case, cov="expected"), R[case]
    errors = expected["se_expected"]
    kept = ~np.isnan(errors)
    assert_within_errors(
        fit.cov[0, kept], expected["first_cov_row"][kept], errors[0] * errors[kept]
    )
    assert_within_errors(fit.conf_int()[kept], expected["conf_int"][kept], errors[kept, None])
    # On the scale of z, so that p-values of 1e-200 are held to the same standard as the rest.
    assert_allclose(ndtri(fit.p_values / 2), ndtri(expected["p_values"] / 2), rtol=1e-4, atol=1e-4)


@cases_with("loglik")
def test_likelihoods(case):
    fit = fit_case(case)
    for quantity in ("loglik", "null_loglik", "aic", "bic", "n_obs"):
        assert getattr(fit, quantity) == pytest.approx(R[case][quantity], abs=1e-6), quantity


@every_case
def test_gain_over_the_null_model(case):
    fit = fit_case(case, cov=None)
    drop = R[case]["null_deviance_drop"]
    assert 2 * (fit.loglik - fit.null_loglik) == pytest.approx(drop, abs=1e-6)


@every_case
def test_predictions(case):
    fit, data, expected = fit_case(case), cases()[case], R[case]
    rows = data["X"][:4]
    offset = {"offset": data["offset"][:4]} if "offset" in data else {}
    assert_allclose(fit.predict_linear(rows, **offset), expected["linear"], rtol=0, atol=1e-5)
    assert_allclose(fit.predict(rows, **offset), expected["mean"], rtol=1e-4)
    assert np.array_equal(fit.predict_class(rows, **offset), expected["mean"] > 0.5)
