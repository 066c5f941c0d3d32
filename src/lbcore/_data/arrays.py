"""Array-likes to NumPy arrays, with no copy where none is needed."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.runtime.arrays import Array as Array
from lbcore._core.runtime.arrays import Codes as Codes
from lbcore._core.runtime.arrays import Floats as Floats
from lbcore._core.runtime.arrays import Mask as Mask
from lbcore._core.runtime.arrays import Rows as Rows
from lbcore._errors import InputError

NUMBER_KINDS = "biuf"
EXACT_BELOW = 2.0**53  # from here on, float64 lacks some of the integers
_CORE_DTYPES = frozenset(map(np.dtype, ("f8", "f4", "i8", "i4", "i1", "u1")))


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` without an import: a module that was never loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def to_array(value: Any, argument: str) -> tuple[Array, Mask | None]:
    """Return `value` as a plain array, and its masked entries if it has any."""
    if type(value) is np.ndarray:
        return value, None
    is_list = isinstance(value, list | tuple)
    try:
        array = np.asarray(value)
        if is_list and array.dtype.kind in "US":
            array = np.array(value, dtype=object)  # or a NaN among text would become "nan"
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{argument} cannot be read as an array; pass rows of equal length ({error})"
        ) from None
    if is_list and array.ndim > 1 and any(is_instance(r, "numpy.ma", "MaskedArray") for r in value):
        value = np.ma.array(value)
    if is_instance(value, "numpy.ma", "MaskedArray") and not array.dtype.names:
        mask = np.ma.getmask(value)
        return array, np.asarray(mask) if mask.any() else None
    return array, None


def unrounded(value: Any, array: Array) -> Array:
    """Return a list as objects if `array`, NumPy's reading of it, may have rounded its integers."""
    if array.dtype.kind == "f" and isinstance(value, Sequence) and is_beyond_exact(array):
        return np.array(value, dtype=object)
    return array


def is_beyond_exact(floats: Array) -> bool:
    """Tell whether any entry is so large that it may stand for several integers."""
    return bool(np.count_nonzero(np.abs(floats) >= np.float64(EXACT_BELOW)))


def to_core_dtype(array: Array) -> Array:
    """Return an array of numbers, aligned and in a type that the core reads in place."""
    dtype = array.dtype
    if dtype.kind == "b":
        return array.view(np.uint8)
    if dtype in _CORE_DTYPES and array.flags.aligned:
        return array
    native = dtype.newbyteorder("=")
    if native in _CORE_DTYPES:
        return array.astype(native)
    return array.astype(np.float32 if dtype.itemsize == 2 else np.float64)


def to_floats(array: Array) -> Floats:
    """Return an array of numbers as contiguous, aligned float64."""
    floats = np.ascontiguousarray(array, dtype=np.float64)
    return floats if floats.flags.aligned else floats.copy()


def read_only(values: Any, dtype: Any = np.float64) -> Array:
    """Return a copy that cannot be written to."""
    array = np.array(values, dtype, order="C")
    array.setflags(write=False)
    return array


def take(values: Array, rows: Rows) -> Array:
    """Return the entries in `rows`."""
    return values if rows is None else values[rows]


def rows_without(flags: Mask, rows: Rows) -> NDArray[np.intp]:
    """Return those of `rows` in which the flag is not set."""
    return np.flatnonzero(~flags) if rows is None else rows[~flags[rows]]


def first_row(flags: Mask, rows: Rows = None) -> int | None:
    """Return the first of `rows` in which a flag is set, if there is one."""
    if not np.count_nonzero(flags):
        return None
    kept = take(flags if flags.ndim == 1 else np.asarray(flags.any(axis=1)), rows)
    if not kept.any():
        return None
    position = kept.argmax()
    return int(position if rows is None else rows[position])
