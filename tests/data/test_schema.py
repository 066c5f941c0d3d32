"""New rows are laid out as the table that a model was fitted on."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from support.tables import LIBRARIES, expand

from lbcore import InputError
from lbcore._data.reading import read_table
from lbcore._data.scoring import read_new_rows

each_library = pytest.mark.parametrize("make", LIBRARIES.values(), ids=LIBRARIES)
SCHEMA = read_table({"dose": [1.0, 2, 3], "site": ["a", "b", "c"]}).schema
PLAIN = read_table(np.zeros((1, 2))).schema


def laid_out(X, schema=SCHEMA, missing="raise", unseen="raise"):
    table, blank = read_new_rows(X, schema, missing=missing, unseen=unseen)
    rows = expand(table).tolist()
    return rows if blank is None else [None if b else r for r, b in zip(rows, blank, strict=True)]


@each_library
def test_columns_are_matched_by_name(make):
    frame = make({"extra": [[1], None], "site": ["c", "b"], "dose": [7, 8]})
    assert laid_out(frame) == [[7, 0, 1], [8, 1, 0]]
    with pytest.raises(InputError, match="lacks the column 'dose'"):
        laid_out(make({"site": ["a"], "Dose": [1]}))


@pytest.mark.parametrize(
    "site",
    [
        pd.Categorical(["c", "a"], ["new", "c", "a"]),
        pl.Series(["c", "a"], dtype=pl.Enum(["c", "new", "a"])),
    ],
)
def test_levels_are_matched_by_label(site):
    assert laid_out({"dose": [1, 2], "site": site}) == [[1, 0, 1], [2, 0, 0]]


@each_library
def test_unseen_and_missing_levels(make):
    unseen = make({"dose": [1, 2], "site": ["b", "z"]})
    with pytest.raises(InputError, match=r"column 'site' is 'z' in row 1.*unseen="):
        laid_out(unseen, missing="nan")
    assert laid_out(unseen, unseen="nan") == [[1, 1, 0], None]
    assert laid_out(unseen, unseen="reference") == [[1, 1, 0], [2, 0, 0]]
    absent = make({"dose": [1, 2], "site": ["b", None]})
    with pytest.raises(InputError, match=r"column 'site' has a missing value .* row 1"):
        laid_out(absent, unseen="reference")
    assert laid_out(absent, missing="nan", unseen="reference") == [[1, 1, 0], None]


@each_library
def test_no_rows_and_no_values(make):
    assert laid_out(make({"dose": [], "site": []})) == []
    assert laid_out(make({"dose": [None], "site": [None]}), missing="nan") == [None]


def test_no_rows_of_a_typed_frame():
    frame = pl.DataFrame({"dose": [1.0], "site": ["a"]})[:0]
    for X in (frame, frame.to_arrow(), frame.to_pandas(), []):
        assert laid_out(X) == []


@pytest.mark.parametrize(
    "row",
    [
        {"site": "c", "dose": 4},
        pd.DataFrame({"site": ["c"], "dose": [4]}).iloc[0],
        [4, "c"],
        [(4, "c")],
    ],
)
def test_one_row_alone(row):
    assert laid_out(row) == [[4, 0, 1]]


def test_a_flat_sequence_is_a_column_only_for_a_one_column_model():
    schema = read_table({"dose": [1]}).schema
    for X in ([1, 2], pd.Series([1, 2]), pl.Series("dose", [1, 2])):
        assert laid_out(X, schema) == [[1], [2]]
    assert laid_out(pd.Series({"dose": 3}, name=17), schema) == [[3]]
    assert laid_out([1, 2], PLAIN) == laid_out(pd.Series({"p": 1, "q": 2}), PLAIN) == [[1, 2]]


def test_a_model_without_names_goes_by_position():
    assert laid_out(pd.DataFrame({"b": [1], "a": [2]}), PLAIN) == [[1, 2]]
    assert laid_out({"x1": 2, "x0": 1}, PLAIN) == [[1, 2]]
    assert laid_out(sparse.csr_array([[1, 2]]), PLAIN) == [[1, 2]]


def test_numbered_columns_are_matched_too():
    frame = pd.DataFrame([[1, 2]])
    assert laid_out(frame[[1, 0]], read_table(frame).schema) == [[1, 2]]


@pytest.mark.parametrize(
    ("X", "schema", "message"),
    [
        (np.zeros((2, 3)), PLAIN, "3 columns, but the model was fitted on 2"),
        (sparse.eye(3), PLAIN, "3 columns"),
        (pd.DataFrame({"a": [1]}), PLAIN, "1 columns"),
        (pd.DataFrame({"x1": [1], "x0": [2]}), PLAIN, "put them in order"),
        (sparse.eye(2), SCHEMA, "has factors"),
        ({"dose": "1.5", "site": "a"}, SCHEMA, "'dose' must hold real numbers"),
        ({"dose": 1, "site": 2}, SCHEMA, "convert it to their type"),
        (pd.DataFrame([[1, "a", 2]], columns=["dose", "site", "dose"]), SCHEMA, "more than one"),
    ],
)
def test_refusals(X, schema, message):
    with pytest.raises(InputError, match=message):
        laid_out(X, schema, unseen="reference")
