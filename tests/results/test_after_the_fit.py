"""Intervals, contributions, Wald tests, ratios, and tables of several fits."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import effects, from_r
from scipy import special, stats
from support.formulas import table

import lbcore
from lbcore import InputError

FRAME = table(300)


@cache
def fitted(name):
    data, text, family, link = effects.PROBLEMS[name]
    frame = effects.frame(data)
    if family == "cox":
        return lbcore.fit_cox(text, frame), frame[effects.ROWS]
    return lbcore.fit_glm(text, frame, family=family, link=link, cov="expected", tol=1e-16), frame[
        effects.ROWS
    ]


@pytest.mark.parametrize("name", effects.PROBLEMS)
def test_a_loaded_model_beside_r(name, tmp_path):
    (fit, new), expected = fitted(name), from_r("effects")[name]
    fit.save(tmp_path / "model.json")
    fit = lbcore.load(tmp_path / "model.json")
    assert_allclose(fit.predict_interval(new, level=0.9), expected["limits"], rtol=1e-6)
    parts, tests = fit.contributions(new), fit.test_terms()
    assert_allclose(parts - parts[0], expected["parts"], rtol=1e-6, atol=1e-14)
    found = np.transpose([tests.statistics, tests.df, tests.p_values])
    assert_allclose(found, expected["tests"], rtol=1e-5)
    assert tests.names == fit.term_names == tuple(tests.to_frame()["name"])
    for term, row in zip(tests.names, found, strict=True):
        test = fit.wald_test(term)
        assert_allclose([test.statistic, test.df, test.p_value], row)


@pytest.mark.parametrize("l2", [0, 1])
def test_a_class_has_limits_on_its_log_odds(l2):
    X = FRAME[["x", "z"]].to_numpy()
    fit = lbcore.fit_multinomial(X, FRAME["a"], l2=l2)
    design = np.column_stack([np.ones(5), X[:5]])

    def logits(params):
        return special.logit(special.softmax(design @ params.reshape(3, 3).T, axis=1))

    flat = fit.params.ravel()
    slopes = np.stack([logits(flat + h) - logits(flat - h) for h in 1e-6 * np.eye(9)], -1) / 2e-6
    half = stats.norm.ppf(0.975) * np.sqrt(np.einsum("nki,ij,nkj->nk", slopes, fit.cov, slopes))
    expected = special.expit(np.stack([logits(flat) - half, logits(flat) + half], -1))
    assert_allclose(fit.predict_interval(X[:5]), expected, rtol=1e-7)


def test_exposure_scales_the_limits_and_bad_rows_get_nan():
    fit = lbcore.fit_poisson("count ~ log(z) + a + cut(x, c(-9, 0, 9))", FRAME, exposure="size")
    new = FRAME[:5].assign(z=[1, -1, np.nan, 1, 1], a=[*"ppp", "new", "p"], x=[1, 1, 1, 1, 99])
    rules = {"missing": "nan", "unseen": "nan"}
    limits = fit.predict_interval(new, exposure="size", **rules)
    assert_allclose(np.sqrt(limits.prod(axis=1)), fit.predict(new, exposure="size", **rules))
    assert np.isnan(fit.contributions(new, **rules)).all(axis=1).tolist() == [False] + [True] * 4
    assert fit.predict_interval(new[:0], exposure=1).shape == (0, 2)
    with pytest.raises(InputError, match="fitted with exposure"):
        fit.predict_interval(FRAME)
    with pytest.raises(InputError, match="in row 1"):
        fit.contributions(new[:2])
    with pytest.raises(InputError, match="none of its levels"):
        fit.contributions(new[4:], missing="nan")


@pytest.mark.parametrize(("link", "end"), [("inverse", np.inf), ("sqrt", 0)])
def test_a_limit_stops_where_the_link_turns(link, end):
    fit = lbcore.fit_glm("size ~ x", FRAME, family="gamma", link=link)
    far = {"x": [np.sign(fit.coef[0]) * 1e4]}
    (limits,) = fit.predict_interval(far, level=0.99999)
    assert end in limits
    assert limits[0] < fit.predict(far)[0] < limits[1]


def test_an_aliased_column_is_ignored_and_an_infinite_one_leaves_no_limits():
    X = FRAME[["x"]].assign(twin=FRAME["x"], sure=FRAME["y"] * (FRAME["k"] == 1))
    with pytest.warns((lbcore.AliasWarning, lbcore.SeparationWarning)):
        fit = lbcore.fit_logistic(X, FRAME["y"])
    limits, is_sure = fit.predict_interval(X), X["sure"] == 1
    assert np.isnan(limits[is_sure]).all()
    rest = lbcore.fit_logistic(X[["x"]][~is_sure], FRAME["y"][~is_sure])
    assert_allclose(limits[~is_sure], rest.predict_interval(X[~is_sure]), rtol=1e-5)
    assert fit.test_terms().df == (1, 0, 0)
    with pytest.raises(InputError, match="without a standard error"):
        fit.wald_test("twin")


def test_contributions_add_up_for_plain_columns_and_for_classes():
    X = FRAME[["x", "z", "c", "u", "b"]]
    fit = lbcore.fit_logistic(X, FRAME["y"], intercept=False, l1=0.1)
    assert_allclose(fit.contributions(X).sum(axis=1), fit.predict_linear(X))
    assert_allclose(fit.contributions(X)[:, 3], X["u"] * fit.params[fit.names.index("u")])
    fit = lbcore.fit_multinomial(X, FRAME["a"])
    assert_allclose(fit.contributions(X).sum(axis=2) + fit.intercept, fit.predict_linear(X))


def test_a_fit_from_a_batch_is_like_any_other():
    fit = lbcore.fit_many("logistic", "y ~ x * a", data=FRAME, groups="b")[0]
    alone = lbcore.fit_logistic("y ~ x * a", FRAME[FRAME["b"] == "no"])
    assert_allclose(fit.predict_interval(FRAME), alone.predict_interval(FRAME), rtol=1e-6)
    assert_allclose(fit.marginal_effects(FRAME).se, alone.marginal_effects(FRAME).se, rtol=1e-6)


def test_the_f_test_of_a_linear_model_is_that_of_the_nested_fits():
    fit = lbcore.fit_glm("time ~ x + z + a", FRAME)
    nested = fit.likelihood_ratio_test(lbcore.fit_glm("time ~ z", FRAME))
    test = fit.wald_test(["x", "a"])
    assert (test.df, test.residual_df) == (3, 295)
    assert_allclose([test.statistic, test.p_value], [nested.statistic, nested.p_value])
    # That x's coefficient is z's plus 0.5; a repeated restriction counts once.
    shifted = FRAME.assign(time=FRAME["time"] - 0.5 * FRAME["x"])
    small, large = (lbcore.fit_glm(f"time ~ I(x + z) + a{more}", shifted) for more in ("", "+ x"))
    test = fit.wald_test([[0, 1, -1, 0, 0], [0, 2, -2, 0, 0]], [0.5, 1])
    assert test.df == 1
    assert_allclose(test.p_value, large.likelihood_ratio_test(small).p_value)


def test_a_name_stands_for_every_class():
    fit = lbcore.fit_multinomial("a ~ x + c", FRAME)
    assert fit.wald_test("x").df == 2
    assert_allclose(fit.wald_test("q: x").p_value, fit.p_values[1, 1])
    ridge = lbcore.fit_multinomial("a ~ x + c", FRAME, l2=1e-6)
    assert ridge.wald_test("c").df == ridge.test_terms().df[1] == 6
    assert_allclose(ridge.wald_test("c").statistic, fit.wald_test("c").statistic, rtol=1e-4)


@pytest.mark.parametrize(
    ("hypothesis", "value", "message"),
    [
        ("w", 0, "no such coefficient"),
        ([1, 0], 0, "a column for each"),
        ([0, 0, 0], 0, "restricts nothing"),
        ([], 0, "restricts nothing"),
        ([0, np.nan, 0], 0, "finite"),
        ("x", [0, 1], "value has shape"),
        (["x", "x"], [0, 1], "contradict"),
    ],
)
def test_a_bad_hypothesis(hypothesis, value, message):
    with pytest.raises(InputError, match=message):
        lbcore.fit_logistic("y ~ x + z", FRAME).wald_test(hypothesis, value)


def test_inference_needs_a_covariance():
    fit = lbcore.fit_logistic("y ~ x", FRAME, cov=None)
    for call in (fit.test_terms, lambda: fit.wald_test("x"), lambda: fit.predict_interval(FRAME)):
        with pytest.raises(InputError, match="no covariance"):
            call()


@pytest.mark.parametrize(
    ("name", "heading"), [("logit", "odds ratio"), ("quasi", "mean ratio"), ("cox", "hazard ratio")]
)
def test_ratios(name, heading):
    fit, _ = fitted(name)
    logs, ratios = fit.to_frame(), fit.to_frame(exponentiate=True)
    changed = ["estimate", "lower", "upper"]
    assert_allclose(ratios[changed], np.exp(logs[changed]))
    assert ratios.drop(columns=changed).equals(logs.drop(columns=changed))
    text = str(fit.summary(exponentiate=True))
    assert text.count(heading) == 1
    assert all(f"{value:#.5g}" in text for value in ratios[changed].iloc[-1])


def test_ratios_of_a_batch_and_of_no_probit():
    batch = lbcore.fit_many("poisson", "count ~ x", data=FRAME, groups="b")
    assert_array_equal(batch.to_frame(exponentiate=True)["params[x]"], np.exp(batch.params[:, 1]))
    with pytest.raises(InputError, match="not logarithms"):
        fitted("probit")[0].summary(exponentiate=True)


def test_fits_stand_side_by_side_in_maketables():
    maketables = pytest.importorskip("maketables")
    fits = [
        lbcore.fit_logistic("y ~ x + b", FRAME),
        lbcore.fit_cox("Surv(time, y) ~ x", FRAME),
        lbcore.fit_multinomial(FRAME[["x"]], FRAME["a"]),
        lbcore.fit_poisson("count ~ x", FRAME, l1=1),
    ]
    text = maketables.ETable(fits, coef_fmt="b:.3f* (se:.3f)").make(type="tex")
    assert f"{fits[0].params[1]:.3f}*** ({fits[0].se[1]:.3f})" in text
    assert all(part in text for part in ("Surv(time, y)", "x (q)", "Events", "Intercept"))
    assert "x (p)" not in text


def test_results_are_of_exported_classes():
    fit = fitted("logit")[0]
    results = [fit, fit.summary(), fit.test_terms(), fit.wald_test("race"), fitted("cox")[0]]
    for result in [*results, fit.marginal_effects(fitted("logit")[1])]:
        assert type(pickle.loads(pickle.dumps(result))) is getattr(lbcore, type(result).__name__)
    assert all(getattr(lbcore, name).__doc__ for name in lbcore.__all__)


def test_classes_have_the_same_limits_from_factors_as_from_their_columns():
    fit = lbcore.fit_multinomial("a ~ x * c + b", FRAME, tol=1e-16)
    levels = (FRAME["c"].to_numpy()[:, None] == ["n", "s", "w"]).astype(float)
    X = np.column_stack([FRAME["x"], levels, FRAME["b"] == "yes", levels * FRAME[["x"]].to_numpy()])
    plain = lbcore.fit_multinomial(X, FRAME["a"], tol=1e-16)
    assert_allclose(fit.predict_interval(FRAME), plain.predict_interval(X), rtol=1e-6)
