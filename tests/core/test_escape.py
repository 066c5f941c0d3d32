"""A level with one outcome is sent on its way in a few long steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import binary, datasets, designs, separation
from support.models import MODELS, take
from support.synthetic import with_ones

import lbcore


def with_pure_level(model, rng, level):
    data = model.data(rng, 900)
    group = designs.factor(rng, 900, 30)
    data["event" if "event" in data else "y"][group.codes == level] = 0
    return data | {"X": pd.DataFrame(data["X"]).assign(group=group)}, group.codes != level


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
def test_it_takes_few_steps_and_the_rest_is_right(name, rng):
    data, others = with_pure_level(MODELS[name], rng, 7)
    with pytest.warns(lbcore.SeparationWarning):
        fit = MODELS[name].fit(data, trace=True)
    rest = MODELS[name].fit(take(data, others))
    assert fit.infinite == ("group[level 7]",)
    assert fit.n_iter <= 12
    assert np.all(np.diff(fit.trace.objective) >= 0)
    assert_allclose(np.delete(fit.coef, 9), rest.coef, atol=1e-5)


def test_the_reference_level_may_be_the_one(rng):
    data, others = with_pure_level(MODELS["logistic"], rng, 0)
    with pytest.warns(lbcore.SeparationWarning):
        fit = MODELS["logistic"].fit(data)
    assert fit.infinite == (fit.names[0], *fit.names[4:])
    assert fit.n_iter <= 20
    assert_allclose(fit.coef[:3], MODELS["logistic"].fit(take(data, others)).coef[:3], atol=1e-5)


def test_a_real_frame_has_newtons_maximum_on_its_other_rows():
    frame = datasets.load("ggplot2", "mpg")
    X, y = frame[["displ"]].join(frame["fl"].astype("category")), np.array(frame["hwy"] > 25, float)
    X["fl"] = X["fl"].cat.reorder_categories(["r", "p", "d", "e", "c"])
    with pytest.warns(lbcore.SeparationWarning):
        fit = lbcore.fit_logistic(X, y)
    others = np.array(~X["fl"].isin(["e", "c"]))
    exact = binary.newton("logistic", designs.expanded(X)[others, :-2], y[others])
    assert fit.infinite == ("fl[e]", "fl[c]")
    assert_allclose(fit.params[:-2], exact.params, atol=1e-5)
    assert_allclose(fit.se[:-2], exact.se, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning")
def test_a_heavy_tailed_column_beside_it_stays_finite():
    rng = np.random.default_rng(0)
    for _ in range(300):
        X = np.column_stack([rng.normal(size=80), rng.lognormal(0, 2, 80), np.arange(80) < 4])
        y = (rng.logistic(size=80) < X[:, 0] - X[:, 1] + 1) | (X[:, 2] > 0)
        assert lbcore.fit_logistic(X, y).infinite == ("x2",)


def sparse_levels(seed):
    rng = np.random.default_rng(seed)
    codes = [rng.choice(9, 120, p=rng.dirichlet(np.full(9, 0.5))) for _ in range(3)]
    eta = sum(rng.normal(0, 1.5, 9)[column] for column in codes) + rng.logistic(size=120)
    frame = pd.DataFrame(dict(zip("abc", map(pd.Categorical, codes), strict=True)))
    return frame, np.digitize(eta, np.quantile(eta, [0.4, 0.8]))


@pytest.mark.filterwarnings("ignore::lbcore.SeparationWarning", "ignore::lbcore.AliasWarning")
@pytest.mark.parametrize("seed", [28, 60, 77, 96, 101, 112, 136, 295])
def test_several_separated_levels_are_named_as_a_linear_program_names_them(seed):
    frame, y = sparse_levels(seed)
    fit = lbcore.fit_multinomial(frame, y)
    names = np.array([name for name in fit.names if name not in fit.aliased])
    X = with_ones(designs.expanded(frame))[:, np.isin(fit.names, names)]
    classes = np.eye(3)[:, 1:]
    signed = [
        np.kron(classes[own] - classes[other], x)
        for x, own in zip(X, y, strict=True)
        for other in {0, 1, 2} - {own}
    ]
    is_free = separation.undetermined_columns(np.unique(signed, axis=0))
    assert fit.infinite == tuple(names[is_free.reshape(2, -1).any(axis=0)])
