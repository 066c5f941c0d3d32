"""Text gives the same labels from every container."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lbcore._data.frames import read_vector


def in_chunks(items, kind):
    """Cut from a longer array, so that no chunk starts at its buffers' start."""
    whole = pa.array(["padding", None, "x", *items], kind)
    return pa.chunked_array([whole[3:5], whole[5:5], whole[5:]])


CONTAINERS = {
    "list": list,
    "objects": lambda items: np.array(items, object),
    "strided objects": lambda items: np.array(items[::-1], object).repeat(2)[::-2],
    "pandas python": lambda items: pd.Series(items, dtype="string[python]"),
    "pandas pyarrow": lambda items: pd.Series(items, dtype="string[pyarrow]"),
    "pandas arrow": lambda items: pd.Series(items, dtype=pd.ArrowDtype(pa.string())),
    "polars": lambda items: pl.Series(["padding", *items], dtype=pl.String)[1:],
    "arrow": lambda items: in_chunks(items, pa.string()),
    "arrow large": lambda items: in_chunks(items, pa.large_string()),
    "arrow views": lambda items: in_chunks(items, pa.string_view()),
}
TEXTS = st.text("ab\0é語", max_size=20)


def assert_labelled(column, items):
    codes, levels = read_vector(column, "x", len(items)).labels()
    assert list(levels) == sorted(set(items) - {None})
    assert [levels[code] if code >= 0 else None for code in codes] == items


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(items=st.lists(st.none() | TEXTS, min_size=1, max_size=30))
def test_any_text_comes_back(container, items):
    if container == "pandas python":  # whose own encoder stops at a null character
        items = [item and item.replace("\0", "") for item in items]
    assert_labelled(CONTAINERS[container](items * 2), items * 2)


@pytest.mark.parametrize("container", CONTAINERS)
def test_many_labels_that_differ_in_one_place(container, rng):
    labels = [f"{'a' * k}{j}{'a' * (n - k)}" for n in range(20) for k in range(n) for j in "xyz"]
    items = rng.choice(labels, 3000).tolist()
    assert_labelled(CONTAINERS[container](items), items)


@pytest.mark.parametrize("dtype", ["U1", "U2", "U7", ">U7"])
def test_numpys_own_text(dtype):
    array = np.array(["b", "", "a", "ab", "語", "abcdefg", "b", "abcdefh"], dtype)[::-1]
    assert_labelled(array, array.tolist())


def test_a_lone_surrogate_is_a_label():
    items = ["a", "\ud800", "a"]
    assert_labelled(np.array(items, object), items)
