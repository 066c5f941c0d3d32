"""Residuals, profiles and Firth's tests: formulas, files, odd rows and refusals."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import lbcore
from lbcore import InputError
from lbcore._drivers.refit import firth_tests


@pytest.fixture
def table(rng):
    x, site = rng.normal(size=120), rng.choice(list("abc"), 120)
    years = rng.uniform(1, 3, 120)
    return pd.DataFrame(
        {
            "x": x,
            "site": site,
            "years": years,
            "count": rng.poisson(years * np.exp(x / 2)),
            "size": rng.gamma(3, np.exp(x / 3)),
            "answer": np.where(x + rng.logistic(size=120) > 0, "yes", "no"),
        }
    )


@pytest.mark.parametrize(
    ("function", "y", "options"),
    [
        (lbcore.fit_probit, "answer", {"positive": "no"}),
        (lbcore.fit_glm, "answer", {"family": "binomial", "positive": "no"}),
        (lbcore.fit_glm, "size", {"family": "gamma", "l2": 2}),
        (lbcore.fit_multinomial, "answer", {"reference": "yes"}),
    ],
)
def test_a_loaded_formula_finds_its_response(function, y, options, table, tmp_path):
    X = table[["x", "site"]]
    plain = function(X, table[y], weights=table["years"], **options)
    function(f"{y} ~ x + site", table, weights="years", **options).save(tmp_path / "fit.json")
    loaded = lbcore.load(tmp_path / "fit.json")
    for method in ("residuals", "profile_conf_int"):
        expected = getattr(plain, method)(X, table[y], weights=table["years"])
        assert_allclose(getattr(loaded, method)(table, weights="years"), expected, atol=1e-7)


def test_a_formulas_offset_is_an_exposure(table):
    fit = lbcore.fit_poisson("count ~ x + offset(log(years))", table)
    other = lbcore.fit_poisson("count ~ x", table, exposure="years")
    assert_allclose(fit.residuals(table, kind="response"), table["count"] - fit.predict(table))
    assert_allclose(fit.profile_conf_int(table), other.profile_conf_int(table, exposure="years"))


def test_rows_that_were_left_out_have_no_residual(table):
    table.loc[3, "x"], table.loc[5, "years"] = np.nan, 0
    fit = lbcore.fit_poisson("count ~ x + site", table, weights="years", missing="drop")
    residuals = fit.residuals(table, weights="years", missing="drop")
    assert np.flatnonzero(np.isnan(residuals)).tolist() == [3, 5]
    assert_allclose(np.nansum(residuals**2), fit.deviance)
    with pytest.raises(InputError, match="row 3"):
        fit.residuals(table)


def test_sparse_and_aliased_columns(table):
    X, y = table[["x", "years"]].to_numpy(), table["count"]
    wide = sparse.csr_array(X[:, [0, 1, 0]])
    with pytest.warns(lbcore.AliasWarning):
        fit = lbcore.fit_glm(wide, y, family="quasipoisson")
    plain = lbcore.fit_glm(X, y, family="quasipoisson")
    assert_allclose(fit.residuals(wide, y), plain.residuals(X, y), atol=1e-6)
    expected = np.vstack([plain.profile_conf_int(X, y), [np.nan] * 2])
    assert_allclose(fit.profile_conf_int(wide, y), expected, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_gaussian_profile_is_quadratic_in_any_unit(unit, table):
    X, y = table[["x", "site"]], unit * table["size"]
    fit = lbcore.fit_glm(X, y, family="gaussian")
    expected = fit.params[:, None] + fit.se[:, None] * stats.norm.ppf([0.025, 0.975])
    assert_allclose(fit.profile_conf_int(X, y), expected, rtol=1e-6)


def test_an_infinite_theta_is_poissons(rng):
    X, y = rng.normal(size=(80, 2)), rng.integers(3, 6, 80)
    with pytest.warns(UserWarning, match="theta is infinite"):
        fit = lbcore.fit_glm(X, y, family="negative_binomial")
    poisson = lbcore.fit_poisson(X, y)
    assert_allclose(fit.residuals(X, y), poisson.residuals(X, y), atol=1e-6)
    assert_allclose(fit.profile_conf_int(X, y), poisson.profile_conf_int(X, y), atol=1e-6)


def test_multinomial_limits_are_against_the_reference(table):
    X, y = table[["x"]], table["site"]
    limits = lbcore.fit_multinomial(X, y, reference="b").profile_conf_int(X, y)
    assert limits.shape == (3, 2, 2)
    assert not limits[1].any()
    # With one binary column the model is saturated, so two classes can be profiled alone.
    X, is_kept = (X > 0).astype(float), y != "c"
    limits = lbcore.fit_multinomial(X, y, reference="b").profile_conf_int(X, y)
    pair = lbcore.fit_logistic(X[is_kept], y[is_kept], positive="a")
    assert_allclose(limits[0], pair.profile_conf_int(X[is_kept], y[is_kept]), atol=1e-6)


def test_refusals(table):
    X, y = table[["x"]], table["count"]
    fit = lbcore.fit_glm(X, y, family="quasipoisson", exposure=table["years"])
    classes = lbcore.fit_multinomial(X, table["site"], l2=1)
    years = {"exposure": table["years"]}
    for call, message in (
        (lambda: fit.residuals(X, y), "pass exposure= too"),
        (lambda: fit.residuals(X, **years), "y is None"),
        (lambda: fit.residuals(X, y, trials=y + 1, **years), "leave trials= out"),
        (lambda: fit.residuals(X, y, offset=y, **years), "leave offset= out"),
        (lambda: fit.residuals(X, y, kind="score", **years), "kind must be one of"),
        (lambda: fit.profile_conf_int(X, y[::-1].to_numpy(), **years), "not the data of the fit"),
        (lambda: classes.residuals(X, table["answer"]), "has the classes"),
        (lambda: classes.residuals(X, table["site"], kind="pearson"), "kind must be one of"),
        (lambda: classes.profile_conf_int(X, table["site"]), "without l2"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def wald(fit):
    return 2 * stats.norm.sf(np.abs(fit.params / fit.se))


def test_firths_tests_are_saved_and_shown(tmp_path):
    X, y = np.arange(8.0)[:, None], np.arange(8) > 3
    fit, path = lbcore.fit_logistic(X, y, firth=True), tmp_path / "fit.json"
    assert fit.p_values[1] < 0.05 < wald(fit)[1]
    limits = fit.profile_conf_int(X, y, level=1 - fit.p_values[1], names="x0")
    assert limits[0, 0] == pytest.approx(0, abs=1e-5)
    fit.save(path)
    assert_array_equal(lbcore.load(path).to_frame()["p_value"], fit.p_values)
    assert "penalised likelihood ratio" in str(lbcore.load(path).summary())
    assert f"{fit.p_values[1]:.4f}" in str(fit.summary())

    document = json.loads(path.read_text())
    del document["lr_p_values"]
    path.write_text(json.dumps(document))
    assert_allclose(lbcore.load(path).p_values, wald(fit))


def test_firths_tests_are_walds_if_robust_or_too_dear(table, monkeypatch):
    robust = lbcore.fit_logistic("answer ~ x", table, firth=True, cov="robust")
    monkeypatch.setattr(firth_tests, "_MOST_WORK", 1000)
    for fit in (robust, lbcore.fit_logistic("answer ~ x", table, firth=True)):
        assert_allclose(fit.p_values, wald(fit))
        assert ["P-values", "Wald"] in [line.split() for line in str(fit.summary()).splitlines()]
