"""A fit by formula is the fit to its columns as a plain matrix, on every route."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from support.formulas import design, table
from support.process import run_python

import lbcore

RIGHT = "ns(u, df=3) * b + a * c + x:a + log(z):flag + I(1000 * v):b + cut(w, c(0, 10, 50))"
FRAME = table(900)
MODELS = {
    "logistic": ("y", ("y",)),
    "probit": ("y", ("y",)),
    "poisson": ("count", ("count",)),
    "multinomial": ("k", ("k",)),
    "cox": ("Surv(time, y)", ("time", "y")),
}


def plain(fit, frame):
    return design(fit, frame)[:, len(fit.names) - fit.coef.shape[-1] :]


def assert_same(fit, other):
    assert fit.status == other.status == "converged"
    assert_allclose(fit.loglik, other.loglik, rtol=1e-7)
    assert_allclose(fit.params, other.params, rtol=1e-4, atol=1e-4)
    if other.se is not None:
        assert_allclose(fit.se, other.se, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [{}, {"cluster": "w", "weights": "size"}, {"l2": 2.0, "method": "newton"}, {"l1": 3.0}],
    ids=str,
)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_fits_the_formulas_columns(model, options):
    function, (left, responses) = getattr(lbcore, f"fit_{model}"), MODELS[model]
    fit = function(f"{left} ~ {RIGHT}", FRAME, **options)
    given = {k: FRAME[v] if k in ("cluster", "weights") else v for k, v in options.items()}
    other = function(plain(fit, FRAME), *(FRAME[name] for name in responses), **given)
    assert_same(fit, other)
    assert_allclose(fit.predict(FRAME), other.predict(plain(fit, FRAME)), rtol=1e-4)
    assert (fit.formula, other.formula) == (f"{left} ~ {RIGHT}", None)


@pytest.mark.parametrize("options", [{"firth": True}, {"method": "lb"}, {"cov": "robust"}], ids=str)
def test_other_solvers_read_a_factor_times_numbers(options):
    fit = lbcore.fit_logistic(
        "y ~ a * poly(x, 2) + z:c + poly(u, 3):b:poly(v, 3)", FRAME, **options
    )
    assert_same(fit, lbcore.fit_logistic(plain(fit, FRAME), FRAME["y"], **options))


def test_a_tall_fit_with_rows_left_out_does_not_depend_on_threads():
    frame = table(60_001)
    frame.loc[::7, "z"] = np.nan
    one, two = (
        lbcore.fit_logistic(f"y ~ {RIGHT}", frame, missing="drop", threads=k) for k in (1, 2)
    )
    assert np.array_equal(one.params, two.params)
    assert_same(one, lbcore.fit_logistic(plain(one, frame.dropna()), frame.dropna()["y"]))


def test_thousands_of_slopes_by_level_make_no_dense_columns(rng):
    n_rows, n_levels = 30_000, 3000
    frame = {"g": rng.integers(n_levels, size=n_rows), "x": rng.normal(size=n_rows)}
    frame["y"] = rng.poisson(np.exp(0.2 * frame["x"]))
    tracemalloc.start()
    fit = lbcore.fit_poisson("y ~ 0 + C(g):x", frame, l2=1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n_rows * n_levels / 10
    slopes = np.bincount(frame["g"], frame["x"] * (frame["y"] - fit.predict(frame)))
    assert_allclose(slopes[np.unique(frame["g"])], fit.coef, atol=1e-4)  # the ridge's own slope


def test_names():
    frame = FRAME.rename(columns={"u": "age in years"})
    text = "y ~ a * x + ns(`age in years`,  df=2) + C(b, reference='yes') + flag + np.log(z)"
    text += " + `age in years`:b"
    names = lbcore.fit_logistic(text, frame, l2=1).names
    assert names == (
        *("intercept", "a[q]", "a[r]", "x", "ns(`age in years`, df=2)[1]"),
        *("ns(`age in years`, df=2)[2]", "C(b, reference='yes')[no]", "flag[True]", "np.log(z)"),
        *("a[q]:x", "a[r]:x", "age in years:b[no]", "age in years:b[yes]"),
    )
    cut = lbcore.fit_logistic("y ~ 0 + cut(x, [-Inf, 0, 0.12345, 1000])", frame)
    assert [name.partition(")")[2] for name in cut.names] == [
        "[(-Inf,0]]",
        "[(0,0.123]]",
        "[(0.123,1e+03]]",
    ]


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        pa.table,
        lambda f: f.to_dict("list"),
        lambda f: f.to_dict("records"),
        pd.DataFrame.to_records,
    ],
)
def test_any_frame_will_do_and_is_not_changed(convert):
    frame = FRAME.copy()
    fit = lbcore.fit_logistic(f"y ~ {RIGHT}", data=convert(frame), weights="size")
    expected = lbcore.fit_logistic(f"y ~ {RIGHT}", frame, weights=frame["size"])
    assert fit.names == expected.names
    assert_allclose(fit.predict(convert(frame)), expected.predict(frame), rtol=1e-9)
    assert frame.equals(FRAME)


def test_neither_pandas_nor_scipy_is_needed(tmp_path):
    program = """
