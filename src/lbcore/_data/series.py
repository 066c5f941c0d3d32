"""One column of pandas, polars or pyarrow as a vector."""

import sys
from functools import lru_cache, partial
from typing import Any

import numpy as np

from lbcore._core.design.text import encode_arrow, encode_objects
from lbcore._data.arrays import EXACT_BELOW, Array, Codes, is_beyond_exact, is_instance
from lbcore._data.labels import plain, storable
from lbcore._data.vectors import (
    Labels,
    Vector,
    array_vector,
    object_labels,
    text_labels,
    with_nanoseconds,
)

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
    kind: type = type(value)
    return _is_series_type(kind)


@lru_cache(maxsize=64)
def _is_series_type(kind: type) -> bool:
    # A library that was never loaded has no instances.
    return any(issubclass(kind, getattr(sys.modules.get(m), name, ())) for m, name in _SERIES)


def series_vector(native: Any, where: str, *, in_table: bool = False) -> Vector:
    """Read a column. Numbers that lie in one piece, with no nulls, are not copied.

    An unordered Arrow dictionary is sorted, unless it is `in_table`, as a column of X.
    """
    if is_instance(getattr(native, "dtype", None), "pandas", "CategoricalDtype"):
        native = getattr(native, "array", native)
        labels = native.categories.to_numpy(object).tolist()
        vector = _label_vector(native.codes, labels, True, categorical=True, where=where)
        return vector._replace(ordered=True) if native.ordered else vector
    if (array := _plain_array(native)) is not None:
        return array_vector(array, None, where)
    if (text := _encode_text(native)) is not None:
        return Vector(*text_labels(*text))
    import narwhals as nw

    if any(is_instance(native, *name) for name in _PANDAS_ARRAYS):
        native = sys.modules["pandas"].Series(native)
    elif is_instance(native, "pyarrow", "Array"):
        native = sys.modules["pyarrow"].chunked_array([native])
    series = nw.from_native(native, series_only=True)
    dtype = series.dtype
    if dtype.is_decimal() or dtype in (nw.Int128, nw.UInt128):
        floats = series.cast(nw.Float64).fill_null(np.nan).to_numpy()
        is_exact = not (getattr(dtype, "scale", dtype.is_decimal()) or is_beyond_exact(floats))
        return Vector(floats, exact=None if is_exact else partial(_long_labels, series, where))
    if dtype.is_float() or dtype.is_integer() or dtype == nw.Boolean:
        if not series.null_count():
            return array_vector(series.to_numpy(), None, where)
        filled = series.fill_null(False if dtype == nw.Boolean else 0)
        return array_vector(filled.to_numpy(), series.is_null().to_numpy(), where)
    categorical = dtype in (nw.Categorical, nw.Enum)
    if not categorical and dtype != nw.String:
        return _object_vector(series, where)
    encoded = _encode(series, in_table)
    vector = _label_vector(*encoded, categorical=categorical, where=where)
    return vector._replace(ordered=_is_ordered(native))


def _is_ordered(native: Any) -> bool:
    kind = getattr(native, "dtype", None)
    if is_instance(kind, "polars", "Enum"):
        return True
    kind = getattr(native, "type", None) if kind is None else getattr(kind, "pyarrow_dtype", kind)
    return bool(getattr(kind, "ordered", False))


def _long_labels(series: Any, where: str) -> Labels:
    """Label decimals or 128-bit integers; as floats, if those are the very same numbers."""
    codes, levels = object_labels(series.to_list(), where)
    if all(abs(number := float(level)) < EXACT_BELOW and number == level for level in levels):
        levels = tuple(map(float, levels))
    return Labels(codes, levels)


def _object_vector(series: Any, where: str) -> Vector:
    """Label Python's objects for the entries, and restore the nanoseconds that those may lack."""
    import narwhals as nw

    native, dtype = series.to_native(), series.dtype
    if series.implementation.is_polars():
        lacks_digits = dtype == nw.Time or getattr(dtype, "time_unit", None) == "ns"
    else:
        lacks_digits = "time64[ns]" in str(native.type if hasattr(native, "type") else native.dtype)
    if not lacks_digits:
        return Vector(*object_labels(series.to_list(), where))
    remainder = np.fmod if dtype == nw.Duration else np.mod  # durations are cut towards zero
    extra = remainder(series.cast(nw.Int64).fill_null(0).to_numpy(), 1000)
    return with_nanoseconds(Vector(*object_labels(series.to_list(), where)), extra, where)


