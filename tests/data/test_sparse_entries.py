"""A sparse matrix with repeated entries is what its `toarray` says."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import lbcore

N = 200


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32, float])
@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
@pytest.mark.parametrize("make", [sparse.coo_array, sparse.coo_matrix])
def test_entries_that_were_moved_onto_others(make, form, dtype, rng):
    X = make((rng.random((N, 4)) < 0.5).astype(dtype)).asformat(form)
    X.sum_duplicates()  # SciPy now remembers that there are none
    indices = X.col if form == "coo" else X.indices
    indices[:-1:3] = indices[1::3]
    before, dense, y = (X.data.copy(), indices.copy()), X.toarray(), rng.poisson(2, N)
    fit, want = (lbcore.fit_poisson(table, y, tol=1e-14) for table in (X, dense))
    assert_allclose(fit.params, want.params, atol=1e-6)
    assert_allclose(fit.se, want.se, atol=1e-6)
    assert_allclose(want.predict(X), want.predict(dense))
    screens = [lbcore.fit_screen("poisson", None, y, columns).params for columns in (X, dense)]
    assert_allclose(*screens, atol=1e-6)
    assert_array_equal((X.data, indices), before)