import sys
sys.modules.update(pandas=None, scipy=None)
import lbcore
table = {"x": range(12), "g": list("ab" * 6), "y": [0, 1, 1, 0, 2, 1, 3, 1, 2, 5, 3, 4]}
lbcore.fit_poisson("y ~ ns(x, df=2) + g:x + poly(sqrt(x), 1)", table).save("model.json")
print(lbcore.load("model.json").scorer()({"x": 3, "g": "a"}) > 0)
"""
    assert run_python("-c", program, cwd=tmp_path).strip() == "True"


def test_a_dot_leaves_out_the_response_and_the_columns_of_other_arguments():
    frame = FRAME[["x", "time", "y", "size", "a", "w"]]
    fit = lbcore.fit_cox("Surv(time, y) ~ . - w", frame, weights="size")
    assert fit.names == ("x", "a[q]", "a[r]")


def test_missing_values_count_only_in_the_columns_used():
    frame = FRAME.assign(v=np.nan, c=None, x=FRAME["x"].where(FRAME.index >= 5))
    assert lbcore.fit_logistic("y ~ z + a + v - v", frame).n_obs == len(frame)
    fit = lbcore.fit_logistic("y ~ I(x > 0) + a:pmax(x, 0)", frame, missing="drop")
    assert (fit.n_obs, fit.n_dropped) == (len(frame) - 5, 5)
    assert_same(fit, lbcore.fit_logistic(fit.formula, frame[5:]))
    with pytest.raises(lbcore.InputError, match=r"missing value .* row 0, column 'x'"):
        lbcore.fit_logistic("y ~ I(x > 0)", frame)


def test_levels_are_those_of_the_rows_in_use_but_knots_are_of_all():
    frame = FRAME.assign(y=FRAME["y"].where((FRAME["a"] != "p") & (FRAME["k"] > 1)))
    fit = lbcore.fit_logistic("y ~ a + C(k + 1) + ns(u, 2)", frame, missing="drop")
    assert fit.names[1:4] == ("a[r]", "C(k + 1)[4]", "C(k + 1)[5]")
    whole = lbcore.fit_logistic("y ~ ns(u, 2)", FRAME)
    assert_allclose(design(fit, frame.dropna())[:, -2:], design(whole, frame.dropna())[:, -2:])


def test_a_value_outside_a_domain_is_refused_only_in_a_row_in_use():
    frame = FRAME.copy()
    frame.loc[3, ["z", "size"]] = -1.0, 0.0
    for right in ("log(z)", "a:sqrt(z)", "ns(log(z), 2)", "I(log(z) > 0)", "offset(log(z))"):
        with pytest.raises(lbcore.InputError, match=r"column 'z' is -1\.0 in row 3, so .*\(z\)"):
            lbcore.fit_poisson(f"count ~ {right}", frame, missing="drop")
        assert lbcore.fit_poisson(f"count ~ {right}", frame, weights="size").n_obs == len(frame) - 1


def test_an_empty_cell_is_named_as_aliased():
    frame = FRAME[(FRAME["a"] != "r") | (FRAME["b"] != "yes")]
    with pytest.warns(lbcore.AliasWarning, match=r"a\[r\]:b\[yes\]"):
        assert lbcore.fit_logistic("y ~ a * b", frame).aliased == ("a[r]:b[yes]",)
    with pytest.warns(lbcore.AliasWarning):
        assert lbcore.fit_logistic("y ~ a:b", FRAME).aliased == ("a[r]:b[yes]",)
    with pytest.warns(lbcore.AliasWarning, match="single level: 'b', 'x:b'"):
        assert lbcore.fit_logistic("y ~ x * b", FRAME[FRAME["b"] == "no"]).names[1:] == ("x",)


def test_offsets_add_up_and_the_formulas_is_found_in_new_rows():
    fit = lbcore.fit_poisson(
        "count ~ x + offset(log(size)) + offset(z)", FRAME, offset="x", exposure="w"
    )
    total = np.log(FRAME["size"] * FRAME["w"]) + FRAME["z"] + FRAME["x"]
    other = lbcore.fit_poisson(FRAME[["x"]], FRAME["count"], offset=total)
    assert_same(fit, other)
    assert_allclose(fit.null_loglik, other.null_loglik)
    assert_allclose(
        fit.predict(FRAME, offset="x", exposure="w"), other.predict(FRAME, offset=total)
    )


def test_responses():
    frame = FRAME.assign(other=FRAME["k"], died=FRAME["y"] + 1, start=FRAME["time"] / 2)
    X, y, count, time = frame[["x"]], frame["y"], frame["count"], frame["time"]
    binomial = lbcore.fit_logistic(X, count, trials=count + frame["k"])
    assert_same(lbcore.fit_logistic("cbind(count, other) ~ x", frame), binomial)
    assert_same(lbcore.fit_probit("a == 'q' ~ x", frame), lbcore.fit_probit(X, frame["a"] == "q"))
    assert lbcore.fit_logistic("I(z > 1) ~ x", frame).classes == (False, True)
    assert_same(lbcore.fit_poisson("sqrt(count) ~ x", frame), lbcore.fit_poisson(X, count**0.5))
    counts = lbcore.fit_multinomial("cbind(count, k, y) ~ x", frame)
    assert counts.classes == ("count", "k", "y")
    assert_same(counts, lbcore.fit_multinomial(X, frame[["count", "k", "y"]]))
    for left in ("Surv(start, time, died)", "Surv(start, event=died == 2, time2=time)"):
        assert_same(
            lbcore.fit_cox(f"{left} ~ x", frame), lbcore.fit_cox(X, time, y, entry=time / 2)
        )


@pytest.mark.parametrize(
    ("right", "options", "columns"),
    [
        (" + strata(b, c)", {}, ["b", "c"]),
        (" + strata(b) + strata(c)", {}, ["b", "c"]),
        ("", {"strata": ["b", "c"]}, ["b", "c"]),
        (" - 1", {"strata": "b"}, "b"),
    ],
)
def test_a_cox_fit_finds_its_strata_and_response_in_the_table(right, options, columns):
    fit = lbcore.fit_cox(f"Surv(time, y) ~ a + poly(x, 2){right}", FRAME, tol=1e-14, **options)
    X, rest, strata = plain(fit, FRAME), (FRAME["time"], FRAME["y"]), {"strata": FRAME[columns]}
    other = lbcore.fit_cox(X, *rest, tol=1e-14, **strata)
    assert_same(fit, other)
    assert fit.strata == other.strata
    assert_allclose(
        fit.predict_survival(FRAME, [1, 2]), other.predict_survival(X, [1, 2], **strata), rtol=1e-6
    )
    assert_allclose(fit.residuals(FRAME), other.residuals(X, *rest, **strata), atol=1e-6)
    assert fit.concordance(FRAME) == pytest.approx(other.concordance(X, *rest, **strata))
    with pytest.raises(lbcore.InputError, match=r"add 'b'.* to X, or pass strata="):
        fit.predict_median(FRAME[["a", "x"]])


def test_a_term_is_tested_and_drawn_as_a_whole():
    fit = lbcore.fit_cox("Surv(time, y) ~ ns(u, df=3) + x * a", FRAME)
    hazards = fit.test_proportional_hazards(FRAME)
    assert dict(zip(hazards.names, hazards.df, strict=True)) == {
        "ns(u, df=3)": 3,
        "x": 1,
        "a": 2,
        "x:a": 2,
    }
    smaller = lbcore.fit_cox("Surv(time, y) ~ u + x * a", FRAME)
    assert fit.likelihood_ratio_test(smaller).df == 2
    figure = pytest.importorskip("matplotlib.figure").Figure()
    bands = fit.plot_coefficients(ax=figure.subplots()).patches
    assert [round(band.get_y() + band.get_height()) for band in bands] == [2, 5, 7]


def test_a_penalty_may_be_given_for_each_term():
    by_term = lbcore.fit_logistic("y ~ x + a + poly(u, 3)", FRAME, l2=[0, 1, 2])
    assert_same(by_term, lbcore.fit_logistic(by_term.formula, FRAME, l2=[0, 1, 1, 2, 2, 2]))


def test_profile_intervals_need_only_the_table():
    fit = lbcore.fit_logistic("cbind(count, k) ~ x:b + offset(z / 9)", FRAME)
    rows = {"trials": FRAME["count"] + FRAME["k"], "offset": FRAME["z"] / 9}
    X, y = plain(fit, FRAME), FRAME["count"]
    expected = lbcore.fit_logistic(X, y, **rows).profile_conf_int(X, y, **rows)
    assert_allclose(fit.profile_conf_int(FRAME), expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["poisson", "cox"])
def test_groups_share_their_knots_and_a_bad_row_costs_only_its_group(model):
    frame, (left, responses) = FRAME.copy(), MODELS[model]
    frame.loc[frame.index[frame["c"] == "w"][0], "z"] = 0.0
    text = f"{left} ~ ns(u, 2) * b + offset(log(z))"
    with pytest.warns(lbcore.ConvergenceWarning, match=r"column 'z' is 0\.0 in row"):
        fits = lbcore.fit_many(model, text, data=frame, groups="c")
    assert fits.status.tolist() == ["converged"] * 3 + ["invalid"]
    own, function = frame[frame["c"] == "n"], getattr(lbcore, f"fit_{model}")
    other = function(
        plain(fits[1], own), *(own[name] for name in responses), offset=np.log(own["z"])
    )
    assert_same(fits[1], other)
    assert_allclose(fits.predict(own, groups="c"), fits[1].predict(own))
    assert fits.formula == text


def test_many_weights_share_a_formula(rng):
    weights, text = rng.poisson(1, (5, len(FRAME))), "I(z > 1) ~ a * x + offset(u / 50)"
    fits = lbcore.fit_many("logistic", text, FRAME, weights=weights)
    assert_same(fits[3], lbcore.fit_logistic(text, FRAME, weights=weights[3]))


def test_a_screen_adds_each_candidate_as_a_last_term(tmp_path):
    text, candidates = "y ~ ns(u, 2) + a:x", FRAME[["z", "size"]]
    screen = lbcore.fit_screen("logistic", text, FRAME, candidates)
    other = lbcore.fit_screen("logistic", text, data=FRAME, candidates=candidates)
    assert np.array_equal(screen.params, other.params)
    screen.save(tmp_path / "screen.json")
    fit = lbcore.load(tmp_path / "screen.json")[1]
    assert fit.names[-1] == "size"
    expected = lbcore.fit_logistic("y ~ ns(u, 2) + a:x + size", FRAME)
    assert_allclose(fit.predict(FRAME), expected.predict(FRAME), rtol=1e-5)
    assert fit.scorer()(FRAME.iloc[0].to_dict()) == pytest.approx(fit.predict(FRAME)[0])


def test_a_path_with_folds_by_name():
    options = {"penalties": 8, "standardize": True, "tol": 1e-9}
    path = lbcore.fit_path("logistic", "y ~ a * poly(x, 2) + c:z", FRAME, cv="k", **options)
    other = lbcore.fit_path("logistic", plain(path[0], FRAME), FRAME["y"], cv=FRAME["k"], **options)
    assert_allclose(path.penalties, other.penalties)
    assert_allclose(path.cv_loss, other.cv_loss, rtol=1e-4)


@pytest.mark.parametrize(
    "maker",
    ["formulaic pandas", "formulaic numpy", "formulaic sparse", "patsy matrix", "patsy dataframe"],
)
def test_another_librarys_design_brings_its_own_intercept(maker):
    library, output = maker.split()
    module = pytest.importorskip(library)
    if library == "patsy":
        y, X = module.dmatrices("y ~ a + x", FRAME, return_type=output)
    else:
        y, X = FRAME["y"], module.model_matrix("a + x", FRAME, output=output)
    expected = lbcore.fit_logistic("y ~ a + x", FRAME, l2=5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = lbcore.fit_logistic(X, y, l2=5)
        assert len(lbcore.fit_cox(X, FRAME["time"], FRAME["y"]).params) == 3
        assert len(lbcore.fit_logistic(X, y, intercept=False).params) == 4
    assert_same(fit, expected)
    assert_allclose(fit.predict(X), expected.predict(FRAME), rtol=1e-6)


def test_an_estimator_keeps_a_coefficient_for_every_column():
    estimators = pytest.importorskip("lbcore.sklearn")
    X = FRAME[["x", "a"]].assign(Intercept=1.0).iloc[:, ::-1]
    model = estimators.LogisticRegression(l2=1).fit(X, FRAME["y"])
    assert model.fit_.names[1:] == ("Intercept", "a[q]", "a[r]", "x")
