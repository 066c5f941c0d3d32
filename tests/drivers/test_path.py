"""`fit_path`: its points, its cross-validation, its file and its refusals."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import penalties, synthetic
from support.models import MODELS, every_model, take

import lbcore

LOGISTIC = MODELS["logistic"]


def fit_path(model, data, **options):
    rest = data | options
    y = (rest.pop("time"), rest.pop("event")) if model.name == "cox" else rest.pop("y")
    return lbcore.fit_path(model.name, rest.pop("X"), y, **rest)


@every_model
@pytest.mark.parametrize("shape", [(200, 6), (50, 400)])
@pytest.mark.parametrize("l1_ratio", [1, 0.4, 0])
def test_each_point_is_the_ordinary_fit(model, rng, shape, l1_ratio):
    data = model.data(rng, *shape) | {"offset": model.offset(rng, shape[0])}
    path = fit_path(model, data, penalties=8, l1_ratio=l1_ratio, tol=1e-11)
    assert path.penalties[-1] / path.penalties[0] == pytest.approx(1e-4 if shape[1] < 9 else 1e-2)
    assert path[0].coef.any() == (l1_ratio == 0)
    for penalty, fit in zip(path.penalties, path, strict=True):
        l1, l2 = penalty * l1_ratio, penalty * (1 - l1_ratio)
        penalties.assert_optimal(model.name, data, fit, l1, l2)
    alone = model.fit(data, l1=l1, l2=l2, cov=None)
    assert type(fit) is type(alone)
    for name in ("loglik", "null_loglik", "aic"):
        assert getattr(fit, name) == pytest.approx(getattr(alone, name), abs=1e-3)
    rows = {"X": data["X"], "offset": data["offset"]}
    if model.name == "cox":
        ours, theirs = (f.predict_survival(times=[0.5], **rows) for f in (fit, alone))
    else:
        ours, theirs = fit.predict(**rows), alone.predict(**rows)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_threads_share_the_columns_of_a_wide_table(rng):
    data = LOGISTIC.data(rng, 150, 5000)
    alone, shared = (fit_path(LOGISTIC, data, penalties=12, tol=1e-11, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(shared.params, alone.params)
    for penalty, fit in zip(shared.penalties, shared, strict=True):
        penalties.assert_optimal("logistic", data, fit, penalty, 0)


@every_model
def test_the_first_penalty_is_the_least_that_leaves_nothing(model, rng):
    data = model.data(rng)
    first = fit_path(model, data, penalties=1).penalties[0]
    path = fit_path(model, data, penalties=[0.999 * first, first], tol=1e-10)
    assert [np.count_nonzero(fit.coef) for fit in path] == [0, 1]


@pytest.mark.parametrize(("name", "shape"), [("logistic", (4000, 80)), ("poisson", (100, 600))])
def test_the_default_tolerance_holds_at_every_point(name, rng, shape):
    data = MODELS[name].data(rng, *shape)
    rough, exact = (fit_path(MODELS[name], data, **tol) for tol in ({}, {"tol": 1e-12}))
    for l1, *fits in zip(exact.penalties, rough, exact, strict=True):
        ours, best = (penalties.objective(name, data, f.intercept, f.coef, l1) for f in fits)
        assert best - ours < 3e-5


@every_model
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_standardize_frees_the_path_from_units(model, rng, kind):
    data = model.data(rng, 150, 4) | {"weights": rng.uniform(0.5, 2, 150)}
    units = np.array([1e-5, 1, 1e5, 3])
    moved = np.column_stack([data["X"] * units + [0, 2000, 0, 0], np.full(150, 0.1)])
    options = {"penalties": 5, "l1_ratio": 0.8, "standardize": True, "tol": 1e-13}
    path, other = fit_path(model, data, **options), fit_path(model, data, X=kind(moved), **options)
    np.testing.assert_allclose(other.penalties, path.penalties)
    for fit, raw in zip(path, other, strict=True):
        np.testing.assert_allclose(raw.coef[..., :4] * units, fit.coef, atol=1e-6)
        assert not raw.coef[..., 4].any()


def test_a_factor_is_standardized_as_its_dummies_are(rng):
    frame = pd.DataFrame({"x": rng.normal(size=300), "f": rng.choice(list("abcd"), 300)})
    X = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    y = synthetic.binary_outcome(rng, X)
    paths = [lbcore.fit_path("logistic", t, y, standardize=True, cv=3, tol=0) for t in (frame, X)]
    np.testing.assert_allclose(paths[0].params, paths[1].params, atol=1e-8)
    np.testing.assert_allclose(paths[0].cv_loss, paths[1].cv_loss)


@pytest.mark.parametrize("name", ["logistic", "multinomial", "cox"])
def test_cross_validation_by_hand(name, rng):
    model = MODELS[name]
    data, folds = model.data(rng, 120, 5), rng.choice(["a", "b", "c"], 120)
    path = fit_path(model, data, penalties=[9, 2], cv=folds, tol=1e-13)
    sizes, losses = [], []
    for label in "abc":
        kept = take(data, folds != label)
        sizes.append(np.sum(folds == label))
        fits = [model.fit(kept, l1=l1 * (1 - sizes[-1] / 120)) for l1 in (9, 2)]
        losses.append(
            [f.loglik - penalties.likelihood(name, data, f.intercept, f.coef)[0] for f in fits]
        )
    mean = np.sum(losses, axis=0) / 120
    deviations = np.array(losses) / np.c_[sizes] - mean
    np.testing.assert_allclose(path.cv_loss, mean, rtol=1e-5)
    np.testing.assert_allclose(path.cv_se**2, sizes @ deviations**2 / 120 / 2, rtol=1e-3)


def test_the_choices(rng):
    X = synthetic.columns(rng, 200, 40)
    path = lbcore.fit_path("logistic", X, synthetic.binary_outcome(rng, X[:, :3]), cv=5)
    best, one_se = path.best_index, path.one_se_index
    assert 0 < one_se < best < 99
    assert path.cv_loss[best] == path.cv_loss.min()
    assert path.cv_loss[one_se] <= path.cv_loss[best] + path.cv_se[best] < path.cv_loss[one_se - 1]
    assert (path.best, path.one_se) == (path[best], path[one_se])


@pytest.mark.parametrize("name", ["logistic", "multinomial", "poisson"])
def test_folds_share_out_a_rare_outcome(name, rng):
    for _ in range(8):
        y = rng.permutation(40) < 2
        assert lbcore.fit_path(name, rng.normal(size=(40, 2)), y, penalties=2, cv=2).best.converged
    with pytest.raises(lbcore.InputError, match="without fold True"):
        lbcore.fit_path(name, rng.normal(size=(40, 2)), y, cv=y | (np.arange(40) % 2 == 0))


def test_rows_that_are_left_out_are_in_no_fold(rng):
    data = LOGISTIC.data(rng) | {"weights": np.ones(200)}
    data["X"][0, 1], data["weights"][1] = np.nan, 0
    path = fit_path(LOGISTIC, data, penalties=4, cv=3, missing="drop")
    complete = fit_path(LOGISTIC, take(data, slice(2, None)), penalties=4, cv=3)
    np.testing.assert_allclose(path.cv_loss, complete.cv_loss)
    with pytest.raises(lbcore.InputError, match="row 0"):
        fit_path(LOGISTIC, data, standardize=True)


def test_one_warning_for_fits_that_are_cut_short(rng):
    with pytest.warns(lbcore.ConvergenceWarning, match="^6 fits") as caught:
        path = fit_path(LOGISTIC, LOGISTIC.data(rng), penalties=[1e4, 2, 1], max_iter=0, cv=2)
    assert len(caught) == 1
    assert [fit.status for fit in path] == ["converged", "max_iter", "max_iter"]


def test_progress_sees_every_fit(rng):
    steps = []
    path = fit_path(LOGISTIC, LOGISTIC.data(rng), penalties=4, cv=2, progress=steps.append)
    assert [step.iteration for step in steps] == list(range(12))
    np.testing.assert_array_equal([step.params for step in steps[:4]], path.params)


@every_model
@pytest.mark.parametrize("cv", [None, 3])
def test_a_path_survives_a_file_and_a_pickle(model, rng, tmp_path, cv):
    data = model.data(rng)
    path = fit_path(model, data, penalties=3, l1_ratio=0.5, cv=cv)
    path.save(tmp_path / "path.json")
    for copy in (lbcore.load(tmp_path / "path.json"), pickle.loads(pickle.dumps(path))):
        for name in ("penalties", "l1_ratio", "params", "cv_loss", "cv_se"):
            np.testing.assert_array_equal(getattr(copy, name), getattr(path, name))
        assert "L1 penalty" in str(copy[1].summary())
        assert str(copy[1].summary()) == str(path[1].summary())


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file["fits"].pop(),
        lambda file: file["penalties"].reverse(),
        lambda file: file.pop("cv_se"),
        lambda file: file.update(l1_ratio=2),
        lambda file: file["fits"][0].update(kind="probit"),
        lambda file: file["fits"][0].update(kind="path"),
    ],
)
def test_a_damaged_file_is_refused(rng, tmp_path, damage):
    name = tmp_path / "path.json"
    fit_path(LOGISTIC, LOGISTIC.data(rng), penalties=3, cv=2).save(name)
    document = json.loads(name.read_text())
    damage(document)
    name.write_text(json.dumps(document))
    with pytest.raises(lbcore.InputError, match="cannot load"):
        lbcore.load(name)


def test_plots_draw_the_path(rng):
    from matplotlib.figure import Figure

    path = fit_path(LOGISTIC, LOGISTIC.data(rng), penalties=6, cv=3)
    ax = path.plot_coefficients(ax=Figure().subplots())
    curves = {tuple(line.get_ydata()) for line in ax.lines}
    assert curves >= set(map(tuple, path.params.T[1:]))
    assert {text.get_text() for text in ax.get_legend().texts} == {"x0", "x1", "x2"}
    loss, one_se, best = path.plot_cv(ax=Figure().subplots()).lines
    np.testing.assert_array_equal(loss.get_xydata().T, [path.penalties, path.cv_loss])
    assert best.get_xdata()[0] == path.penalties[path.best_index]
    assert one_se.get_xdata()[0] == path.penalties[path.one_se_index]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("l1_ratio", [-0.1, 1.5, np.nan, "1", [0.5]]),
        ("penalties", [0, 2.5, True, [], [1, 0], [1, np.inf], [[1]]]),
        ("standardize", ["yes"]),
        ("cv", [1, 2.5, True, 201, np.zeros(200), np.arange(5), np.full(200, np.nan)]),
        ("exposure", [np.ones(200)]),
        ("X", [np.empty((200, 0))]),
    ],
)
def test_a_bad_option_is_named(rng, name, values):
    for value in values:
        with pytest.raises(lbcore.InputError, match=name):
            fit_path(LOGISTIC, LOGISTIC.data(rng), **{name: value})


def test_there_is_no_choice_without_cross_validation(rng):
    with pytest.raises(lbcore.InputError, match="cv="):
        _ = fit_path(LOGISTIC, LOGISTIC.data(rng), penalties=2).best
