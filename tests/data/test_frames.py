"""Frames, their columns and sparse matrices, as the tables that the core is given."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support.tables import LIBRARIES, expand

from lbcore import InputError
from lbcore._data.data import FitData
from lbcore._data.reading import read_table
from lbcore._data.responses import read_binary, read_counts, read_events, read_offset
from lbcore._data.vectors import array_vector

each_library = pytest.mark.parametrize("make", LIBRARIES.values(), ids=LIBRARIES)
COLUMNS = {
    "dose": [0.5, 1.5, 2.5, 3.5],
    "site": ["west", "east", "north", "east"],
    "age": [30, 40, 50, 60],
    "smoker": [True, False, False, True],
}
DECLARED = ["low", "unused", "mid", "high"]
GRADES = ["high", "low", "mid", "low"]
CATEGORICALS = {
    "pandas": pd.Series(pd.Categorical(GRADES, DECLARED)),
    "bare": pd.Categorical(GRADES, DECLARED),
    "polars": pl.Series(GRADES, dtype=pl.Enum(DECLARED)),
    "pyarrow": pa.DictionaryArray.from_arrays([3, 0, 2, 0], DECLARED),
    "pandas-arrow": pd.Series(
        pd.arrays.ArrowExtensionArray(pa.DictionaryArray.from_arrays([3, 0, 2, 0], DECLARED))
    ),
    "chunks": pa.chunked_array(
        [
            pa.DictionaryArray.from_arrays([3, 0], DECLARED),
            pa.DictionaryArray.from_arrays([0, 1], ["mid", "low"]),
        ]
    ),
}


@each_library
def test_every_library_gives_the_same_table(make):
    table = read_table(make(COLUMNS))
    assert table.schema.names == ("dose", "site[north]", "site[west]", "age", "smoker")
    expected = [[0.5, 0, 1, 30, 1], [1.5, 0, 0, 40, 0], [2.5, 1, 0, 50, 0], [3.5, 0, 0, 60, 1]]
    assert expand(table).tolist() == expected


@pytest.mark.parametrize("column", CATEGORICALS.values(), ids=CATEGORICALS)
def test_declared_order_is_kept_and_unused_levels_go(column):
    table = read_table({"grade": column})
    assert table.schema.levels == (("low", "mid", "high"),)
    assert table.parts[0].codes.tolist() == [2, 0, 1, 0]
    data = FitData(np.zeros(4), y=column, weights=[1, 1, 0, 1])
    is_unordered_arrow = "ordered=0" in str(getattr(column, "type", None) or column.dtype)
    assert read_binary(data).classes == (("high", "low") if is_unordered_arrow else ("low", "high"))


@pytest.mark.parametrize(
    "column",
    [
        pl.Series(GRADES, dtype=pl.Categorical),
        pa.array(GRADES, pa.large_string()),
        pa.array(GRADES, pa.string_view()),
        pa.chunked_array([GRADES[:1], [], GRADES[1:]], pa.string()),
        pd.Index(GRADES),
        pd.Series(GRADES, dtype="string[python]"),
        np.array(GRADES),
    ],
)
def test_text_is_sorted(column):
    table = read_table({"grade": column})
    assert table.schema.levels == (("high", "low", "mid"),)
    assert table.parts[0].codes.tolist() == [0, 1, 2, 1]


def test_a_null_inside_a_dictionary_is_missing():
    column = pa.DictionaryArray.from_arrays([0, 1, 2, 3], ["b", None, "a", "b"])
    assert read_table({"c": column}).parts[0].codes.tolist() == [0, -1, 1, 0]


def test_bins_and_numbers_can_be_levels():
    frame = pd.DataFrame({"bin": pd.cut([1, 5, 9], [0, 4, 10]), "k": pd.Categorical([8, 4, 6])})
    assert read_table(frame).schema.names == ("bin[(4, 10]]", "k[6]", "k[8]")


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([1, 0, 2], dtype="UInt16"),
        pd.Series([1, 0, 2], dtype="Float32"),
        pd.Series([1, 0.0, 2], dtype=object),
        pd.Series([1.0, 0, 2], dtype=pd.SparseDtype(float, 0)),
        pl.Series([1, 0, 2], dtype=pl.Int128),
        pl.Series([1, 0, 2], dtype=pl.Decimal(5, 2)),
        pa.array([decimal.Decimal(k) for k in (1, 0, 2)]),
        pa.array(np.array([1, 0, 2], np.float16)),
        pa.chunked_array([[1], [0, 2]]),
        pa.array([7, 1, 0, 2])[1:],
        np.array([1, 0, 2], ">i2"),
    ],
)
def test_kinds_of_number(column):
    assert expand(read_table({"a": column})).tolist() == [[1], [0], [2]]


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i1"])
@pytest.mark.parametrize("make", [lambda c: pd.DataFrame(c, copy=False), pl.DataFrame, pa.table])
def test_numbers_are_not_copied(make, dtype):
    values = np.arange(100).astype(dtype)
    assert np.shares_memory(read_table(make({"a": values})).parts[0], values)


@pytest.mark.parametrize("order", "CF")
def test_a_frame_over_a_matrix_is_one_part(rng, order):
    matrix = np.asarray(rng.normal(size=(6, 5)), order=order)
    frame = pd.DataFrame(matrix, copy=False)
    (part,) = read_table(frame).parts
    assert np.shares_memory(part, matrix)
    assert (part == matrix).all()
    chosen = [4, 3, 0, 0, 2, 1]
    table = read_table({f"c{i}": matrix[:, j] for i, j in enumerate(chosen)})
    assert (expand(table) == matrix[:, chosen]).all()


def test_other_tables():
    records = np.array([(1.0, "b"), (2.0, "a")], dtype=[("u", "f8"), ("v", "U1")])
    assert read_table(records).schema.names == ("u", "v[b]")
    assert read_table(pa.record_batch({"u": [1]})).schema.names == ("u",)
    assert read_table(pd.Series([1.0], name="u")).schema.names == ("u",)
    assert read_table(pl.Series([1.0])).schema.names == ("x0",)
    no_columns = read_table(pd.DataFrame(index=range(3)))
    assert (no_columns.n_rows, no_columns.parts) == (3, ())


@each_library
@pytest.mark.parametrize("name", COLUMNS)
def test_a_missing_entry_is_named_or_dropped(make, name):
    frame = make(COLUMNS | {name: [*COLUMNS[name][:2], None, COLUMNS[name][3]]})
    with pytest.raises(InputError, match=f"missing value .* row 2, column '{name}'"):
        FitData(frame).table.raise_for_nonfinite(None)
    data = FitData(frame, missing="drop")
    assert (data.rows.tolist(), data.n_dropped) == ([0, 1, 3], 1)
    assert data.table.schema.names == ("dose", "site[west]", "age", "smoker")
    assert expand(data.table)[data.rows, 1].tolist() == [1, 0, 0]


def test_a_missing_level_is_refused_at_once_unless_its_row_has_no_weight():
    frame = {"site": ["a", None, "b", "c"]}
    with pytest.raises(InputError, match="row 1, column 'site'"):
        FitData(frame)
    data = FitData(frame, weights=[0, 0, 1, 1])
    assert (data.table.schema.names, data.n_dropped) == (("site[c]",), 0)


@each_library
def test_labels_with_nulls_stay_exact(make):
    frame = make({"y": [True, None, False, True], "id": [1, 2, 3, None]})
    data = FitData(np.zeros(4), y=frame["y"], cluster=frame["id"], missing="drop")
    assert data.rows.tolist() == [0, 2]
    assert repr(read_binary(data).classes) == "(False, True)"
    assert data.labels("cluster").levels == (1, 3)


def test_large_identifiers_are_not_rounded_together():
    ids = pl.Series([2**60, None, 2**60 + 1])
    data = FitData(np.zeros(3), cluster=ids, missing="drop")
    assert data.labels("cluster").levels == (2**60, 2**60 + 1)


@each_library
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1,5", "2,25", "1,5"], "numbers as text"),
        ([*map(str, range(20)), "n/a"] * 5, "numbers as text"),
        (["$1,200", "", "-3.5e2"], "numbers as text"),
        ([f"id-{i}" for i in range(30)], "identifier"),
        ([datetime.date(2020, 1, 1)] * 3, "dates"),
        ([datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)] * 3, "dates"),
        ([datetime.timedelta(1)] * 3, "dates"),
        (["2020-01-31", "2020-02-01"], "dates"),
        ([[1], [2, 3]], "type|equal length"),
    ],
)
def test_columns_that_are_not_factors_are_refused(make, values, message):
    with pytest.raises(InputError, match=f"X column 'odd' .*({message})"):
        read_table(make({"odd": values}))


def test_declaring_a_column_lifts_the_refusal():
    assert len(read_table({"id": pd.Categorical(list(map(str, range(30))))}).schema.names) == 29
    assert read_table({"children": ["0", "1", "2+"]}).schema.names[1] == "children[2+]"


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "more than one column named 'a'"),
        ({"a": ["u", "v"], "a[v]": [1, 2]}, r"more than one column named 'a\[v\]'"),
        (pd.DataFrame({"a": [1, "b"]}), r"'a' .* int \(row 0\) and str \(row 1\)"),
        (pd.DataFrame({"a": [1j]}), "'a' .* complex"),
        ({"a": [1, 2], "b": [1]}, "'b' has length 1"),
        (pl.LazyFrame({"a": [1]}), "collect"),
        (sparse.csr_array([[1j]]), "real numbers"),
        (sparse.csr_array(([1.0], [7], [0, 1]), shape=(1, 2)), "malformed"),
    ],
)
def test_bad_tables(X, message):
    with pytest.raises(InputError, match=message):
        read_table(X)


@pytest.mark.parametrize("name", ["y", "weights", "offset", "cluster"])
def test_pandas_indexes_must_agree(name):
    X = pd.DataFrame({"a": [1.0, 2, 3]}, index=[5, 6, 7])
    values = pd.Series([1, 2, 1], index=pd.Index([5, 6, 7], dtype="Int64"))
    assert FitData(X, **{name: values}).n_obs == FitData(X, **{name: values.to_frame()}).n_obs == 3
    for table in (X, X["a"], {"a": X["a"]}):
        with pytest.raises(InputError, match=f"and {name} have different pandas indexes"):
            FitData(table, **{name: values[::-1]})


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
def test_sparse_matrices(form):
    dense = np.array([[0, 1.0, 0], [2, 0, 0], [0, 0, 0], [0, 3, np.nan]])
    matrix = sparse.csr_array(dense).asformat(form)
    data = FitData(matrix, missing="drop")
    assert (data.table.parts[0] is matrix) == (form in ("csr", "csc"))
    assert data.rows.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(expand(data.table), dense)
    with pytest.raises(InputError, match="row 3, column 'x2'"):
        data.table.raise_for_nonfinite(None)


def test_repeated_sparse_entries_are_summed_in_a_copy():
    matrix = sparse.csr_array((np.array([1.0, 2, 3]), [1, 0, 1], [0, 3]), shape=(1, 2))
    assert read_table(matrix).parts[0].data.tolist() == [2, 4]
    assert matrix.data.tolist() == [1, 2, 3]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.integers(-128, 127), min_size=1),
    st.sampled_from([np.int8(1), np.int64(1), np.int64(2**40), np.float32(1), np.float64(0.5)]),
)
def test_labels_are_those_of_sorting(integers, scale):
    values = np.array(integers, scale.dtype) * scale
    rows = np.arange(0, len(values), 2)
    codes, levels = array_vector(values, None, "v").labels(rows)
    assert list(levels) == sorted(set(values[rows].tolist()))
    assert [levels[code] for code in codes[rows]] == values[rows].tolist()


def test_events():
    assert read_events(FitData([0, 0], event=pl.Series([True, False]))).tolist() == [1, 0]
    for event, message in [([1, 2], "event == 2"), (["a", "d"], "event == 'd'"), ([0, 0], "no ev")]:
        with pytest.raises(InputError, match=message):
            read_events(FitData([0, 0], event=event))
    with pytest.raises(InputError, match=r"entry is 2\.0 in row 1"):
        FitData([0, 0], time=[1, 2], entry=[0, 2])


def test_counts():
    assert FitData([0, 0], y=[0, 1], exposure=[0, 2]).rows.tolist() == [1]
    with pytest.raises(InputError, match="row 0, but its exposure is 0"):
        read_offset(FitData([0, 0], y=[3, 1], exposure=[0, 2]))
    counts = pd.DataFrame({"a": [1, None, 2], "b": [3, 4, 5]})
    data = FitData([0, 0, 0], y=counts, matrix_y=True, missing="drop")
    assert read_counts(data)[data.rows].tolist() == [[1, 3], [2, 5]]


@pytest.mark.parametrize("labels", [(0, 1), (0.0, 1.0), (False, True), (-1, 1), (1, 2), ("a", "b")])
@pytest.mark.parametrize("chosen", [0, 1])
def test_either_label_can_be_positive(labels, chosen):
    data = FitData([0, 0, 0], y=pl.Series([labels[1], labels[0], labels[1]]))
    successes, classes = read_binary(data, labels[chosen])
    assert successes.tolist() == [chosen, 1 - chosen, chosen]
    assert repr(classes) == repr((labels[1 - chosen], labels[chosen]))
