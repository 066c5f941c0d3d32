"""Residuals, profiles, survival bands and Firth's tests, beside R on real data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import cox, firth, from_r, glm, refits

import lbcore

ROWS = ("X", "y", "time", "event", "trials", "exposure", "entry", "strata", "weights", "offset")


def rows_of(case):
    return {key: value for key, value in case.items() if key in ROWS}


def digest(values):
    values = values.reshape(len(values), -1)
    return np.vstack([values[(np.arange(1, 7) * len(values) - 1) // 6], np.sum(values**2, axis=0)])


def assert_matches_glm(fit, rows, r):
    for kind in ("deviance", "pearson", "working", "response", "partial"):
        found = digest(fit.residuals(**rows, kind=kind))
        assert_allclose(found, r[kind], rtol=2e-5, atol=2e-6 * abs(r[kind][:6]).max(), err_msg=kind)
    assert_allclose(fit.residuals(**rows), fit.residuals(**rows, kind="deviance"))
    if "limits" in r:
        widths = np.diff(r["limits"])
        assert_allclose(fit.profile_conf_int(**rows) / widths, r["limits"] / widths, 0, 1e-4)


@pytest.mark.parametrize("name", glm.problems())
def test_every_family_and_link(name):
    case = glm.problems()[name]
    fit = lbcore.fit_glm(**case, tol=1e-18)
    assert_matches_glm(fit, rows_of(case), from_r("refits")[f"glm: {name}"])


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (lbcore.fit_logistic, "binomial logit"),
        (lbcore.fit_logistic, "binomial, trials, weights, offset"),
        (lbcore.fit_probit, "binomial probit"),
        (lbcore.fit_poisson, "poisson, exposure"),
    ],
)
def test_the_named_models(function, name):
    rows = rows_of(glm.problems()[name])
    assert_matches_glm(function(**rows, tol=1e-18), rows, from_r("refits")[f"glm: {name}"])


@pytest.mark.parametrize("reference", [0, 2])
def test_multinomial_residuals(reference):
    rows = rows_of(refits.cases()["classes: iris"])
    found = lbcore.fit_multinomial(**rows, reference=reference).residuals(**rows)
    assert_allclose(digest(found), from_r("refits")["classes: iris"]["response"], atol=1e-5)


@pytest.mark.parametrize("name", cox.cases())
def test_survival_bands(name):
    case, r = cox.cases()[name], from_r("refits")[f"cox: {name}"]
    fit = lbcore.fit_cox(**rows_of(case), ties=case["ties"], cluster=case.get("cluster"), tol=1e-18)
    rows = [0, len(case["X"]) // 2 - 1]
    extras = {key: case[key][rows] for key in ("strata", "offset") if key in case}
    for i, band in enumerate((r["first_band"], r["middle_band"])):
        found = fit.predict_survival_interval(case["X"][rows], band[:, 0], **extras)
        assert_allclose(found[i], band[:, 1:], rtol=1e-6)


@pytest.mark.parametrize("name", ["lung, efron", "lung offset, breslow", "heart, efron"])
def test_scaled_schoenfeld_residuals(name):
    from matplotlib.figure import Figure

    case = cox.cases()[name]
    fit = lbcore.fit_cox(**rows_of(case), ties=case["ties"], tol=1e-18)
    for column, r in zip(fit.names, from_r("refits")[f"cox: {name}"]["scaled"].T, strict=True):
        ax = fit.plot_schoenfeld(**rows_of(case), name=column, ax=Figure().subplots())
        assert_allclose(np.quantile(ax.lines[0].get_ydata(), np.linspace(0, 1, 5)), r, rtol=1e-6)


@pytest.mark.parametrize("name", firth.cases())
def test_penalised_likelihood_ratio_tests(name):
    case = firth.cases()[name]
    fit = (lbcore.fit_cox if "time" in case else lbcore.fit_logistic)(**case, firth=True)
    assert_allclose(fit.p_values, from_r("refits")[f"firth: {name}"]["p_values"], rtol=1e-4)
