"""Whole fits by formula beside R's, which is given the very same text."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import formula_fits, from_r

import lbcore


def fit_of(name):
    family, text = formula_fits.PROBLEMS[name]
    options = {"data": formula_fits.frame(), "missing": "drop", "weights": "k"}
    if family == "cox":
        return lbcore.fit_cox(text, cov="model", **options)
    return lbcore.fit_glm(text, family=family, **options)


@pytest.mark.parametrize("name", formula_fits.PROBLEMS)
def test_estimates_and_predictions(name):
    fit, expected = fit_of(name), from_r("formula_fits")[name]
    assert_allclose(fit.params, expected["params"], rtol=1e-5, atol=1e-5)
    assert_allclose(fit.se, expected["se"], rtol=1e-5)
    assert_allclose(fit.predict_linear(formula_fits.new_rows()), expected["linear"], atol=1e-4)


@pytest.mark.parametrize("name", formula_fits.PROBLEMS)
def test_the_summary_tests_each_term_of_several_coefficients(name):
    fit, expected = fit_of(name), from_r("formula_fits")[name]
    summary = fit.summary()
    assert re.search(f"Formula +{re.escape(fit.formula)}\n", str(summary))
    heading, _, *lines = str(summary).partition("Wald tests of terms")[2].splitlines()
    found = np.array([line.split()[-3:] for line in lines], float)
    assert heading.split()[0] == ("F" if name in ("gaussian", "gamma") else "chi-squared")
    assert_allclose(found[:, :2], expected["tests"][:, :2], atol=0.006)
    assert_allclose(found[:, 2], expected["tests"][:, 2], rtol=0.06)
    assert summary._repr_html_().count("<table") == 3


def test_a_multinomials_term_is_tested_over_its_classes():
    fit = lbcore.fit_multinomial("a ~ x", formula_fits.new_rows())
    slopes, cov = fit.coef[1:, 0], fit.cov[3::2, 3::2]
    *_, statistic, df, _ = str(fit.summary()).split()
    assert (float(statistic), df) == (round(slopes @ np.linalg.solve(cov, slopes), 2), "2")
