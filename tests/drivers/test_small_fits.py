"""Small GLMs climb in single precision and find separated flags by looking. That must not show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.batches import many, quietly, stack
from support.models import MODELS
from support.served import assert_identical

NAMES = ["logistic", "probit", "poisson"]


def problem(model, rng, n_rows, extra):
    """Two flags, one of them standardised, that are set in a few rows or in none."""
    data = model.data(rng, n_rows, 4)
    flags = rng.random((n_rows, 2)) < 3 / n_rows
    data["X"] = np.column_stack([data["X"] * [1, 1e-6, 1e6, 1] + [0, 0, 0, 2000], flags * [1, -7]])
    data["X"][:, -1] += 0.3
    if extra == "weights":
        data["weights"] = 1e-20 * rng.integers(0, 4, n_rows)
    if extra == "offset":
        data["offset"] = rng.normal(size=n_rows)
    return data


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("n_rows", "extra"), [(20, None), (277, None), (100, "weights"), (100, "offset"), (50, "l2")]
)
def test_each_agrees_with_newton(name, n_rows, extra, rng):
    model = MODELS[name]
    problems = [problem(model, rng, n_rows, extra) for _ in range(40)]
    options = {"l2": [1, 0, 0, 2, 3, 0]} if extra == "l2" else {}
    fits = quietly(many, model, stack(problems), threads=1, **options)
    assert {"converged", "separated"} <= set(fits.status)
    assert_identical(quietly(many, model, stack(problems), threads=3, **options), fits)
    for found, data in zip(fits, problems, strict=True):
        single = quietly(model.fit, data, **options)
        for field in ("status", "infinite", "aliased"):
            assert getattr(found, field) == getattr(single, field)
        unit = np.mean(data.get("weights", 1))
        exact = quietly(model.fit, data, method="newton", tol=1e-16, **options)
        is_finite = np.isfinite(single.se) & np.isfinite(exact.se)
        errors = (found.params - exact.params)[is_finite] / exact.se[is_finite]
        assert np.all(np.abs(errors) < 3e-5 * np.sqrt(unit))
        assert_allclose(found.se[is_finite], exact.se[is_finite], rtol=2e-4)
        assert found.loglik == pytest.approx(exact.loglik, abs=1e-4 * unit)
        assert found.null_loglik == pytest.approx(single.null_loglik, rel=1e-10)
