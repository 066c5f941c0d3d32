"""Factors are coded as R codes them, with an intercept and without."""

import numpy as np
import pandas as pd
import pytest
from reference import from_r
from reference.frames import problems
from scipy.special import expit
from support.designs import expanded, mixed_frame
from support.models import MODELS, assert_same_fit, assert_within_errors, every_model

import lbcore


@pytest.mark.parametrize("name", from_r("frames"))
def test_real_frame(name):
    model, arguments = problems()[name]
    fit, expected = MODELS[model].fit(arguments), from_r("frames")[name]
    estimated = slice(1 if model == "multinomial" else 0, None)
    assert_within_errors(fit.params[estimated].ravel(), expected["params"], expected["se"])
    np.testing.assert_allclose(fit.se[estimated].ravel(), expected["se"], rtol=1e-5)
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-10)


@every_model
def test_without_an_intercept_the_first_factor_has_all_its_levels(model, rng):
    frame = mixed_frame(rng, 500).iloc[:, 1:]
    dense = expanded(frame, full="b" if model.has_intercept else None)
    outcome = model.outcome(rng, dense)
    options = {"intercept": False} if model.has_intercept else {}
    fit, expected = (model.fit({"X": X, **outcome}, **options) for X in (frame, dense))
    assert_same_fit(fit, expected)
    assert ("b[level 0]" in fit.names) == model.has_intercept
    assert "c[level 0]" not in fit.names
    np.testing.assert_allclose(fit.predict(frame), expected.predict(dense), rtol=1e-4)


def test_scoring_and_penalties_when_a_factor_has_all_its_levels():
    frame = pd.DataFrame({"group": list("aaaabbbb"), "x": [1.0, 2, 4, 3, 1, 5, 2, 3]})
    fit = lbcore.fit_logistic(frame, [1, 0, 0, 0, 1, 1, 0, 1], intercept=False, l2=[0, 1e12])
    assert fit.names == ("group[a]", "group[b]", "x")
    np.testing.assert_allclose(expit(fit.params[:2]), [0.25, 0.75], rtol=1e-5)
    new = {"group": ["b", "a", "new"], "x": [0, 0, 0]}
    np.testing.assert_allclose(fit.predict(new, unseen="reference"), [0.75, 0.25, 0.25], rtol=1e-5)
    np.testing.assert_allclose(fit.predict(new, unseen="nan"), [0.75, 0.25, np.nan], rtol=1e-5)


def test_a_single_level_is_the_intercept_of_a_model_without_one():
    fit = lbcore.fit_logistic({"site": ["here"] * 4}, [1, 0, 0, 0], intercept=False)
    assert fit.names == ("site[here]",)
    assert fit.params[0] == pytest.approx(np.log(1 / 3), rel=1e-5)
