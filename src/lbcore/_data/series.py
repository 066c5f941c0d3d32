"""One column of pandas, polars or pyarrow as a vector."""

import sys
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, is_instance
from lbcore._data.vectors import Vector, array_vector, object_labels, plain

_PANDAS_ARRAYS = (("pandas", "Index"), ("pandas.api.extensions", "ExtensionArray"))
_SERIES = (
    ("pandas", "Series"),
    ("polars", "Series"),
    ("pyarrow", "ChunkedArray"),
    ("pyarrow", "Array"),
    *_PANDAS_ARRAYS,
)


def is_series(value: object) -> bool:
    """Tell whether a value is a single column from a data-frame library."""
    return any(is_instance(value, *name) for name in _SERIES)


def series_vector(native: Any, where: str) -> Vector:
    """Read a column. Numbers that lie in one piece, with no nulls, are not copied."""
    if (array := _plain_array(native)) is not None:
        return array_vector(array, None, where)
    if (encoded := _encode_pandas(native)) is not None:
        return _label_vector(*encoded, categorical=encoded[2], where=where)
    import narwhals as nw

    if any(is_instance(native, *name) for name in _PANDAS_ARRAYS):
        native = sys.modules["pandas"].Series(native)
    elif is_instance(native, "pyarrow", "Array"):
        native = sys.modules["pyarrow"].chunked_array([native])
    series = nw.from_native(native, series_only=True)
    dtype = series.dtype
    if dtype.is_decimal() or dtype == nw.Int128:
        return Vector(series.cast(nw.Float64).fill_null(np.nan).to_numpy())
    if dtype.is_float() or dtype.is_integer() or dtype == nw.Boolean:
        if not series.null_count():
            return array_vector(series.to_numpy(), None, where)
        filled = series.fill_null(False if dtype == nw.Boolean else 0)
        return array_vector(filled.to_numpy(), series.is_null().to_numpy(), where)
    categorical = dtype in (nw.Categorical, nw.Enum)
    if not categorical and dtype != nw.String:
        return Vector(*object_labels(series.to_list(), where))
    return _label_vector(*_encode(series), categorical=categorical, where=where)


def _label_vector(
    codes: Array, labels: list[Any], declared: bool, *, categorical: bool, where: str
) -> Vector:
    if declared:
        if not set(map(type, labels)) <= {str, int}:
            labels = list(map(_storable, labels))
        return Vector(codes.astype(np.int32), tuple(labels), categorical=True)
    order, levels = object_labels(labels, where)
    return Vector(np.append(order, np.int32(-1))[codes], levels, categorical)


def _plain_array(native: Any) -> Array | None:
    """Return a column that NumPy holds as it is; the commonest case then costs least."""
    if is_instance(native, "polars", "Series"):
        polars = sys.modules["polars"]
        is_plain = type(native.dtype) in (polars.Float64, polars.Int64) and not native.has_nulls()
    elif is_instance(native, "pyarrow", "ChunkedArray"):
        is_plain = str(native.type) in ("double", "int64") and not native.null_count
    else:
        dtype = getattr(native, "dtype", None)
        is_plain = isinstance(dtype, np.dtype) or is_instance(dtype, "pandas", "SparseDtype")
    return native.to_numpy() if is_plain else None


def _encode_pandas(native: Any) -> tuple[Array, list[Any], bool] | None:
    """As `_encode`, for the categorical and text types of pandas; None for any other column."""
    dtype = getattr(native, "dtype", None)
    if is_instance(dtype, "pandas", "CategoricalDtype"):
        array = getattr(native, "array", native)
        return array.codes, array.categories.to_numpy(object).tolist(), True
    if is_instance(dtype, "pandas", "StringDtype"):
        codes, labels = getattr(native, "array", native).factorize()
        return codes, labels.to_numpy(object).tolist(), False
    return None


def _encode(series: Any) -> tuple[Array, list[Any], bool]:
    """Return codes (-1 for null), their labels, and whether those are in a declared order.

    narwhals has no call for this, and each library's own is many times faster than a lookup.
    """
    native = series.to_native()
    if series.implementation.is_polars():
        polars = sys.modules["polars"]
        declared = native.dtype == polars.Enum
        if not declared:
            native = native.cast(polars.Enum(native.unique().drop_nulls().cast(polars.String)))
        codes = native.to_physical().cast(polars.Int32).fill_null(-1).to_numpy()
        return codes, native.dtype.categories.to_list(), declared
    if series.implementation.is_pandas():
        native = series.to_arrow()
    pyarrow = sys.modules["pyarrow"]
    chunks = native if isinstance(native, pyarrow.ChunkedArray) else pyarrow.chunked_array([native])
    declared = pyarrow.types.is_dictionary(chunks.type)
    if not len(chunks):  # older releases of PyArrow cannot combine no chunks
        return np.empty(0, np.int32), [], declared
    encoded = chunks.dictionary_encode().unify_dictionaries().combine_chunks()
    codes = encoded.indices.cast(pyarrow.int32()).fill_null(-1).to_numpy()
    labels = encoded.dictionary.to_pylist()
    if declared:  # a dictionary may hold a null, or the same label twice
        distinct = dict.fromkeys(label for label in labels if label is not None and label == label)
        if len(distinct) < len(labels):
            code_of = {label: code for code, label in enumerate(distinct)}
            codes = np.array([*(code_of.get(label, -1) for label in labels), -1])[codes]
            labels = list(distinct)
    return codes, labels, declared


def _storable(label: Any) -> Any:
    """Name an interval, a date or the like by its text, which a model file can hold."""
    label = plain(label)
    return label if isinstance(label, (str, int, float)) else str(label)
