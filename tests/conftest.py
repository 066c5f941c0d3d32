"""Fixtures for every test file, and options that choose tests for slow or partial platforms."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

# For pytest-xdist's workers, whose NumPy would otherwise spin threads against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Before any test file imports Matplotlib, which would otherwise open windows.
os.environ["MPLBACKEND"] = "agg"
pytest.register_assert_rewrite("support")


@pytest.fixture
def rng():
    return np.random.default_rng(1988)


def pytest_addoption(parser):
    parser.addoption(
        "--sample", metavar="K/N", help="run every Nth test of each file, beginning with the Kth"
    )
    parser.addoption(
        "--skips", metavar="FILE", help="skip the tests that FILE lists, each as 'name  # reason'"
    )


def pytest_collection_modifyitems(config, items):
    if skips := config.getoption("skips"):
        skip_listed(items, Path(skips).read_text(encoding="utf8").splitlines())
    if sample := config.getoption("sample"):
        items[:], others = split_sample(items, *map(int, sample.split("/")))
        config.hook.pytest_deselected(items=others)


def skip_listed(items, lines):
    for line in lines:
        name, _, reason = map(str.strip, line.partition("#"))
        for item in items:
            if f"{item.nodeid}::".startswith((f"{name}::", f"{name}[")):
                item.add_marker(pytest.mark.skip(reason=reason))


def split_sample(items, first, step):
    seen, chosen, others = Counter(), [], []
    for item in items:
        seen[item.path] += 1
        (others if (seen[item.path] - first) % step else chosen).append(item)
    return chosen, others
