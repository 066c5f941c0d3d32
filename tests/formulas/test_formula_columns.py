"""A formula's columns are those of R's `model.matrix`, and of formulaic's."""

import numpy as np
import pytest
from reference import formulas, from_r
from support.formulas import design, random_terms, table, unsolved


@pytest.mark.parametrize("right", formulas.problems())
def test_columns_are_rs_on_old_rows_and_new(right):
    frames, expected = formulas.problems()[right], from_r("formulas")[right]
    fit = unsolved(right, frames[0])
    widths = [len(fit.names) - len(fit.coef), *fit._schema.terms.values()]
    assert np.repeat(range(len(widths)), widths).tolist() == expected["term"].ravel().tolist()
    for rows, frame in zip(("old", "new"), frames, strict=True):
        X, weights = design(fit, frame), formulas.weights(len(frame))
        assert (np.abs(weights @ X - expected[rows]) <= 1e-10 * (weights @ np.abs(X)) + 1e-12).all()


def unit_columns(X):
    norms = np.linalg.norm(X, axis=0)
    return X / np.where(norms > 0, norms, 1)


def lies_in(X, basis):
    return np.allclose(basis @ np.linalg.lstsq(basis, X, rcond=1e-11)[0], X, rtol=0, atol=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_random_formulas_beside_formulaic(seed):
    """With all the margins, the columns are the same but for their order. Without them the two
    leave out different ones, and R's rule may leave out more, as it does of x:z + x:a."""
    formulaic = pytest.importorskip("formulaic")
    rng, old, new = np.random.default_rng(seed), table(400), table(20, seed=1)
    atoms = ["a", "b", "C(k)", "x", "log(z)", "I(w**2)", "scale(u)", "poly(v, 2)", "bs(size, df=4)"]
    kind = ("all margins", "only factors", "any")[seed % 3]
    atoms = ["a", "b", "c", "C(k)"] if kind == "only factors" else atoms
    operators = ["+", "*", "^"] if kind == "all margins" else ["+", "+", ":", "*", "/", "-"]
    right = random_terms(rng, atoms, operators, depth=2) + rng.choice(["", " - 1"])
    new["size"] = new["size"].clip(old["size"].min(), old["size"].max())
    fit, spec = unsolved(right, old), formulaic.model_matrix(right, old).model_spec
    ours = unit_columns(np.vstack([design(fit, frame) for frame in (old, new)]))
    theirs = unit_columns(np.vstack([spec.get_model_matrix(frame) for frame in (old, new)]))
    assert lies_in(ours, theirs)
    assert kind == "any" or lies_in(theirs, ours)
    if kind == "all margins" and "- 1" not in right:
        assert ours.shape == theirs.shape
        assert all(np.isclose(theirs.T, column, atol=1e-10).all(axis=1).any() for column in ours.T)
