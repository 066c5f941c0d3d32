"""A sparse matrix of responses, made dense for one stretch of problems at a time."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from lbcore._data.arrays import Rows
from lbcore._data.batch import BatchData, nothing_to_fit
from lbcore._data.batch_shapes import as_array, find_stacks, is_stack_of_tables, read_stacked
from lbcore._data.options import check_choice
from lbcore._data.progress import Tally, open_bar
from lbcore._data.reading import read_rows_to_fit
from lbcore._data.sparse import is_sparse, read_sparse
from lbcore._data.table import Table
from lbcore._data.vectors import Labels, Levels, Vector
from lbcore._drivers.batch.collecting import concatenate
from lbcore._errors import InputError
from lbcore._models.problem import Call, Problem
from lbcore._results.batch import Batch

_STRETCH_ENTRIES = 1 << 20
_LEAST_PROBLEMS = 8  # so that long problems still share their passes over X


class _Stretch(BatchData):
    """Some of the problems. Checks that concern all of them are noted, not made."""

    def __init__(self, table: Table, vectors: dict[str, Vector], keys: range, missing: str) -> None:
        self.found: dict[str, bool] = {}
        self._classes: Levels | None = None
        super().__init__(table, vectors, tuple(keys), missing=missing, shares_table=True)

    def require(self, found: Any, complaint: str) -> None:
        self.found[complaint] = bool(found)

    def labels(self, name: str) -> Labels:
        if name == "y" and self._classes is not None:
            return Labels(self.vector("y").values, self._classes)
        return super().labels(name)

    def adopt(self, table: Table, classes: Levels | None) -> None:
        """Take the factors' levels and the classes of the whole batch."""
        self.table = table
        if classes is not None:
            codes, own = self.labels("y")
            places = np.append(np.searchsorted(classes, own), -1).astype(np.int32)
            are_flags = self.vector("y").values.dtype == bool  # which must not pass for numbers
            self._vectors["y"], self._classes = Vector(places[codes], classes, are_flags), classes

    def _require_rows(self) -> None:
        """Other stretches may have some."""


class _Stretches:
    """The problems of a call, read afresh on each iteration."""

    def __init__(self, call: Call) -> None:
        check_choice("missing", call.settings.missing, ("raise", "drop"))
        self._call, self.table = call, read_rows_to_fit(call.X)
        self.count, stacked = find_stacks(call.X, self.table, call.rows, call.spec.by_class)
        self._stacks = {name: _sliceable(call.rows[name], name) for name in stacked}

    def __iter__(self) -> Iterator[_Stretch]:
        call, length = self._call, self.table.n_rows
        size = max(_STRETCH_ENTRIES // length, _LEAST_PROBLEMS)
        for first in range(0, self.count, size):
            keys = range(self.count)[first : first + size]
            own = {name: stack[first : keys.stop] for name, stack in self._stacks.items()}
            vectors = read_stacked(call.rows | own, len(keys), length, call.spec.by_class)
            yield _Stretch(self.table, vectors, keys, call.settings.missing)


class _Progress:
    """Counts the problems of all the stretches, as one batch would."""

    def __init__(self, total: int, stack: ExitStack) -> None:
        self._total, self._stack, self._done = total, stack, 0
        self._report: Callable[[Tally], object] | None = None

    def following(self, problem: Problem) -> Problem:
        """Return the next stretch's problem, which reports here."""
        progress: Any = problem.options.progress
        if progress is False:
            return problem
        if self._report is None:
            self._report = self._new_bar() if progress is True else progress
        before = self._done
        return problem.with_options(progress=lambda tally: self.reach(before + tally.done))

    def reach(self, done: int) -> None:
        """Report that so many problems are done, unless that is known."""
        if self._report is not None and done > self._done:
            self._done = done
            self._report(Tally(done, self._total))

    def _new_bar(self) -> Callable[[Tally], object]:
        bar = self._stack.enter_context(open_bar("Fitting", " fits", self._total))
        return lambda tally: bar.update(tally.done - bar.n)


def has_sparse_responses(call: Call) -> bool:
    """Beside a stack of tables, which is larger still, they may as well be dense."""
    return is_sparse(call.rows.get("y")) and not is_stack_of_tables(call.X)


def fit_in_stretches(call: Call, fit: Callable[[Problem, BatchData], Batch]) -> Batch:
    """Return what `fit` would for all the problems at once."""
    stretches = _Stretches(call)
    table, classes = _survey(call, stretches)
    batches, faults, n_obs = [], list[str](), 0
    found: dict[str, bool] = {}
    with ExitStack() as stack:
        progress = _Progress(stretches.count, stack)
        for data in stretches:
            data.adopt(table, classes)
            batches.append(fit(progress.following(call.read_problem(data)), data))
            progress.reach(data.keys[-1] + 1)  # a stretch with nothing to fit reports nothing
            n_obs, faults = n_obs + data.n_obs, faults or list(data.faults.values())
            found |= {need: met or found.get(need, False) for need, met in data.found.items()}
    if not n_obs:
        raise nothing_to_fit(faults)
    for complaint, met in found.items():
        if not met:
            raise InputError(complaint)
    return concatenate(batches)


def _survey(call: Call, stretches: _Stretches) -> tuple[Table, Levels | None]:
    """Return the table with the levels that some problem uses, and the classes of all."""
    table = stretches.table
    is_used, classes, faults = np.zeros(table.n_rows, bool), set[Any](), list[str]()
    for data in stretches:
        is_used[slice(None) if data.rows is None else data.rows % table.n_rows] = True
        faults = faults or list(data.faults.values())
        if "y" in call.spec.labelled(call.own, data) and data.vector("y").values.ndim == 1:
            classes.update(data.labels("y").levels)
    if not is_used.any():
        raise nothing_to_fit(faults)
    rows: Rows = None if is_used.all() else np.flatnonzero(is_used)
    return table.with_levels_in(rows), tuple(sorted(classes)) or None


def _sliceable(stack: Any, name: str) -> Any:
    if not is_sparse(stack):
        return as_array(stack, name)
    return read_sparse(stack, name).tocsr().astype(stack.dtype, copy=False)
