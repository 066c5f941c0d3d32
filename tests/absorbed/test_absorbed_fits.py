"""An absorbed fit is the fit with all the dummies, whatever the family, options and inputs."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.panels import dummies, movers, panel

import lbcore

FRAME = panel()
close = partial(np.testing.assert_allclose, rtol=1e-6, atol=1e-9)


def both(response, frame=FRAME, terms="x + z", **options):
    fit = partial(lbcore.fit_glm, data=frame, **{"tol": 1e-14} | options)
    return fit(f"{response} ~ {terms} | a + b"), fit(f"{response} ~ {terms} + C(a) + C(b)")


def assert_same(absorbed, ordinary, frame=FRAME):
    own = [ordinary.names.index(name) for name in absorbed.names]
    assert absorbed.status == ordinary.status == "converged"
    close(absorbed.params, ordinary.params[own])
    if ordinary.se is not None:
        close(absorbed.se, ordinary.se[own])
    for quantity in ("loglik", "null_loglik", "aic", "bic", "dispersion", "null_deviance", "n_obs"):
        close(getattr(absorbed, quantity), getattr(ordinary, quantity), err_msg=quantity)
    offset = {"offset": 0} if absorbed._has_offset else {}
    close(absorbed.predict(frame, **offset), ordinary.predict(frame, **offset))


@pytest.mark.parametrize("cov", ["expected", "model", "HC1"])
@pytest.mark.parametrize(
    ("response", "family", "options"),
    [
        ("amount", "gaussian", {}),
        ("amount", "gaussian", {"link": "log"}),
        ("amount", "gamma", {"link": "inverse"}),
        ("amount", "inverse_gaussian", {}),
        ("wild", "tweedie", {"power": 1.4}),
        ("wild", "negative_binomial", {}),
        ("wild", "negative_binomial", {"theta": 2}),
        ("amount", "quasipoisson", {"link": "sqrt"}),
        ("flag", "quasibinomial", {}),
        ("flag", "binomial", {"link": "cauchit"}),
    ],
)
def test_every_family(response, family, options, cov):
    assert_same(*both(response, family=family, cov=cov, **options))


@pytest.mark.filterwarnings("ignore:.*boundary")
@pytest.mark.parametrize(
    ("response", "family", "link"), [("count", "poisson", "identity"), ("flag", "binomial", "log")]
)
def test_a_maximum_on_the_boundary(response, family, link):
    absorbed, ordinary = both(response, terms="x", family=family, link=link, tol=1e-10)
    assert absorbed.converged
    assert np.isnan(absorbed.se).all()
    close([*absorbed.params, absorbed.loglik], [ordinary.params[1], ordinary.loglik], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:No robust standard error for 'C")
@pytest.mark.parametrize(
    "options",
    [
        {"weights": "size", "cluster": "c"},
        {"frequencies": "size", "cov": "HC1"},
        {"frequencies": "size", "cluster": ["a", "c"], "cov": "HC1"},
        {"offset": "x", "cluster": "b"},
        {"method": "newton", "start": None},
    ],
)
def test_row_arguments_and_errors(options):
    assert_same(*both("count", family="quasipoisson", **options))


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_a_penalty_leaves_the_effects_alone(penalty):
    fit = partial(lbcore.fit_poisson, data=FRAME, tol=1e-14)
    absorbed = fit("count ~ x + amount | a + b", **{penalty: 80})
    ordinary = fit("count ~ x + amount + C(a) + C(b)", **{penalty: [80, 80, 0, 0]})
    close(absorbed.params, ordinary.params[1:3], atol=1e-7)
    close(absorbed.loglik, ordinary.loglik)


def test_factors_and_splines_beside_and_no_columns_at_all():
    assert_same(*both("count", terms="ns(x, df=3) + C(c) * amount", family="poisson"))
    alone, ordinary = both("count", terms="1", family="poisson")
    assert alone.names == ()
    assert_same(alone, ordinary)
    assert "25 parameters" in str(alone.summary())


def test_every_way_to_give_the_labels():
    expected = lbcore.fit_poisson("count ~ x | a + b:c", FRAME)
    x, y, crossed = FRAME[["x"]], FRAME["count"], 3 * FRAME["b"] + FRAME["c"]
    for fit in (
        lbcore.fit_poisson("count ~ x", FRAME, absorb=["a", "b:c"]),
        lbcore.fit_poisson("count ~ . | C(a) + b:c", FRAME[["count", "x", "a", "b", "c"]]),
        lbcore.fit_poisson(FRAME[["a", "x", "b", "c"]], y, absorb=["a", "b:c"]),
        lbcore.fit_poisson(x, y, absorb={"a": FRAME["a"].astype(str), "bc": crossed}),
        lbcore.fit_poisson(x.to_numpy(), y, absorb=np.c_[FRAME["a"], crossed]),
        lbcore.fit_poisson(sparse.csr_array(x), y, absorb=[FRAME["a"], crossed], intercept=False),
    ):
        close([*fit.params, *fit.se, fit.aic], [*expected.params, *expected.se, expected.aic])


def test_incomplete_and_weightless_rows_take_their_levels_with_them():
    frame = FRAME.assign(a=FRAME["a"].where(FRAME["a"] != 3), w=FRAME["a"] != 5)
    with pytest.raises(lbcore.InputError, match=r"absorb has a missing value.* in row"):
        lbcore.fit_logistic("flag ~ x | a", frame)
    fit = lbcore.fit_probit("flag ~ x | a", frame, weights="w", missing="drop", cluster="c")
    rest = lbcore.fit_probit("flag ~ x | a", frame.query("a == a and w"), cluster="c")
    assert (fit.n_dropped, len(fit.effects["a"])) == ((FRAME["a"] == 3).sum(), 18)
    close([*fit.params, *fit.se], [*rest.params, *rest.se])


def test_what_the_effects_explain_is_aliased():
    frame = FRAME.assign(
        own=np.sqrt(FRAME["a"]),
        both=1e9 + FRAME["a"] / 7 - FRAME["b"],
        twin=FRAME["b"] - FRAME["x"],
    )
    with pytest.warns(lbcore.AliasWarning, match="absorbed factors"):
        fit = lbcore.fit_poisson("count ~ own + x + both + twin + z | a + b", frame)
    reduced = lbcore.fit_poisson("count ~ x + z | a + b", frame)
    assert fit.aliased == ("own", "both", "twin")
    close([*fit.se[[1, 4]], fit.aic], [*reduced.se, reduced.aic], rtol=1e-5)
    close(fit.predict(frame), reduced.predict(frame), rtol=1e-4)


def test_nearly_dependent_columns_keep_their_digits():
    frame = FRAME.assign(t=2000 + 3 * FRAME["x"])
    raw = lbcore.fit_poisson("count ~ t + I(t^2) + I(t^3) | a + b", frame, tol=1e-14)
    tidy = lbcore.fit_poisson("count ~ x + I(x^2) + I(x^3) | a + b", frame, tol=1e-14)
    assert raw.converged
    close(raw.params[2] / raw.se[2], tidy.params[2] / tidy.se[2], rtol=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_degrees_of_freedom_are_the_dummies_rank(seed):
    rng = np.random.default_rng(seed)
    n_rows, n_factors = rng.integers(20, 120), rng.integers(2, 6)
    basic = rng.integers(0, rng.integers(2, 9, 4), (n_rows, 4))
    labels = np.column_stack(
        [basic @ ((rng.random(4) < 0.45) * 9 ** np.arange(4)) for _ in range(n_factors)]
    )
    y, matrix = rng.normal(size=n_rows), dummies(*labels.T)
    fit = lbcore.fit_glm(np.empty((n_rows, 0)), y, absorb=labels)
    assert fit._absorbed.rank == np.linalg.matrix_rank(matrix)
    close(
        fit.predict(np.empty((n_rows, 0)), absorb=labels),
        matrix @ np.linalg.lstsq(matrix, y)[0],
        atol=1e-7,
    )


@pytest.mark.parametrize("factors", [["worker", "firm"], ["year", "firm", "worker"]])
def test_a_poorly_connected_design_is_solved_exactly(factors):
    frame = movers(400, 120)
    matrix = np.c_[frame["x"], dummies(*(frame[name] for name in factors))]
    inverse = np.linalg.pinv(matrix.T @ matrix, 1e-11, hermitian=True)
    params = inverse @ (matrix.T @ frame["wage"])
    freedom = len(frame) - round((inverse * (matrix.T @ matrix)).sum())
    variance = ((frame["wage"] - matrix @ params) ** 2).sum() / freedom * inverse[0, 0]
    fit = lbcore.fit_glm("wage ~ x", frame, absorb=factors)
    close([*fit.params, *fit.se], [params[0], np.sqrt(variance)], rtol=1e-9)
    close(fit.predict(frame), matrix @ params, atol=1e-6)


def test_steps_are_monotone_and_do_not_depend_on_the_threads():
    fit = partial(lbcore.fit_poisson, "count ~ x | worker + firm", movers(6000, 600), trace=True)
    one, three = fit(threads=1, cluster="firm"), fit(threads=3, cluster="firm")
    assert (one.params.tolist(), one.se.tolist()) == (three.params.tolist(), three.se.tolist())
    assert one.effects["firm"] == three.effects["firm"]
    far = fit(start=[-6.0])
    assert (np.diff(far.trace.objective) >= 0).all()
    close(far.loglik, one.loglik, rtol=1e-12)
    with pytest.warns(lbcore.ConvergenceWarning):
        assert fit(max_iter=1).status == "max_iter"


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_units_of_y_and_the_weights_do_not_matter(family, scale):
    fit = partial(lbcore.fit_glm, "amount ~ x | a + b", family=family)
    plain = fit(FRAME)
    scaled = fit(FRAME.assign(amount=FRAME["amount"] * scale), weights=np.full(len(FRAME), scale))
    assert scaled.converged
    close(scaled.params / scaled.se, plain.params / plain.se, rtol=1e-5)


def test_a_perfect_fit_converges():
    fit = lbcore.fit_glm("y ~ x | a + b", FRAME.assign(y=2 * FRAME["x"] + FRAME["a"] - FRAME["b"]))
    assert fit.converged
    close([*fit.params, *fit.se], [2, 0])


def test_a_likelihood_ratio_counts_the_effects():
    (larger, outer), fit = both("count", family="poisson"), lbcore.fit_glm
    expected = outer.likelihood_ratio_test(fit("count ~ x + C(a)", FRAME, family="poisson"))
    found = larger.likelihood_ratio_test(fit("count ~ x | a", FRAME, family="poisson"))
    close([found.statistic, found.df], [expected.statistic, expected.df])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("flag ~ x | aa", {}, "no column 'aa'"),
        ("flag ~ x", {"absorb": ["a", "b:cc"]}, "no column 'cc'"),
        ("flag ~ x | a", {"absorb": "b"}, "use only one"),
        ("flag ~ x | a | b", {}, "a second |"),
        ("flag ~ (1 | a)", {}, "no random effects"),
        ("flag ~ x | a^b", {}, "write a:b"),
        ("flag ~ x | log(a)", {}, "only a column of labels"),
        ("flag ~ x | 1", {}, "no factor after"),
        ("flag ~ x | z", {}, "no rows are left"),
        ("flag ~ x", {"absorb": [1, 2]}, "length 2"),
        ("flag ~ x | a", {"firth": True}, "firth=True cannot"),
        ("flag ~ x | a", {"method": "jj"}, 'pass "auto"'),
        ("flag ~ x | a + b", {"cov": "HC2"}, "only one absorbed factor"),
    ],
)
def test_mistakes_are_named(formula, options, message):
    with pytest.raises(lbcore.InputError) as caught:
        lbcore.fit_logistic(formula, FRAME, **options)
    assert message in str(caught.value)


def test_other_models_and_routes_refuse():
    with pytest.raises(lbcore.InputError, match="multinomial model cannot absorb"):
        lbcore.fit_multinomial("c ~ x | a", FRAME)
    with pytest.raises(lbcore.InputError, match="cannot absorb"):
        lbcore.fit_path("poisson", "count ~ x | a", FRAME)


@pytest.mark.parametrize("y", [[1, 2, 3, 1], [0, 0, 3, 1]])
def test_a_missing_entry_is_found_even_in_a_row_that_is_left_out(y):
    with pytest.raises(lbcore.InputError, match="row 1, column 'x'"):
        lbcore.fit_poisson(pd.DataFrame({"x": [0, np.nan, 1, 2]}), y, absorb=[1, 1, 2, 2])
