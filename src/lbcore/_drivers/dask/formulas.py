"""A formula on a Dask data frame. Whatever it learns is of all the rows."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lbcore._data.arrays import Array, Floats
from lbcore._data.formula.draft import Draft, Used
from lbcore._data.formula.rows import levels_in_use
from lbcore._data.formula.source import Computed, Ranks, Source
from lbcore._data.formula.terms import Steps, columns_in
from lbcore._data.formula.values import Values
from lbcore._data.frames import as_frame
from lbcore._drivers.dask.alignment import Blocks
from lbcore._drivers.dask.reading import Common, PartialData
from lbcore._drivers.dask.rounds import Partitions

T = TypeVar("T")

_SKETCH_SIZE = 4096  # values from each partition, evenly spaced in rank


class DaskSource(Source):
    """The columns' kinds are those of Dask's example of the frame; all else is lazy, or a round."""

    def __init__(self, data: Any, frequencies: Any = None) -> None:
        super().__init__(_source_of(data._meta_nonempty).frame, frequencies=frequencies)
        self._data = data

    def column(self, name: str) -> Any:
        return self._data[self._label(name)]

    def select(self, names: Sequence[str], as_labels: Collection[str] = ()) -> Any:
        chosen = self._data[list(map(self._label, names))]
        types = {self._label(name): "category" for name in as_labels}
        return chosen.astype(types) if types else chosen

    def compute(self, columns: Sequence[Computed]) -> Any:
        needed = self.select(list({k: None for c in columns for k in columns_in(c.variable.steps)}))
        work = partial(_compute, tuple(columns))
        return needed.map_partitions(work, meta=work(needed._meta), enforce_metadata=False)

    def reduce(
        self, steps: Steps, work: Callable[[Values], T], merge: Callable[[T, T], T]
    ) -> T | None:
        arguments = {"X": self.select(list(columns_in(steps)))}
        if (frequencies := self._given_frequencies()) is not None:
            arguments["frequencies"] = frequencies
        return Partitions(arguments).reduce(partial(_summarize, steps, work, merge), merge)

    def order_statistics(self, steps: Steps, low: float, high: float, ranks: Ranks) -> Floats:
        """They are exact. One round brackets each of them, and another counts what lies there."""
        sketch = self.reduce(steps, partial(_sketch, low, high), _join_sketches)
        values, weights, count, slack = sketch or _sketch(low, high, Values(np.empty(0), None))
        wanted, order = ranks(count), values.argsort()
        edges, rising = np.concatenate([[low], values[order], [high]]), np.sort(wanted)
        # So many values are no greater than each of the sketch's, and up to `slack` more.
        up_to = weights[order].cumsum()
        lower = edges[up_to.searchsorted(rising - slack, "right")]
        upper = edges[up_to.searchsorted(rising, "right") + 1]
        tally = self.reduce(steps, partial(_tally, low, lower, upper), _join_tallies)
        assert tally is not None
        found: Floats = tally[0][tally[1].cumsum().searchsorted(wanted, "right")]
        return found

    def _label(self, name: str) -> Any:
        return self._data.columns[self._position(name)]


def with_formula(
    common: Common,
    draft: Draft | None,
    partitions: Partitions,
    read: Callable[[Blocks], PartialData],
) -> Common:
    """Complete any draft, with a round if it makes factors from numbers."""
    if draft is None:
        return common
    work = partial(_levels_in_use, read, draft)
    used = partitions.reduce(work, _join_used) if draft.unsettled() else {}
    return common._replace(schema=draft.complete(common.schema, used))


def _source_of(block: Any, frequencies: Any = None) -> Source:
    frame = as_frame(block, "data")
    assert frame is not None
    return Source(frame, frequencies=frequencies)


def _compute(columns: Sequence[Computed], block: Any) -> Any:
    source = _source_of(block)
    return type(block)({c.variable.name: source.values_of(c) for c in columns}, index=block.index)


def _summarize(
    steps: Steps, work: Callable[[Values], T], merge: Callable[[T, T], T], blocks: Blocks
) -> T | None:
    return _source_of(blocks["X"], blocks.get("frequencies")).reduce(steps, work, merge)


def _sketch(low: float, high: float, values: Values) -> tuple[Floats, Array, int, int]:
    """Return some values, how many each stands for, the count, and the most that go uncounted."""
    inside = values.between(low, high)
    step = inside.size() // _SKETCH_SIZE + 1
    some = inside.at_ranks(np.arange(step - 1, inside.size(), step))
    return some, np.full(len(some), step), inside.size(), step - 1


def _join_sketches(a: Any, b: Any) -> tuple[Floats, Array, int, int]:
    return np.append(a[0], b[0]), np.append(a[1], b[1]), a[2] + b[2], a[3] + b[3]


def _tally(low: float, lower: Floats, upper: Floats, values: Values) -> tuple[Floats, Array]:
    """Count each value in a bracket. One that is below a bracket counts as its lower end."""
    x, copies = values.between(low, upper[-1])
    return _count_each(np.maximum(x, lower[upper.searchsorted(x)]), copies)


def _join_tallies(a: Any, b: Any) -> tuple[Floats, Array]:
    return _count_each(np.append(a[0], b[0]), np.append(a[1], b[1]))


def _count_each(x: Floats, copies: Array | None) -> tuple[Floats, Array]:
    distinct, places = np.unique(x, return_inverse=True)
    return distinct, np.bincount(places, copies).astype(np.int64)


def _levels_in_use(
    read: Callable[[Blocks], PartialData], draft: Draft, blocks: Blocks
) -> Used | None:
    data = read(blocks)
    return levels_in_use(data, draft) if data.n_obs else None


def _join_used(a: Used, b: Used) -> Used:
    return {position: values | b[position] for position, values in a.items()}
