"""With `l1`, each fit of a batch is the single fit."""

import numpy as np
import pytest
from scipy import sparse
from support.batches import assert_equals_single, many, quietly, screen, stack
from support.models import MODELS, every_model


@every_model
@pytest.mark.parametrize("width", [6, 300])
@pytest.mark.parametrize("shares_table", [False, True])
def test_many(model, rng, width, shares_table):
    problems = [model.data(rng, 100, width) for _ in range(4)]
    table = {"X": problems[0]["X"]} if shares_table else {}
    problems[1]["X"][:, 0] = 0  # aliased in this problem alone
    l1 = np.where(np.arange(width) == 0, 0, 6.0)
    fits = quietly(many, model, stack(problems), l1=l1, **table)
    assert [bool(fit.aliased) for fit in fits] == [False, not shares_table, False, False]
    for fit, data in zip(fits, problems, strict=True):
        assert_equals_single(fit, quietly(model.fit, data, l1=l1, **table))


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
@pytest.mark.parametrize(
    ("width", "kind"), [(6, np.asarray), (300, np.asarray), (300, sparse.csr_array)]
)
@pytest.mark.parametrize("own_l1", [0, 2])
def test_screen(name, rng, width, kind, own_l1):
    model = MODELS[name]
    data, candidates = model.data(rng, 100, width), rng.normal(size=(100, 3))
    l1 = np.append(np.full(width, 8.0), own_l1)
    fits = screen(model, data, candidates, X=kind(data["X"]), l1=l1)
    for fit, column in zip(fits, candidates.T, strict=True):
        single = model.fit(data, X=np.column_stack([data["X"], column]), l1=l1)
        assert_equals_single(fit, single, baseline=False)
