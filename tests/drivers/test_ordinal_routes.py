"""What an ordinal model's thresholds change on each route. `test_routes` has the plain cases."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import log_loss
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import batches, onnx_runtime, ordinal
from support.models import assert_same_fit
from support.ordinal import every_link
from support.partitions import synchronous  # noqa: F401

import lbcore
from lbcore import InputError, fit_ordinal
from lbcore.sklearn import OrdinalRegression

GRADES = ["poor", "fair", "good", "best"]
FORMULA = "grade ~ x * site + I(z^2)"


@pytest.fixture
def table(rng):
    frame = pd.DataFrame({"x": rng.normal(size=400), "z": rng.normal(3, 1, 400)})
    frame["site"], frame["firm"] = rng.choice(["a", "b"], 400), rng.integers(0, 20, 400)
    codes = ordinal.outcome(rng, frame["x"].to_numpy(), 4)
    return frame.assign(grade=pd.Categorical.from_codes(codes, GRADES, ordered=True))


def columns(frame):
    is_b = frame["site"] == "b"
    return np.column_stack([frame["x"], is_b, frame["z"] ** 2, frame["x"] * is_b]).astype(float)


@every_link
def test_every_way_to_score_agrees_even_in_the_tails(link, table):
    fit = fit_ordinal(FORMULA, table, link=link)
    assert_allclose(
        fit.predict(table), ordinal.shares(fit.params, columns(table), link), atol=1e-14
    )
    rows = table[["x", "site", "z"]].head(5).assign(x=[-25, -4, 0, 4, 25.0])
    expected = fit.predict(rows)
    assert_allclose(list(map(fit.scorer(), rows.to_dict("records"))), expected, rtol=1e-10)
    assert_allclose(onnx_runtime.run(fit, rows), expected, rtol=1e-10, atol=1e-300)
    assert fit.predict_class(rows).tolist() == np.take(GRADES, expected.argmax(axis=1)).tolist()
    assert_allclose(fit.contributions(rows).sum(axis=1), fit.predict_linear(rows))


@every_link
def test_marginal_effects_by_the_delta_method(link, table):
    fit = fit_ordinal(FORMULA, table, link=link)
    changes = [{"x": table["x"] + h} for h in (1e-4, -1e-4)] + [{"site": s} for s in "ba"]
    changes += [{"z": table["z"] + h} for h in (1e-4, -1e-4)]
    designs = [columns(table.assign(**change)) for change in changes]

    def effects(params):
        means = np.array([ordinal.shares(params, X, link).mean(axis=0) for X in designs])
        return (means[::2] - means[1::2]).T / [2e-4, 1, 2e-4]

    found, slopes = fit.marginal_effects(table), ordinal.jacobian(effects, fit.params, 1e-4)
    assert (found.names, found.classes) == (("x", "site[b]", "z"), tuple(GRADES))
    assert_allclose(found.estimates, effects(fit.params), atol=1e-8)
    assert_allclose(found.se**2, np.einsum("kjp,pq,kjq->kj", slopes, fit.cov, slopes), rtol=1e-4)
    bare = fit_ordinal(table[["x"]], table["grade"], link=link).marginal_effects(table)
    through = fit_ordinal("grade ~ I(2 * x)", table, link=link).marginal_effects(table)
    assert_allclose([bare.estimates, bare.se], [through.estimates, through.se], rtol=1e-5)


def test_tests_residuals_and_plots(table):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    fit, small = fit_ordinal(FORMULA, table), fit_ordinal("grade ~ x * site", table)
    assert fit.likelihood_ratio_test(small).df == 1
    assert fit.likelihood_ratio_test(fit_ordinal("grade ~ 1", table)).df == 4
    with pytest.raises(InputError, match="different links"):
        fit.likelihood_ratio_test(fit_ordinal("grade ~ x", table, link="probit"))
    assert_allclose(fit.test_terms().statistics, (fit.coef / fit.se[3:]) ** 2)
    assert_allclose(fit.wald_test("fair|good").p_value, fit.p_values[1])
    assert "odds ratio" in str(fit.summary(exponentiate=True))
    assert_allclose(fit.residuals(table), pd.get_dummies(table["grade"]) - fit.predict(table))
    curves = fit.plot_effect(table, "x", values=[0, 1], ax=figure.add_subplot()).lines
    assert_allclose([c.get_ydata()[1] for c in curves], fit.predict(table.assign(x=1)).mean(axis=0))
    assert len(fit.plot_calibration(table, ax=figure.add_subplot()).lines) == 5
    labels = fit.plot_coefficients(ax=figure.add_subplot()).get_yticklabels()
    assert tuple(label.get_text() for label in labels) == fit.names[3:]


def test_a_batch_scores_with_each_problems_thresholds(table, tmp_path):
    table["part"] = np.where(table["grade"] == "fair", np.arange(400) % 2, np.arange(400) % 3)
    with pytest.warns(lbcore.ConvergenceWarning, match="never has the class 'fair'"):
        fits = lbcore.fit_many("ordinal", FORMULA, table, groups="part", link="cloglog")
    fits.save(tmp_path / "fits.json")
    fits, options = lbcore.load(tmp_path / "fits.json"), {"groups": "part", "unseen": "nan"}
    assert np.isnan(fits.predict(table, **options)[table["part"] == 2]).all()
    for part in (0, 1):
        rows = table["part"] == part
        single = fit_ordinal(FORMULA, table[rows], link="cloglog")
        assert_same_fit(fits[part], single)
        for method in ("predict", "predict_linear"):
            found = getattr(fits, method)(table, **options)[rows]
            assert_allclose(found, getattr(single, method)(table[rows]), atol=1e-6)
        assert (
            fits.predict_class(table, **options)[rows] == single.predict_class(table[rows])
        ).all()


def test_a_screen_drops_each_candidates_missing_rows(table, rng):
    X, y, candidates = table[["x"]].to_numpy(), table["grade"], rng.normal(size=(400, 3))
    candidates[::7, 1] = candidates[y == "fair", 2] = np.nan
    with pytest.warns(lbcore.ConvergenceWarning, match="is present, y never has the class 'fair'"):
        fits = lbcore.fit_screen("ordinal", X, y, candidates=candidates, missing="drop")
    for j in (0, 1):
        single = fit_ordinal(np.c_[X, candidates[:, j]], y, missing="drop")
        batches.assert_equals_single(fits[j], single)
    assert fits.status[2] == "invalid"
    filled = np.where(np.isnan(candidates), np.nanmean(candidates, axis=0), candidates)
    fits = lbcore.fit_screen("ordinal", X, y, candidates=candidates, missing="mean")
    batches.assert_equals_single(fits[2], fit_ordinal(np.c_[X, filled[:, 2]], y))


def test_a_path_starts_at_the_null_model_and_is_validated(table):
    path = lbcore.fit_path("ordinal", FORMULA, table, link="probit", cv="firm", penalties=6)
    assert not path[0].coef.any()
    assert path[1].coef.any()
    assert_allclose(path[0].loglik, path[0].null_loglik)
    assert_allclose(path[-1].params, fit_ordinal(FORMULA, table, link="probit").params, atol=0.02)
    assert path.best_index > 0


def test_a_wide_path_is_the_ordinary_fit(rng):
    X = rng.standard_normal((100, 3000))
    y = ordinal.outcome(rng, X[:, :3].sum(axis=1), 4)
    path = lbcore.fit_path("ordinal", X, y, penalties=np.geomspace(20, 5, 10), tol=1e-12)
    assert_allclose(path[-1].params, fit_ordinal(X, y, l1=5).params, atol=1e-4)


@pytest.mark.parametrize("options", [{"cluster": "firm", "offset": "z"}, {"l1": 2, "l2": 2}])
def test_partitions_that_lack_classes(options, table):
    partitions = dd.from_pandas(table.sort_values("grade", ignore_index=True), npartitions=3)
    fit, expected = (fit_ordinal(FORMULA, t, link="probit", **options) for t in (partitions, table))
    assert fit.names == expected.names
    assert_allclose(fit.params, expected.params, atol=1e-5)
    assert_allclose(fit.null_loglik, expected.null_loglik)
    assert fit.se is None or np.allclose(fit.se, expected.se, rtol=1e-4)


def test_partitions_may_hold_half_stars(table):
    table["grade"] = table["grade"].cat.codes / 2
    partitions = dd.from_pandas(table, npartitions=2)
    assert_same_fit(
        fit_ordinal(partitions[["x"]], partitions["grade"]), fit_ordinal("grade ~ x", table)
    )


@pytest.mark.parametrize("is_batch", [False, True])
def test_a_file_with_thresholds_out_of_order_is_refused(is_batch, table, tmp_path):
    fits = lbcore.fit_many("ordinal", "grade ~ x", table, groups="site")
    (fits if is_batch else fits[0]).save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    (document["params"][0] if is_batch else document["params"])[1] = 99
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="thresholds that do not rise"):
        lbcore.load(path)


@pytest.mark.filterwarnings("ignore:y declares no order")
@parametrize_with_checks([OrdinalRegression()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_estimator_keeps_a_declared_order_but_sorts_its_columns(table):
    X, y = table[["x", "site"]], table["grade"]
    model, fit = (
        OrdinalRegression(l2=0, link="cloglog").fit(X, y),
        fit_ordinal(X, y, link="cloglog"),
    )
    assert_same_fit(model.fit_, fit)
    assert model.classes_.tolist() == sorted(GRADES)
    assert_allclose(log_loss(y.astype(str), model.predict_proba(X), normalize=False), -fit.loglik)
    assert_allclose(np.exp(model.predict_log_proba(X)), model.predict_proba(X))
    assert (model.predict(X) == fit.predict_class(X)).all()
    with pytest.warns(UserWarning, match="ranked as they sort"):
        model.fit(X, y.astype(str))
