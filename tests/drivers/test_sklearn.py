"""The estimators of lbcore.sklearn."""

import pickle
import warnings
from decimal import Decimal
from pathlib import Path

import duckdb
import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support.models import MODELS, every_model

import lbcore
from lbcore.sklearn import CoxRegression, LogisticRegression, PoissonRegression, ProbitRegression

ESTIMATORS = {
    "logistic": LogisticRegression,
    "multinomial": LogisticRegression,
    "probit": ProbitRegression,
    "poisson": PoissonRegression,
    "cox": CoxRegression,
}


def target(data):
    return data["y"] if "y" in data else np.column_stack([data["time"], data["event"]])


@parametrize_with_checks(
    [LogisticRegression(), ProbitRegression(), PoissonRegression(), LogisticRegression(l1=0.5)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@every_model
def test_a_search_over_a_pipeline(model, rng):
    data = model.data(rng)
    pipeline = make_pipeline(StandardScaler(), ESTIMATORS[model.name]())
    name = pipeline.steps[-1][0]
    grid = {f"{name}__l2": [[0, 0, 0], [1e6, 1e6, 0]]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(data["X"], target(data))
    assert search.best_index_ == 0
    direct = model.fit(data, X=StandardScaler().fit_transform(data["X"]), tol=1e-16)
    assert_allclose(np.squeeze(search.best_estimator_[-1].coef_), direct.coef, rtol=1e-9)
    copy = pickle.loads(pickle.dumps(search))
    assert_allclose(copy.predict(data["X"]), search.predict(data["X"]))


@every_model
def test_frames_keep_their_names_and_factors(model, rng):
    data = model.data(rng)
    X = pd.DataFrame({"age": data["X"][:, 0], "site": rng.choice(["a", "b"], 200)})
    weights = rng.integers(3, size=200)
    estimator = ESTIMATORS[model.name](l2=2).fit(X, target(data), sample_weight=weights)
    assert estimator.feature_names_in_.tolist() == ["age", "site"]
    assert estimator.fit_.names[-2:] == ("age", "site[b]")
    assert_allclose(
        estimator.fit_.params, model.fit(data, X=X, weights=weights, l2=2).params, atol=1e-5
    )
    assert len(estimator.predict(X)) == 200
    with pytest.raises(lbcore.InputError, match="indexes"):
        estimator.fit(X, pd.DataFrame(target(data)).squeeze()[::-1])


@pytest.mark.parametrize("name", ["logistic", "multinomial", "poisson"])
def test_scikit_learn_s_own_models_agree(name, rng):
    X, y = MODELS[name].data(rng).values()
    options = {"solver": "newton-cholesky", "tol": 1e-12}
    if name == "poisson":
        theirs = linear_model.PoissonRegressor(alpha=4 / len(X), **options).fit(X, y)
    else:
        theirs = linear_model.LogisticRegression(C=1 / 4, **options).fit(X, y)
    ours = ESTIMATORS[name](l2=4).fit(X, y)
    for name in ("coef_", "intercept_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name))
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=1e-5)


def test_forms_of_a_survival_target(rng):
    X, time, event = MODELS["cox"].data(rng).values()
    fit = lbcore.fit_cox(X, time, event, ties="breslow")
    for y in (
        np.column_stack([time, event]).tolist(),
        np.rec.fromarrays([event == 1, time], names="died,days"),
        pd.DataFrame({"days": time, "died": event}),
        pd.DataFrame({"event": event, "time": time}),
    ):
        estimator = CoxRegression(ties="breslow", l2=0, tol=1e-10).fit(X, y)
        assert_allclose(estimator.predict_survival(X, [1]), fit.predict_survival(X, [1]))
        assert estimator.score(X, y) == fit.concordance(X, time, event)
    with pytest.raises(lbcore.InputError, match="two columns"):
        CoxRegression().fit(X, time)


@every_model
def test_l1_reaches_the_fit(model, rng):
    data = model.data(rng, 200, 10)
    coef = ESTIMATORS[model.name](l1=15, l2=0).fit(data["X"], target(data)).coef_
    assert 0 < np.count_nonzero(coef) < coef.size
    assert_allclose(np.squeeze(coef), model.fit(data, l1=15).coef, atol=1e-5)


def with_sites(data, sites):
    return pd.DataFrame({"age": data["X"][:, 0], "site": sites})


@pytest.mark.parametrize("name", ["logistic", "multinomial"])
@pytest.mark.parametrize("class_weight", ["balanced", {1: 3}])
def test_class_weights_are_scikit_learn_s(name, class_weight, rng):
    X, y = MODELS[name].data(rng).values()
    weights = rng.uniform(0.5, 2, 200)
    given = weights.copy()
    options = {"solver": "newton-cholesky", "tol": 1e-12, "class_weight": class_weight}
    ours = LogisticRegression(class_weight=class_weight).fit(X, y, weights)
    assert (weights == given).all()
    theirs = linear_model.LogisticRegression(**options).fit(X, y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


def test_class_weights_by_label(rng):
    X, y = MODELS["probit"].data(rng).values()
    labels = np.where(y, "yes", "no")
    ours = ProbitRegression(class_weight={"no": 1, "yes": 4, "lacking": 2}).fit(X, labels)
    assert_allclose(ours.coef_, ProbitRegression().fit(X, labels, 1 + 3 * y).coef_)


@pytest.mark.parametrize(
    "options",
    [
        *({"class_weight": w} for w in ("auto", [1, 2], {7: 2}, {1: -1}, {1: "a"}, {0: np.nan})),
        {"unseen": "ignore"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options, rng):
    with pytest.raises(lbcore.InputError, match=f"^{next(iter(options))} "):
        LogisticRegression(**options).fit(*MODELS["logistic"].data(rng).values())


@pytest.mark.parametrize("name", ["logistic", "probit", "multinomial"])
def test_probabilities_keep_their_digits_in_the_tails(name, rng):
    X, y = MODELS[name].data(rng).values()
    estimator = ESTIMATORS[name]().fit(X, y)
    far = X[:4] * [[1], [20], [-60], [5000]]

    def exact(linear):
        if name == "probit":
            return [mpmath.ncdf(-linear), mpmath.ncdf(linear)]
        terms = [*map(mpmath.exp, linear if np.ndim(linear) else [0, linear])]
        return [term / sum(terms) for term in terms]

    with mpmath.workdps(400):
        shares = [*map(exact, estimator.decision_function(far))]
        logs = [[float(mpmath.log(share)) for share in row] for row in shares]
    assert_allclose(estimator.predict_log_proba(far), logs, 1e-10, 1e-300)
    assert_allclose(estimator.predict_proba(far), np.array(shares, float), 1e-10, 1e-300)


@every_model
def test_a_level_that_was_never_seen(model, rng):
    data = model.data(rng)
    X, y = with_sites(data, pd.Categorical(["a", "b"] * 100, ["a", "b", "c"])), target(data)
    new, plain = with_sites(data, ["new", "b"] * 100), with_sites(data, ["a", "b"] * 100)
    estimator = ESTIMATORS[model.name]().fit(X, y)
    expected, score = estimator.predict(plain), estimator.score(plain, y)
    for rows in new, new.astype({"site": "category"}):
        with pytest.raises(lbcore.InputError, match="'new' in row 0, an unseen level"):
            estimator.predict(rows)
    estimator.set_params(unseen="reference")
    assert_allclose(estimator.predict(new), expected)
    assert estimator.score(new, y) == score
    estimator.set_params(unseen="nan")
    assert_allclose(estimator.predict(new), np.where(np.arange(200) % 2, expected, np.nan))
    assert estimator.score(plain, y) == score
    with pytest.raises(lbcore.InputError, match='pass unseen="reference"'):
        estimator.score(new, y)


@every_model
@pytest.mark.parametrize(
    "declare",
    [
        lambda X: X.astype({"site": "category"}),
        lambda X: X.assign(site=pd.Categorical(X["site"].map({"a": 0, "b": 1, "c": 2}))),
        lambda X: X.assign(site=pd.Categorical(X["site"] == "a")),
        lambda X: pl.from_pandas(X).cast({"site": pl.Enum(["c", "b", "a"])}),
    ],
    ids=["text", "numbers", "one level left", "polars"],
)
@pytest.mark.filterwarnings("ignore:Left out for having a single level")
def test_a_fold_may_lack_a_declared_level(model, declare, rng):
    data = model.data(rng)
    X = declare(with_sites(data, ["a", "b", *"bc" * 99]))
    scores = cross_val_score(ESTIMATORS[model.name](), X, target(data), cv=2, error_score="raise")
    assert np.isfinite(scores).all()


def test_a_declared_level_without_rows_is_scored_as_the_reference(rng):
    data = MODELS["poisson"].data(rng)
    X = with_sites(data, pd.Categorical(["a", "b"] * 100, ["a", "b", "c"]))
    estimator = PoissonRegression().fit(X, data["y"])
    assert_allclose(estimator.predict(X.assign(site="c")), estimator.predict(X.assign(site="a")))


@every_model
@pytest.mark.parametrize("l2", [0, 1])
def test_selectors_keep_what_the_lasso_keeps(model, l2, rng):
    data = model.data(rng, 200, 10)
    X, y, lasso = data["X"], target(data), ESTIMATORS[model.name](l1=8, l2=l2)
    kept = np.atleast_2d(clone(lasso).fit(X, y).coef_).any(axis=0)
    assert 0 < kept.sum() < 10
    assert (SelectFromModel(lasso).fit(X, y).get_support() == kept).all()
    ranking = RFE(lasso, n_features_to_select=int(kept.sum()), step=10).fit(X, y)
    assert (ranking.support_ == kept).all()
    assert 0 < SelectFromModel(ESTIMATORS[model.name]()).fit(X, y).get_support().sum() < 10


@every_model
@pytest.mark.parametrize("options", [{}, {"threshold": -np.inf, "max_features": 1}])
@pytest.mark.filterwarnings("ignore:Left out for having a single level")
def test_a_selector_keeps_or_drops_a_factor_whole(model, options, rng):
    signal = rng.integers(0, 4, 600)
    X = pd.DataFrame({"noise": rng.choice([*"abc"], 600), "same": "a", "u": rng.random(600)})
    X["signal"] = np.array([*"pqrs"])[signal]
    y = np.where(signal == 2, 2, rng.integers(0, 2, 600))
    y = {"cox": np.c_[3 - y, np.ones(600)], "logistic": y == 2, "probit": y == 2}.get(model.name, y)
    selector = SelectFromModel(ESTIMATORS[model.name](l1=30), **options)
    selector.set_output(transform="pandas")
    assert selector.fit_transform(X, y).equals(X[["signal"]])
    assert selector.estimator_.coef_.shape[-1] == 6


@every_model
def test_integer_labels_are_not_names(model, rng):
    data = model.data(rng)
    X, y = data["X"], target(data)
    forms = [X, *(pd.DataFrame(X, columns=labels) for labels in ([0, 1, 2], [2, 0, 1], [7, 8, 9]))]
    expected = ESTIMATORS[model.name]().fit(X, y)
    for fitted_on in forms:
        estimator = ESTIMATORS[model.name]().fit(fitted_on, y)
        for rows in forms:
            assert_allclose(estimator.predict(rows), expected.predict(X), atol=1e-7)
            assert estimator.score(rows, y) == pytest.approx(expected.score(X, y))
        with pytest.warns(UserWarning, match="fitted without feature names"):
            named = estimator.predict(pd.DataFrame(X, columns=[*"abc"]))
        assert_allclose(named, expected.predict(X), atol=1e-7)


@every_model
def test_refitting_is_quiet_and_forgets_the_last_columns(model, rng):
    data = model.data(rng)
    X, y = pd.DataFrame(data["X"], columns=[*"abc"]), target(data)
    estimator = ESTIMATORS[model.name]().fit(X, y).fit(X, y).fit(X[["c"]], y)
    assert estimator.feature_names_in_.tolist() == ["c"]
    assert not hasattr(estimator.fit(data["X"], y), "feature_names_in_")


@every_model
def test_score_refuses_rows_in_another_order(model, rng):
    data = model.data(rng)
    X, y = pd.DataFrame(data["X"]), pd.DataFrame(target(data)).squeeze()
    estimator = ESTIMATORS[model.name]().fit(X, y)
    for arguments in (y[::-1],), (y, pd.Series(np.ones(200))[::-1]):
        with pytest.raises(lbcore.InputError, match="indexes"):
            estimator.score(X, *arguments)


def test_a_released_estimator_has_the_new_defaults():
    for path in (Path(__file__).parents[1] / "model_files" / "pickles").glob("*.pickle"):
        with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
            old = pickle.loads(path.read_bytes())["estimator"]
        assert repr(old) == repr(clone(old)) == "LogisticRegression()"
        X = pd.DataFrame(np.eye(old.n_features_in_))
        assert_allclose(
            old.predict_log_proba(X), np.log(old.fit_.predict(X)[:, None] * [-1, 1] + [1, 0])
        )
        assert old.score(X, old.predict(X)) == 1


@every_model
def test_a_relation_as_the_target(model, rng):
    data = model.data(rng)
    X, y = data["X"], target(data)
    expected = ESTIMATORS[model.name]().fit(X, y)
    with duckdb.connect() as connection:
        relation = connection.from_df(pd.DataFrame(y).add_prefix("y"))
        estimator = ESTIMATORS[model.name]().fit(X, relation)
        assert estimator.score(X, relation) == pytest.approx(expected.score(X, y))
    assert_allclose(estimator.coef_, expected.coef_)


@pytest.mark.parametrize(
    ("first", "column"),
    [
        (Decimal(10**25), pa.array),
        (Decimal("1.00000000000000000001"), pl.Series),
        (2**100, lambda labels: pl.Series(labels, dtype=pl.Int128)),
        (2**60, lambda labels: pd.Series(labels, dtype="Int64")),
        (2**60, lambda labels: pa.chunked_array([pa.array(labels).dictionary_encode()])),
        (2**63 - 2, list),
    ],
)
def test_classes_stay_exact(first, column, rng):
    X, codes = rng.normal(size=(90, 2)), np.arange(90)[::-1] % 3
    y = column([first + code for code in codes.tolist()])
    estimator = LogisticRegression(class_weight="balanced").fit(X, y)
    expected = LogisticRegression().fit(X, codes)
    assert estimator.classes_.tolist() == [first, first + 1, first + 2]
    assert estimator.fit_.classes == lbcore.fit_multinomial(X, y).classes
    assert estimator.predict(X).tolist() == [first + k for k in expected.predict(X).tolist()]
    assert estimator.score(X, y) == expected.score(X, codes)


def test_a_null_in_a_dictionary_is_no_class(rng):
    y = pa.chunked_array([pa.array(["b", "a", None] * 10).dictionary_encode()])
    with pytest.raises(lbcore.InputError, match=r"missing .* row 2"):
        LogisticRegression().fit(rng.normal(size=(30, 2)), y)


def test_decimal_fractions_are_not_classes(rng):
    y = pl.Series([Decimal("0.1"), Decimal("0.2")] * 15)
    with pytest.raises(ValueError, match="continuous"):
        LogisticRegression().fit(rng.normal(size=(30, 2)), y)
