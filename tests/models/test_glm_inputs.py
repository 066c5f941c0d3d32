"""What `fit_glm` takes and refuses, and what its fits report."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from support import batches, onnx_runtime, partitions
from support.models import FAMILIES, assert_same_fit, every_family
from support.partitions import synchronous  # noqa: F401
from support.served import assert_identical

import lbcore
from lbcore._links import GLM_LINKS

X = np.arange(6.0)
Y = np.array([2, 1, 3, 2, 7, 4.0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gamma", "y": Y - 1}, r"y is 0.0 in row 1, but the gamma .*tweedie"),
        ({"family": "inverse_gaussian", "y": -Y}, r"in row 0, .*gaussian"),
        ({"family": "tweedie", "power": 1.5, "y": Y - 2}, r"-1.0 in row 1, .*gaussian"),
        ({"family": "tweedie", "power": 2.5, "y": Y - 1}, r"row 1, .*power=2.5 needs y above 0"),
        ({"family": "tweedie", "power": 0.5}, r"1 or more, not 0.5.*gaussian"),
        ({"family": "tweedie", "power": [1.5, 2]}, "one number"),
        ({"family": "tweedie", "power": np.nan}, "power is nan"),
        ({"family": "tweedie"}, "needs power="),
        ({"family": "tweedie", "power": 1.5, "y": 0 * Y}, "no events"),
        ({"family": "negative_binomial", "theta": 0}, "above 0"),
        ({"family": "negative_binomial", "theta": np.inf}, 'family="poisson"'),
        ({"family": "binomial"}, r"y is 2.0 in row 0, .*trials="),
        ({"family": "binomial", "y": 0 * Y}, "only one class"),
        ({"family": "Gamma"}, r"family must be one of .*'gamma'"),
        ({"link": "softmax"}, r"link must be one of .*'sqrt', not"),
        ({"family": "gamma", "power": 2}, "gamma model has no option power="),
        ({"theta": 2}, "no option theta="),
        ({"trials": Y}, "no option trials="),
        ({"exposure": Y}, 'needs link="log"'),
        ({"y": list("abcdef")}, "y"),
        ({"y": 1e200 * Y}, "enormous values of X or y"),
        ({"X": [0, 1, np.inf, 3, 4, 5], "family": "gamma", "link": "inverse"}, "row 2"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(lbcore.InputError, match=message):
        lbcore.fit_glm(**{"X": X, "y": Y} | options)


def test_names_in_batches():
    stack = np.stack([Y, Y - 1])
    with pytest.warns(lbcore.ConvergenceWarning, match="needs y above 0"):
        fits = lbcore.fit_many("gamma", X, stack)
    assert fits.status.tolist() == ["converged", "invalid"]
    assert np.isnan([fits.deviance[1], fits.dispersion[1], *fits.p_values[1]]).all()
    assert not hasattr(fits, "theta")
    assert not hasattr(lbcore.fit_many("poisson", X, stack)[0], "family")
    assert lbcore.fit_many("poisson", X, stack, link="log")[0].family == "poisson"
    for model, options in (
        ("glm", {}),
        ("logistic", {"link": "probit"}),
        ("poisson", {"theta": 1}),
    ):
        with pytest.raises(lbcore.InputError, match=r"model must be one of|has no option"):
            lbcore.fit_many(model, X, stack, **options)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_the_binomial_family_is_the_binary_models(link, rng):
    data = FAMILIES["binomial-probit"].data(rng)
    labels = np.where(data["y"], "yes", "no")
    own = lbcore.fit_logistic if link == "logit" else lbcore.fit_probit
    expected = own(data["X"], labels, cov="expected")
    for y, options in ((labels, {}), (3 - 2 * data["y"], {"positive": 1}), (data["y"], {})):
        fit = lbcore.fit_glm(data["X"], y, family="binomial", link=link, **options)
        assert_same_fit(fit, expected)
        pooled = lbcore.fit_glm(
            partitions.cut(data["X"], (1, 199)), y, family="binomial", link=link, **options
        )
        assert pooled.classes == fit.classes
        assert_same_fit(pooled, expected)
        assert np.array_equal(
            fit.predict_class(data["X"]) == fit.classes[1],
            expected.predict_class(data["X"]) == "yes",
        )


def test_proportions_with_weights_are_successes_with_trials(rng):
    trials = rng.integers(1, 9, 6)
    successes = rng.binomial(trials, 0.4)
    shares = lbcore.fit_glm(X, successes / trials, family="binomial", weights=trials)
    counts = lbcore.fit_glm(X, successes, family="binomial", trials=trials)
    assert_same_fit(shares, counts)
    assert shares.loglik == pytest.approx(
        stats.binom.logpmf(successes, trials, counts.predict(X)).sum()
    )


@every_family
@pytest.mark.parametrize("cov", ["auto", "model", "robust"])
def test_any_table_and_row_argument_on_dask_and_in_batches(model, cov, rng):
    data = model.data(rng) | {
        "weights": rng.integers(0, 4, 200) / 2,
        "offset": rng.random(200) / 99,
    }
    data["X"] = np.c_[rng.random(200), rng.integers(0, 2, 200)]
    data |= {"cluster": rng.integers(0, 25, 200)} if cov == "robust" else {}
    fit = model.fit(data, cov=cov, l2=0.1)
    frame = pd.DataFrame({"a": data["X"][:, 0], "b": np.where(data["X"][:, 1], "v", "u")})
    for table in (frame, sparse.csr_array(data["X"])):
        assert_same_fit(model.fit(data, X=table, cov=cov, l2=0.1), fit)
    partitions.check(model, data, (120, 80), rtol=1e-6, cov=cov, l2=0.1)
    fits = batches.many(model, data, weights=np.stack([data["weights"]] * 5), cov=cov, l2=0.1)
    batches.assert_equals_single(fits[4], fit)
    batches.assert_columns_match_fits(fits)
    for name in ("deviance", "null_deviance", "dispersion"):
        assert getattr(fits, name)[4] == getattr(fits[4], name)


@every_family
def test_the_observed_information_is_the_curvature_of_the_deviance(model, rng):
    data = model.data(rng, n_columns=1)
    fit = model.fit(data, cov="model", intercept=True, tol=1e-16)
    fixed = {} if fit.theta is None else {"theta": fit.theta}
    step = 1e-2 * fit.se * [1, -1]
    deviances = [
        batches.quietly(model.fit, data, start=fit.params + k * step, max_iter=0, **fixed).deviance
        for k in (-1, 0, 1)
    ]
    scale = fit.dispersion if "t" in fit.to_frame() else 1
    assert np.diff(deviances, 2)[0] / 2 == pytest.approx(
        scale * step @ np.linalg.solve(fit.cov, step), rel=1e-4
    )


@every_family
def test_a_screen_tests_as_nested_fits_do(model, rng):
    data = model.data(rng)
    base, candidates = data["X"][:, :1], data["X"][:, 1:]
    screen = batches.screen(model, data, candidates, X=base)
    for j, fit in enumerate(screen):
        test = model.fit(data, X=base).likelihood_ratio_test(fit)
        assert screen.lr_p_values[j] == pytest.approx(test.p_value, rel=1e-5)
        assert (test.residual_df is None) == ("z" in fit.to_frame())
    assert_allclose(screen.to_frame()["p_value"], [fit.p_values[-1] for fit in screen])


def test_fits_that_cannot_be_compared(rng):
    model = FAMILIES["tweedie"]
    data = model.data(rng)
    large, narrow = model.fit(data), data["X"][:, :1]
    for options, cause in (
        ({"power": 1.5}, "different powers"),
        ({"link": "sqrt"}, "different links"),
        ({"y": 2 * data["y"]}, "their data do"),
    ):
        with pytest.raises(lbcore.InputError, match=cause):
            large.likelihood_ratio_test(model.fit(data, X=narrow, **options))


@pytest.mark.parametrize("name", ["gaussian", "tweedie", "negative_binomial"])
def test_cross_validation_holds_out_deviance_or_likelihood(name, rng):
    model = FAMILIES[name]
    data, folds = model.data(rng), np.arange(200) % 2
    path = lbcore.fit_path(name, **data, **model.settings, penalties=[4], cv=folds, tol=1e-12)
    losses = []
    for fold in (0, 1):
        fit = model.fit({k: v[folds != fold] for k, v in data.items()}, l1=2)
        held = {k: v[folds == fold] for k, v in data.items()}
        at = batches.quietly(model.fit, held, start=fit.params, max_iter=0, theta=fit.theta)
        losses.append(at.deviance / 2 if fit.theta is None else -at.loglik)
    assert path.cv_loss[0] == pytest.approx(sum(losses) / 200, rel=1e-6)


@pytest.mark.parametrize("link", GLM_LINKS)
def test_every_link_scores_alike_everywhere(link):
    fit = batches.quietly(lbcore.fit_glm, X, Y / 8, link=link, start=[0.5, 1], max_iter=0)
    rows = np.array([-1e8, -35, -7, -4.7, -0.6, -0.4, 0, 2.5, 6, 40])[:, None]
    expected = fit.predict(rows)
    assert np.isnan(expected).sum() == 5 * (link == "inverse_squared")
    assert_allclose(list(map(fit.scorer(), rows)), expected, rtol=1e-14)
    assert_allclose(onnx_runtime.run(fit, rows), expected, rtol=1e-12, atol=1e-300)


@every_family
def test_batches_and_paths_survive_a_file(model, rng, tmp_path):
    data = model.data(rng)
    for made in (
        batches.many(model, data, groups=np.arange(200) % 2),
        batches.screen(model, data, data["X"][:, 1:], X=data["X"][:, :1]),
        lbcore.fit_path(model.name, **data, **model.settings, penalties=3),
    ):
        made.save(tmp_path / "model.json")
        for loaded, fit in zip(lbcore.load(tmp_path / "model.json"), made, strict=True):
            assert_identical(loaded, fit)


@pytest.mark.parametrize(
    "change",
    [
        {"family": "gamma"},
        {"power": 0.5},
        {"theta": 1},
        {"has_fixed_theta": True},
        {"link": "softmax"},
        {"link": "sqrt", "has_exposure": True},
    ],
    ids=str,
)
def test_a_file_whose_settings_disagree_is_refused(change, tmp_path):
    path = tmp_path / "model.json"
    lbcore.fit_glm(X, Y, family="tweedie", power=1.5).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(lbcore.InputError, match="cannot load"):
        lbcore.load(path)


def test_the_summary_has_what_the_family_has():
    quasi = str(lbcore.fit_glm(X, Y, family="quasipoisson").summary())
    assert "scales the errors" in quasi
    assert "nan" not in quasi
    assert "(fixed)" in str(lbcore.fit_glm(X, Y, family="negative_binomial", theta=2).summary())
