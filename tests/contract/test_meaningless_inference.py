"""Errors and tests that mean nothing come with a warning, which the summary repeats."""

import numpy as np
import pytest
from support.models import MODELS, every_model

import lbcore


@pytest.mark.parametrize("name", ["logistic", "probit", "poisson", "multinomial"])
@pytest.mark.parametrize("weight", [1, 1e-9, 1e9])
def test_a_sandwich_that_is_zero_by_construction(name, weight, rng, tmp_path):
    model, arm = MODELS[name], np.arange(400) % 2
    data = model.data(rng, 400) | {"X": {"treated": arm}, "weights": np.full(400, weight)}
    with pytest.warns(UserWarning, match="No robust standard error for .*'treated'"):
        fit = model.fit(data, cluster=arm)
    assert np.isnan(fit.se.ravel()[-1])
    assert np.isnan(fit.p_values.ravel()[-1])
    fit.save(tmp_path / "model.json")
    assert "No robust standard error" in repr(lbcore.load(tmp_path / "model.json").summary())
    assert np.isfinite(model.fit(data, cluster=np.arange(400) % 8).se).all()


def test_a_saturated_table_in_a_batch():
    X, y = {"level": list("abc") * 3}, np.arange(1, 10)
    with pytest.warns(UserWarning, match="1 of 2 fits .* without errors.*No robust standard error"):
        fits = lbcore.fit_many("poisson", X, y, groups=[0] * 3 + [1] * 6, cov="robust")
    assert np.isnan(fits.se).tolist() == [[True] * 3, [False] * 3]


@every_model
def test_a_likelihood_ratio_of_fits_with_robust_errors(model, rng):
    data = model.data(rng) | {"cov": "robust"}
    large, small = model.fit(data), model.fit(data, X=data["X"][:, :1])
    with pytest.warns(UserWarning, match="use the Wald p_values"):
        large.likelihood_ratio_test(small)


def test_a_screens_likelihood_ratios_with_robust_errors(rng):
    data = MODELS["poisson"].data(rng)
    screen = lbcore.fit_screen("poisson", None, data["y"], data["X"], cov="robust")
    with pytest.warns(UserWarning, match="use the Wald p_values"):
        assert len(screen.lr_p_values) == 3
