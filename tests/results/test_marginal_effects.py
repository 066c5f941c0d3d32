"""Average effects, beside statsmodels and beside differences of `predict`."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from reference import from_r, margins
from support.formulas import table

import lbcore
from lbcore import InputError

FRAME = table(300).assign(positive=lambda frame: 3 + frame["size"] + frame["x"] / 5)


def averages(fit, frame, name, **options):
    """An effect by its definition, from `predict` alone."""
    column, _, label = name.removesuffix("]").partition("[")

    def mean(values):
        return fit.predict(frame.assign(**{column: values}), **options).mean(axis=0)

    if label:
        levels = sorted(frame[column].unique())
        return mean(next(each for each in levels if str(each) == label)) - mean(levels[0])
    return (mean(frame[column] + 1e-5) - mean(frame[column] - 1e-5)) / 2e-5


def errors_by_differences(fit, frame, **options):
    def effects(params):
        moved = type(fit)(
            **fit._fields() | {"params": params.reshape(fit.params.shape), "cov": None}
        )
        return moved.marginal_effects(frame, **options).estimates

    steps = 1e-5 * np.where(fit.se > 0, fit.se, 1).ravel()
    flat = fit.params.ravel()
    changes = [effects(flat + step) - effects(flat - step) for step in np.diag(steps)]
    gradients = np.stack(changes, axis=-1) / (2 * steps)
    return np.sqrt(np.einsum("...i,ij,...j", gradients, fit.cov, gradients))


def check(fit, frame=FRAME, **options):
    effects = fit.marginal_effects(frame, **options)
    expected = [averages(fit, frame, name, **options) for name in effects.names]
    assert_allclose(effects.estimates, np.transpose(expected), rtol=2e-5, atol=1e-9)
    assert_allclose(effects.se, errors_by_differences(fit, frame, **options), rtol=1e-5)
    return effects


@pytest.mark.parametrize("name", margins.PROBLEMS)
def test_beside_statsmodels(name):
    (X, y), (_, model, is_robust) = margins.problem(name), margins.PROBLEMS[name]
    fit = getattr(lbcore, f"fit_{model}")(X, y, cov="robust" if is_robust else "model", tol=1e-16)
    effects, expected = fit.marginal_effects(X), from_r("margins")[name]
    assert_allclose(effects.estimates, expected["estimates"], rtol=1e-6)
    assert_allclose(effects.se, expected["se"], rtol=1e-6)


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("x * a + I(x^2) + z", "x a[q] a[r] z"),
        ("ns(u, df=3) * b + poly(x, 3):flag", "u b[yes] x flag[True]"),
        ("0 + a + bs(z, degree=2, df=3):x + C(k)", "a[q] a[r] z x k[2] k[3] k[4]"),
        ("log(z):log1p(w) + log2(u) + log10(w + z) + exp(x / 3) + sqrt(z)", "z w u x"),
        ("abs(x) + pmin(x, z) + pmax(w, 20.5) + I(z^x / u - w) + scale(u)", "x z w u"),
        ("I((a == 'q') * z) + poly(x, 2, raw=TRUE) + offset(log(z))", "a[q] a[r] z x"),
    ],
)
def test_through_every_term(right, names):
    assert check(lbcore.fit_logistic(f"y ~ {right}", FRAME)).names == tuple(names.split())


@pytest.mark.parametrize("link", ["identity", "log", "inverse", "inverse_squared", "sqrt"])
def test_links_of_a_mean(link):
    check(lbcore.fit_glm("positive ~ x * b + z", FRAME, family="gamma", link=link))


@pytest.mark.parametrize("link", ["probit", "cloglog", "cauchit"])
def test_links_of_a_probability(link):
    check(lbcore.fit_glm("y ~ x * b + z", FRAME, family="binomial", link=link))


@pytest.mark.parametrize("l2", [0, 2])
def test_each_class_has_an_effect(l2):
    effects = check(lbcore.fit_multinomial("a ~ ns(x, 2) * b + z", FRAME, l2=l2))
    assert_allclose(effects.estimates.sum(axis=0), 0, atol=1e-14)
    assert effects.to_frame()["class"].tolist() == [*"ppp", *"qqq", *"rrr"]
    assert "q: b[yes]" in repr(effects)


@pytest.mark.parametrize("intercept", [True, False])
def test_plain_columns_with_exposure_offset_and_clusters(intercept):
    X, rows = FRAME[["x", "a", "z", "b"]], {"exposure": FRAME["size"], "offset": FRAME["u"] / 99}
    fit = lbcore.fit_poisson(X, FRAME["count"], intercept=intercept, cluster=FRAME["w"], **rows)
    assert check(fit, X, **rows).names == ("x", "a[q]", "a[r]", "z", "b[yes]")


def test_a_linear_model_gives_its_own_table():
    fit = lbcore.fit_glm("time ~ x + C(c, reference='s') + cut(u, 3) + I(z > 1)", FRAME)
    effects = fit.marginal_effects(FRAME)
    assert effects.names == ("x", "c[e]", "c[n]", "c[w]", *fit.names[-3:])
    columns = ["estimate", "se", "t", "p_value", "lower", "upper"]
    assert_allclose(effects.to_frame()[columns], fit.to_frame()[columns][1:], rtol=1e-9)


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.csc_matrix, np.float32])
def test_any_matrix_is_read_alike(kind):
    X = np.maximum(FRAME[["x", "z", "k"]].to_numpy() - 1, 0).astype(np.float32).astype(float)
    fit = lbcore.fit_multinomial(X, FRAME["a"])
    assert_allclose(fit.marginal_effects(kind(X)).se, fit.marginal_effects(X).se, rtol=1e-12)
    assert_allclose(fit.predict_interval(kind(X)), fit.predict_interval(X), rtol=1e-12)
    assert_allclose(fit.contributions(kind(X)), fit.contributions(X), rtol=1e-12)


def test_weights_stand_for_rows_and_incomplete_rows_can_be_left_out():
    fit = lbcore.fit_logistic("y ~ log(z) * b", FRAME)
    holed = FRAME.assign(z=FRAME["z"].where(FRAME["x"] < 1), k=FRAME["k"] - 1)
    expected = fit.marginal_effects(holed.loc[holed.index.repeat(holed["k"])].dropna())
    for argument in ("weights", "frequencies"):
        found = fit.marginal_effects(holed, missing="drop", **{argument: "k"})
        assert_allclose([found.estimates, found.se], [expected.estimates, expected.se])
    with pytest.raises(InputError, match=r"column 'z'.*missing=\"drop\""):
        fit.marginal_effects(holed)


def test_what_was_not_estimated_is_blank():
    X = FRAME[["x", "z"]].assign(twin=2 * FRAME["x"])
    with pytest.warns(lbcore.AliasWarning):
        effects = lbcore.fit_logistic(X, FRAME["y"]).marginal_effects(X)
    expected = lbcore.fit_logistic(X[["x", "z"]], FRAME["y"]).marginal_effects(X)
    assert_allclose(effects.se, [*expected.se, np.nan])
    assert_allclose(effects.estimates, [*expected.estimates, np.nan])
    lasso = lbcore.fit_logistic(X, FRAME["y"], l1=20).marginal_effects(X)
    assert lasso.se is None
    assert lasso.p_values is None
    assert list(lasso.to_frame()) == ["name", "estimate"]
    assert lasso.estimates[1] == 0


def test_many_blocks_on_any_threads_with_no_copy(rng):
    X = rng.normal(size=(150_000, 24))
    fit = lbcore.fit_logistic(X[:999], rng.logistic(size=999) < X[:999, 0])
    one = fit.marginal_effects(X, threads=1)
    tracemalloc.start()
    two = fit.marginal_effects(X, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4
    assert_array_equal([one.estimates, one.se], [two.estimates, two.se])
    means = fit.predict(X)
    assert_allclose(one.estimates, fit.coef * np.mean(means * (1 - means)))
    assert_array_equal(fit.predict_interval(X, threads=1), fit.predict_interval(X, threads=3))
    X[140_000, 3] = np.nan
    with pytest.raises(InputError, match="row 140000, column 'x3'"):
        fit.marginal_effects(X)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (FRAME[:0], {}, "no complete rows"),
        (FRAME, {"weights": 0}, "no complete rows"),
        (FRAME, {"weights": "x"}, "none negative"),
        (FRAME, {"exposure": 2}, "has no exposure"),
        (FRAME, {"missing": "nan"}, "missing"),
        (FRAME.assign(b="maybe"), {}, 'pass unseen="reference"'),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(InputError, match=message):
        lbcore.fit_logistic("y ~ x + b", FRAME).marginal_effects(rows, **options)


def test_a_cox_model_has_no_mean():
    with pytest.raises(InputError, match="predicts no mean"):
        lbcore.fit_cox("Surv(time, y) ~ x", FRAME).marginal_effects(FRAME)


@pytest.mark.filterwarnings("ignore::lbcore.AliasWarning")
@pytest.mark.parametrize(("absent", "is_blank"), [("p", [0, 1, 1]), ("q", [0, 1, 0])])
def test_a_level_that_only_other_fits_of_a_batch_saw_has_no_effect(absent, is_blank):
    frame = FRAME[(FRAME["b"] == "yes") | (FRAME["a"] != absent)]
    fit = lbcore.fit_many("logistic", "y ~ x + a", data=frame, groups="b")[0]
    assert_array_equal(
        np.isnan(fit.marginal_effects(frame[frame["b"] == "no"]).estimates), is_blank
    )


def test_a_collapsed_table_gives_what_its_rows_would():
    text, whole = "time ~ x * b", FRAME.loc[FRAME.index.repeat(FRAME["k"])]
    fit = lbcore.fit_glm(text, FRAME, frequencies="k", cov="HC3")
    expected = lbcore.fit_glm(text, whole, cov="HC3").marginal_effects(whole).conf_int()
    assert_allclose(fit.marginal_effects(FRAME, frequencies="k").conf_int(), expected, rtol=1e-6)
