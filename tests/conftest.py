"""Fixtures for every test file."""

import os

import numpy as np
import pytest

# For pytest-xdist's workers, whose NumPy would otherwise spin threads against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("support")


@pytest.fixture
def rng():
    return np.random.default_rng(1988)
