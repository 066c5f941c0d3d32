"""A round: some work on every partition, and its results merged in a fixed order."""

import re
from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import Any, TypeVar

import numpy as np
from dask.delayed import delayed

from lbcore._drivers.dask import is_dask
from lbcore._drivers.dask.alignment import (
    Blocks,
    Mapper,
    Work,
    by_rows,
    check_companions,
    count_rows,
    line_up,
    pair_up,
)
from lbcore._drivers.dask.graphs import in_one_graph
from lbcore._drivers.dask.pairing import check_pairing, stamp
from lbcore._errors import InputError

T = TypeVar("T")

_FAN_IN = 16
_STAMPED_ROUNDS = 2  # enough to see whether each computation pairs the rows anew


class _UnevenError(InputError):
    """Collections with equally many partitions turned out to be cut at different rows."""


class _LocalError(InputError):
    """It counts rows within a partition that it does not yet name."""


class Partitions:
    """The arguments that have a value per row, with X first."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        for name, value in arguments.items():
            if value is None:
                raise InputError(f"{name} is None; pass a sequence with one value per row")
        if not is_dask(arguments["X"]):
            name = next(name for name, value in arguments.items() if is_dask(value))
            raise InputError(
                f"{name} is a Dask collection, but X is not; pass {name}.compute(), or X as a "
                "Dask array or data frame"
            )
        check_companions(arguments)
        self._arguments = {name: by_rows(name, value) for name, value in arguments.items()}
        joint = in_one_graph(self._arguments)
        self._pieces, self._mirrored = joint.pieces, joint.mirrored
        self._mapper = pair_up(self._arguments, joint) or line_up(self._arguments, self._pieces)
        self._stamps: list[int] = []

    def reduce(self, work: Callable[[Blocks], T | None], merge: Callable[[T, T], T]) -> T:
        """Merge what `work` gives, apart from None, or raise the first partition's InputError."""
        if len(self._stamps) >= _STAMPED_ROUNDS:
            return self._reduce(work, merge)  # type: ignore[no-any-return]
        if self._mirrored and not self._stamps:
            self._stamps.append(_run(line_up(self._arguments, self._mirrored), stamp, add))
        try:
            result, found = self._reduce(partial(_stamped, work), partial(_merge_stamped, merge))
        except InputError:
            if self._mirrored:  # rows out of step may be the cause
                check_pairing([*self._stamps, self._reduce(stamp, add)])
            raise
        self._stamps.append(found)
        check_pairing(self._stamps)
        return result  # type: ignore[no-any-return]

    def blocks(self) -> list[Any]:
        """After a round, return a task for each partition's blocks."""
        return self._mapper(dict)

    def rearrange(self, mapper: Mapper) -> None:
        """After two rounds, make the rest over other partitions of the same rows."""
        self._mapper = mapper

    def _reduce(self, work: Work, merge: Callable[[Any, Any], Any]) -> Any:
        try:
            return _run(self._mapper, work, merge)
        except _UnevenError:
            self._mapper = line_up(self._arguments, self._pieces)
        return _run(self._mapper, work, merge)


def _run(mapper: Mapper, work: Work, merge: Callable[[Any, Any], Any]) -> Any:
    level = mapper(partial(_visit, work))
    combine = delayed(partial(_combine, merge), pure=False)
    while True:
        level = [combine(i, *level[i : i + _FAN_IN]) for i in range(0, len(level), _FAN_IN)]
        if len(level) == 1:
            break
    if isinstance(result := level[0].compute(), InputError):
        raise result
    return result


def _stamped(work: Work, blocks: Blocks) -> tuple[Any, int]:
    return work(blocks), stamp(blocks)


def _merge_stamped(merge: Callable[[Any, Any], Any], a: Any, b: Any) -> tuple[Any, int]:
    present = [result for result, _ in (a, b) if result is not None]
    return reduce(merge, present) if present else None, a[1] + b[1]


def _visit(work: Work, blocks: Blocks) -> Any:
    """Errors are returned, so that which one is raised does not depend on timing."""
    if len(set(map(count_rows, blocks.values()))) > 1:
        return _UnevenError(
            "the arguments' lengths differ in a partition; an array's chunks must match its "
            "blocks, and the rows must be the same each time they are computed"
        )
    try:
        return work(blocks)
    except InputError as error:
        return _LocalError(str(error))


def _combine(merge: Callable[[Any, Any], Any], first: int, *results: Any) -> Any:
    for result in results:
        if isinstance(result, _UnevenError):
            return result
    for index, result in enumerate(results, first):
        if isinstance(result, _LocalError):
            message = re.sub(r"\brow \d+", rf"\g<0> of partition {index}", str(result))
            return InputError(message.replace(".to_numpy()", ".to_dask_array()"))
        if isinstance(result, InputError):
            return result
    present = [result for result in results if result is not None]
    try:
        with np.errstate(all="ignore"):  # the solver deals with sums that are not finite
            return reduce(merge, present) if present else None
    except InputError as error:
        return error
