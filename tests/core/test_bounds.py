"""Each bound dominates the Hessian, and the Hessian is the gradient's derivative."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import synthetic

from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.multinomial import Multinomial
from lbcore._core.runtime.threads import ThreadPool
from lbcore._models.registry import REGRESSIONS

OPTIONS = SimpleNamespace(firth=False)
Logistic, Probit, Poisson = (
    REGRESSIONS[name].objective_type(OPTIONS) for name in ("logistic", "probit", "poisson")
)


def random_objective(rng, kind):
    X = synthetic.columns(rng, 50, 3) + rng.normal(0, 2, 3)
    y = rng.integers(0, 4, 50).astype(float)
    response = {Multinomial: {"labels": y, "n_classes": 4}, Poisson: {"y": y}}
    objective = kind(
        assemble_design([X], 50, True),
        ThreadPool(1),
        weights=rng.lognormal(size=50),
        l2=rng.choice([0.0, 2.0], 3),
        **response.get(kind, {"y": y, "trials": np.full(50, 3.0)}),
    )
    objective.prepare()
    return objective


@pytest.mark.parametrize("kind", [Logistic, Probit, Multinomial])
def test_the_bound_dominates_the_hessian(kind, rng):
    for _ in range(100):
        objective = random_objective(rng, kind)
        params = rng.standard_normal(objective.size) * 10 ** rng.uniform(-2, 1.5)
        bound = objective.bound()
        assert (
            np.linalg.eigvalsh(bound - objective.derivatives(params)[2])[0] > -1e-12 * bound.max()
        )


def test_jaakkola_and_jordans_bound_lies_between(rng):
    for _ in range(100):
        objective = random_objective(rng, Logistic)
        params, step = rng.standard_normal((2, 4)) * 10 ** rng.uniform(-2, 1, (2, 1))
        value, gradient, hessian = objective.derivatives(params)
        local = objective.bound(params)
        assert np.linalg.eigvalsh(local - hessian)[0] > -1e-9
        assert np.linalg.eigvalsh(objective.bound() - local)[0] > -1e-9
        minorant = value + gradient @ step - step @ local @ step / 2
        assert objective.derivatives(params + step)[0] >= minorant - 1e-9


@pytest.mark.parametrize("kind", [Logistic, Probit, Multinomial, Poisson])
def test_derivatives_match_differences(kind, rng):
    objective = random_objective(rng, kind)
    params, direction = rng.normal(0, 0.3, (2, objective.size))
    _, gradient, hessian = objective.derivatives(params)
    ahead, behind = (objective.derivatives(params + h * direction) for h in (1e-5, -1e-5))
    assert_allclose((ahead[0] - behind[0]) / 2e-5, gradient @ direction, rtol=1e-6)
    assert_allclose((behind[1] - ahead[1]) / 2e-5, hessian @ direction, rtol=1e-5)
