"""Decide what each column of a frame becomes: numbers, a factor, or a refusal."""

import re
from datetime import date, time, timedelta
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from lbcore._data.arrays import Array, to_core_dtype
from lbcore._data.table import Factor, Part
from lbcore._data.vectors import Levels, Vector
from lbcore._errors import InputError, listing

_NUMBER_TEXT = r"[-+−(]?[$€£¥]? ?[-+]?[.,]?\d[\d.,' \xa0]*([eE][-+]?\d+)? ?[%$€£)]?"
_DATE_TEXT = r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2})([ T]\d.*)?"
_FEW_LEVELS = 10  # up to here, one odd label makes a column a factor, and none is an identifier
_MOSTLY = 0.8
_DECLARE = "or to a categorical type if each value is meant to have its own coefficient"


def read_column(vector: Vector, where: str) -> tuple[Part, Levels | None]:
    """Return a column's part, and its levels if it is a factor."""
    if not vector.categorical and vector.holds_numbers():
        return number_column(vector, where), None
    codes, levels = vector.labels()
    if not vector.categorical:
        check_text(levels, len(codes), where)
    return Factor(codes, len(levels)), levels


def number_column(vector: Vector, where: str) -> Array:
    """Return a column of numbers as an n x 1 matrix."""
    return to_core_dtype(vector.numbers(where))[:, None]


def join_adjacent(parts: list[Part]) -> tuple[Part, ...]:
    """View evenly spaced columns of one block as one matrix, so that a row is read in one go."""
    joined: list[Part] = []
    start = 0
    places = [_place(part) for part in parts]
    while start < len(parts):
        block, address = places[start]
        stop, step = start + 1, 0
        while block and stop < len(parts) and places[stop][0] == block:
            step = step or places[stop][1] - address
            if not step or places[stop][1] != address + (stop - start) * step:
                break
            stop += 1
        first: Any = parts[start]
        if stop - start > 1:
            first = as_strided(first, (len(first), stop - start), (first.strides[0], step))
        joined.append(first)
        start = stop
    return tuple(joined)


def _place(part: Part) -> tuple[tuple[Any, ...], int]:
    """Return what columns of one block have in common, and this column's address."""
    if not isinstance(part, np.ndarray):
        return (), 0
    return (id(part.base), part.dtype, part.strides[0]), part.__array_interface__["data"][0]


def check_text(levels: Levels, n_rows: int, where: str) -> None:
    """Refuse a column that would turn into a heap of meaningless dummies."""
    example = levels[0]
    if isinstance(example, date | time | timedelta) or _mostly(_DATE_TEXT, levels):
        raise InputError(
            f"{where} holds dates or times, such as {str(example)!r}; convert it to numbers "
            f"(days since a start, say), {_DECLARE}"
        )
    if not isinstance(example, str):
        raise InputError(
            f"{where} holds values of type {type(example).__name__}; convert it to real numbers "
            "or text, or remove it"
        )
    if _mostly(_NUMBER_TEXT, levels):
        raise InputError(
            f"{where} holds numbers as text ({listing(levels, 3)}); convert it to numbers, "
            f"{_DECLARE}"
        )
    if len(levels) > max(_FEW_LEVELS, n_rows // 2):
        raise InputError(
            f"{where} has {len(levels):,} different values in {n_rows:,} rows, like an "
            f"identifier; remove it, or convert it {_DECLARE.removeprefix('or ')}"
        )


def _mostly(pattern: str, levels: Levels) -> bool:
    """Tell whether the labels match, blanks and a few such as "n/a" aside."""
    texts = [text for label in levels if isinstance(label, str) and (text := label.strip())]
    n_matches = sum(map(bool, map(re.compile(pattern).fullmatch, texts)))
    return n_matches > 0 and n_matches >= len(texts) * (_MOSTLY if len(texts) > _FEW_LEVELS else 1)
