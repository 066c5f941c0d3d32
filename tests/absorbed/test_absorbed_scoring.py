"""The effects, and every way to score with them."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
from support import onnx_runtime
from support.panels import movers, panel

import lbcore

FRAME = panel().assign(a=lambda frame: "shop " + frame["a"].astype(str))
close = partial(np.testing.assert_allclose, rtol=1e-10)


@pytest.fixture(scope="module")
def fit():
    return lbcore.fit_poisson("count ~ x + x:c | a + c:b", FRAME, exposure="size")


def test_the_effects_add_up_to_the_linear_predictor(fit):
    own, crossed = fit.effects["a"], fit.effects["c:b"]
    effects = [own[a] + crossed[c, b] for a, b, c in FRAME[["a", "b", "c"]].to_numpy()]
    close(
        fit.contributions(FRAME).sum(axis=1) + effects,
        fit.predict_linear(FRAME, exposure=1),
        atol=1e-12,
    )
    assert crossed[0, 0] == 0
    with pytest.raises(TypeError):
        own["shop 1"] = 0
    assert lbcore.fit_poisson("count ~ x", FRAME).effects == {}


def test_the_effects_are_those_of_reference_coding():
    fit = lbcore.fit_logistic("flag ~ z | b + a", FRAME, tol=1e-16)
    ordinary = lbcore.fit_logistic("flag ~ z + C(b) + a", FRAME, tol=1e-16)
    first, second = (np.array(list(levels.values())) for levels in fit.effects.values())
    expected = np.delete(ordinary.params, 1)
    close([first[0], *first[1:] - first[0], *second[1:]], expected, atol=1e-6)


def test_each_component_has_its_own_reference():
    frame = movers(300, 100, share=0.02)
    fit = lbcore.fit_glm("wage ~ x | worker + firm", frame)
    firms, workers = fit.effects["firm"], fit.effects["worker"]
    assert list(firms.values()).count(0) == len(firms) + len(workers) - fit._absorbed.rank > 10


def test_the_scorer_the_file_and_onnx_agree(fit, tmp_path):
    expected = fit.predict(FRAME, exposure="size")
    fit.save(tmp_path / "model.json")
    for copy in (lbcore.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.predict(FRAME, exposure="size").tolist() == expected.tolist()
        assert (copy.aic, copy.effects["c:b"]) == (fit.aic, fit.effects["c:b"])
    score = pickle.loads(pickle.dumps(fit.scorer()))
    close([score(row, exposure=row["size"]) for row in FRAME.to_dict("records")], expected)
    close(onnx_runtime.run(fit, FRAME, exposure=FRAME["size"]), expected)


def test_labels_may_come_apart_from_an_array():
    X, labels = FRAME[["x", "z"]].to_numpy(), FRAME[["b", "c"]].to_numpy()
    fit = lbcore.fit_logistic(X, FRAME["flag"], absorb=labels, offset=FRAME["size"] / 9)
    expected, score = fit.predict(X, absorb=labels, offset=1), fit.scorer()
    close(fit.predict(X[:1], absorb=tuple(labels[0]), offset=1), expected[0])
    close(
        [score([*X[0], *labels[0]], offset=1), score(X[0], absorb=labels[0], offset=1)], expected[0]
    )
    feed = {"absorb0": labels[:, 0], "absorb1": labels[:, 1], "offset": np.ones(len(X))}
    close(onnx_runtime.run(fit, X, **feed), expected)
    with pytest.raises(lbcore.InputError, match="the model absorbs"):
        score(X[0], offset=1)
    with pytest.raises(lbcore.InputError, match="pass offset="):
        score(X[0], absorb=labels[0])


@pytest.mark.parametrize("change", [{"a": "new"}, {"b": 99}])
def test_an_unseen_level(fit, change):
    row = FRAME.to_dict("records")[0] | change
    first = row | ({"a": "shop 0"} if "a" in change else {"b": 0, "c": 0, "x": 0.0})
    with pytest.raises(lbcore.InputError, match="an unseen level"):
        fit.scorer()(row, exposure=1)
    assert np.isnan(fit.scorer(unseen="nan")(row, exposure=1))
    assert np.isnan(onnx_runtime.run(fit, {k: [v] for k, v in row.items()}, exposure=[1])).all()
    lenient = fit.predict(row | {"x": first["x"]}, exposure=1, unseen="reference")
    close(lenient, fit.predict(first, exposure=1))


def test_a_level_that_was_left_out_is_unseen_and_has_no_residual():
    frame = FRAME.assign(count=FRAME["count"] * (FRAME["b"] > 0))
    fit, is_kept = lbcore.fit_poisson("count ~ x | b", frame), (frame["b"] > 0).to_numpy()
    with pytest.raises(lbcore.InputError, match="were left out of the fit"):
        fit.predict(frame)
    residuals = fit.residuals(frame)
    assert (np.isnan(residuals) != is_kept).all()
    close(np.nansum(residuals**2), fit.deviance)


def test_what_needs_the_effects_errors_is_refused():
    fit = lbcore.fit_logistic("flag ~ x | a", FRAME)
    for method in (fit.predict_interval, fit.marginal_effects, fit.profile_conf_int):
        with pytest.raises(lbcore.InputError, match="errors of the absorbed effects"):
            method(FRAME)


@pytest.mark.parametrize(
    "damage",
    [
        lambda part: part["factors"][0]["effects"].pop(),
        lambda part: part["factors"][0]["effects"].__setitem__(0, "NaN"),
        lambda part: part["factors"][1]["columns"].append("z"),
        lambda part: part["factors"].clear(),
        lambda part: part.update(rank=1),
    ],
)
def test_a_damaged_file_is_refused(fit, tmp_path, damage):
    fit.save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    damage(document["absorbed"])
    path.write_text(json.dumps(document))
    with pytest.raises(lbcore.InputError, match="cannot load"):
        lbcore.load(path)
