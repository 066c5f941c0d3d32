"""Matched sets: the rows that share a label in `strata`, and of which some are cases."""

import numpy as np

from lbcore._data.arrays import Array, Codes, Floats, Mask
from lbcore._data.data import FitData
from lbcore._data.vectors import Vector
from lbcore._errors import InputError

NO_CONTRAST = (
    "no set has both a case and a control, so there is nothing to compare; "
    "check that strata gives the rows of a set one label"
)
MOST_COPIES = 10_000_000
_FIRST_STRETCH = 4096


def read_sets(data: FitData) -> Codes:
    """Code each row's set; -1 for a row that is not in use. A batch's problems share no set."""
    if "strata" not in data:
        raise InputError(
            "a conditional logit compares rows within sets; pass each row's set as strata=, "
            "or add strata(column) to a formula"
        )
    codes = set_codes(data.vector("strata"))
    if (problems := data.problem_codes()) is not None:
        codes = within(problems, codes)
    if data.rows is None:
        return codes
    used = np.full(len(codes), -1, np.int32)
    used[data.rows] = codes[data.rows]
    return used


def set_codes(vector: Vector) -> Codes:
    """Number the labels in their order, perhaps with gaps; -1 where there is none.

    There may be millions of sets, so this avoids sorting the rows and listing the labels.
    """
    values = vector.values
    if vector.exact is not None or vector.masked is not None or not len(values):
        return vector.labels().codes
    if vector.levels is not None:
        return np.ascontiguousarray(values)
    if values.dtype.kind in "iu" and values.itemsize >= 4:
        low, high = int(values.min()), int(values.max())
        if high - low < min(4 * len(values), 2**31):
            return np.ascontiguousarray(values - low if low else values, np.int32)
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return Vector(values[starts]).labels().codes.repeat(np.diff(starts, append=len(values)))


def within(groups: Array, codes: Codes) -> Codes:
    """Tell apart the sets of different groups. A row that lacks either code has none."""
    pairs = groups.astype(np.int64) * (int(codes.max(initial=0)) + 1) + codes
    lacks = (groups < 0) | (codes < 0)
    return set_codes(Vector(pairs, masked=lacks if lacks.any() else None))


def has_contrast(codes: Codes, y: Floats) -> bool:
    """Tell whether any set has both a case and a control. The first few rows usually show it."""
    a, b = slice(0, min(len(y), _FIRST_STRETCH) - 1), slice(1, _FIRST_STRETCH)
    is_pair = (codes[a] == codes[b]) & (codes[a] >= 0) & (y[a] != y[b])
    return bool(is_pair.any() or in_contrast(codes, y).any())


def in_contrast(codes: Codes, y: Floats) -> Mask:
    """Flag the rows whose set has both a case and a control."""
    is_mixed = np.zeros(int(codes.max()) + 2, bool)
    is_mixed[codes[differs_in_set(codes, y)]] = True
    return is_mixed[codes]


def differs_in_set(codes: Codes, values: Array) -> Mask:
    """Flag the rows whose value is not that of their set's first row."""
    firsts = np.zeros(int(codes.max()) + 2, values.dtype)
    firsts[codes[::-1]] = values[::-1]
    return np.asarray((values != firsts[codes]) & (codes >= 0))


def require_whole_sets(data: FitData, codes: Codes) -> None:
    """Refuse weights or clusters that divide a set."""
    if "weights" in data:
        rule = "its set's first row has another weight; a weight belongs to a whole set"
        data.refuse("weights", differs_in_set(codes, data.numbers("weights")), rule)
    for way in data.cluster_ways():
        data.refuse_rows(
            differs_in_set(codes, way.codes),
            lambda _, place: (
                f"cluster divides a set in {place}, but a set's rows are not independent of each "
                "other; give each set's rows one cluster"
            ),
        )


def require_room_for_copies(data: FitData, codes: Codes) -> None:
    """The exact recursion takes each copy of a row by itself."""
    sizes = np.bincount(codes + 1, np.where(codes < 0, 0, data.numbers("frequencies")))
    rule = (
        f"its set then has more than {MOST_COPIES:,} rows, which is beyond the exact likelihood; "
        "for so large a set use fit_logistic, with the sets as a factor"
    )
    data.refuse("frequencies", sizes[codes + 1] > MOST_COPIES, rule)


def count_sets(codes: Codes, y: Floats, frequencies: Floats | None) -> Array:
    """Count the cases, the sets that have both kinds of row, and the other sets."""
    n_sets, n_mixed = (len(np.unique(some)) for some in (codes, codes[differs_in_set(codes, y)]))
    n_cases = y.sum() if frequencies is None else y @ frequencies
    return np.array([n_cases, n_mixed, n_sets - n_mixed], np.int64)