def _label_vector(
    codes: Array, labels: list[Any], declared: bool, *, categorical: bool, where: str
) -> Vector:
    if not declared:
        order, levels = object_labels(labels, where)
        codes, labels = np.append(order, np.int32(-1))[codes], list(levels)
    if categorical and not set(map(type, labels)) <= {str, int}:
        # Saved models name a tuple by the text of its parts as they came.
        labels = [storable(k if isinstance(k, tuple) else plain(k)) for k in labels]
    return Vector(codes.astype(np.int32, copy=declared), tuple(labels), categorical)


def _plain_array(native: Any) -> Array | None:
    """Return a column that NumPy holds as it is; the commonest case then costs least."""
    if is_instance(native, "polars", "Series"):
        polars = sys.modules["polars"]
        is_plain = type(native.dtype) in (polars.Float64, polars.Int64) and not native.has_nulls()
    elif is_instance(native, "pyarrow", "ChunkedArray"):
        is_plain = str(native.type) in ("double", "int64") and not native.null_count
    else:
        dtype = getattr(native, "dtype", None)
        is_plain = isinstance(dtype, np.dtype)
        if not is_plain and is_instance(dtype, "pandas", "SparseDtype"):
            has_gaps = native.dtype.kind in "iu" and native.isna().any()  # NaN would round the rest
            return np.asarray(native, object if has_gaps else None)
    return native.to_numpy() if is_plain else None


def _encode_text(native: Any) -> tuple[Codes, list[str]] | None:
    """Encode a column of text where it lies; None for any other, or one that cannot be."""
    dtype = getattr(native, "dtype", None)
    if is_instance(dtype, "pandas", "StringDtype"):
        array = getattr(native, "array", native)
        if array.dtype.storage == "python":
            encoded = encode_objects(np.asarray(array))
        else:
            encoded = _encode_text(array.__arrow_array__())
        if encoded is None:  # as for pandas.NA
            codes, labels = array.factorize()
            encoded = codes.astype(np.int32), labels.to_numpy(object).tolist()
        return encoded
    if is_instance(dtype, "pandas", "ArrowDtype"):
        native = getattr(native, "array", native).__arrow_array__()
    elif is_instance(native, "pyarrow", "Array"):
        native = sys.modules["pyarrow"].chunked_array([native])
    is_arrow = is_instance(native, "pyarrow", "ChunkedArray") or is_instance(
        dtype, "polars", "String"
    )
    return encode_arrow(native) if is_arrow and hasattr(native, "__arrow_c_stream__") else None


def _encode(series: Any, in_table: bool) -> tuple[Array, list[Any], bool]:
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
    is_dictionary = pyarrow.types.is_dictionary(chunks.type)
    declared = is_dictionary and (in_table or chunks.type.ordered)
    # PyArrow cannot combine dictionaries of the null type, nor in older releases no chunks.
    if not len(chunks) or (is_dictionary and chunks.type.value_type == pyarrow.null()):
        return np.full(len(chunks), -1, np.int32), [], declared
    if is_dictionary:
        chunks = pyarrow.chunked_array(list(map(_joinable, chunks.chunks)))
    encoded = chunks.dictionary_encode().unify_dictionaries().combine_chunks()
    codes = encoded.indices.fill_null(-1).to_numpy()
    labels = encoded.dictionary.to_pylist()
    if declared and not set(map(type, labels)) <= {str, int}:  # such as NaN, or 0.0 beside -0.0
        labels = list(map(plain, labels))
        distinct = dict.fromkeys(label for label in labels if label is not None and label == label)
        code_of = {label: code for code, label in enumerate(distinct)}
        codes = np.array([*(code_of.get(label, -1) for label in labels), -1])[codes]
        labels = list(distinct)
    return codes, labels, declared


def _joinable(chunk: Any) -> Any:
    """Rid a chunk's dictionary of nulls and repeats, and give it indices with room for others."""
    tidy = chunk.dictionary.dictionary_encode()
    is_tidy = len(tidy.dictionary) == len(tidy)
    indices = chunk.indices.cast("int32") if is_tidy else tidy.indices.take(chunk.indices)
    return type(chunk).from_arrays(indices, tidy.dictionary, safe=False)
