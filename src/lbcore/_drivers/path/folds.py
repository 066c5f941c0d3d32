"""Which rows are held out together."""

from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import Array, take
from lbcore._data.matched import differs_in_set
from lbcore._data.options import check_count
from lbcore._errors import InputError
from lbcore._models.problem import Problem


class Fold(NamedTuple):
    """Rows of the table, in order."""

    label: Any
    kept: Array
    held_out: Array


def read_folds(problem: Problem, cv: Any) -> list[Fold]:
    """Split the rows in use by the labels in the data or, failing those, into `cv` folds."""
    data, name = problem.data, problem.spec.set_argument
    sets = None if name is None else take(problem.response.arguments[name], data.rows)
    if "cv" in data:
        given = data.labels("cv")
        codes, labels = take(given.codes, data.rows), given.levels
        if len(labels) < 2:
            raise InputError("cv puts all the rows used in one fold; pass two or more labels")
        if sets is not None and differs_in_set(sets, codes).any():
            raise InputError("cv splits a set among folds; give each set's rows one label")
    elif sets is not None:
        count = check_count("cv", cv, least=2)
        _, firsts, places = np.unique(sets, return_index=True, return_inverse=True)
        if count > len(firsts):
            raise InputError(f"cv is {count}, but there are only {len(firsts):,} sets; pass fewer")
        kinds = take(problem.spec.outcome_kinds(problem.response), data.rows)
        codes, labels = _deal(kinds[firsts], count)[places], tuple(range(count))
    else:
        count = check_count("cv", cv, least=2)
        if "frequencies" in data:
            raise InputError(
                "a number of folds would have to split each row's copies among them, so it cannot "
                "be combined with frequencies; pass cv= as a fold's label for each row"
            )
        if count > data.n_obs:
            raise InputError(f"cv is {count}, but only {data.n_obs:,} rows are used; pass fewer")
        kinds = take(problem.spec.outcome_kinds(problem.response), data.rows)
        codes, labels = _deal(kinds, count), tuple(range(count))
    rows = np.arange(data.n_obs) if data.rows is None else data.rows
    for flags, _ in problem.spec.requirements(problem.response):
        holders = codes[take(flags, data.rows)]
        if holders.min() == holders.max():
            raise InputError(
                f"cv: without fold {labels[holders[0]]!r}, y lacks a class or has no events; "
                "spread the rare outcomes over two or more folds, or merge rare classes"
            )
    return [Fold(label, rows[codes != k], rows[codes == k]) for k, label in enumerate(labels)]


def _deal(kinds: Array, count: int) -> Array:
    # The legacy generator's stream is frozen, so the folds are the same with every NumPy.
    shuffled = np.random.RandomState(0).permutation(len(kinds))
    codes = np.empty(len(kinds), np.intp)
    codes[shuffled[kinds[shuffled].argsort(kind="stable")]] = np.arange(len(kinds)) % count
    return codes
