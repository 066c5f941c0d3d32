"""`fit_many` over groups: Dask brings each group's rows together, and a task fits many groups."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import dask.bag
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from lbcore._data.arrays import Array, first_row
from lbcore._data.batch import BatchData, rows_by_group
from lbcore._data.data import read_aligned
from lbcore._data.frames import check_indexes
from lbcore._data.options import check_choice
from lbcore._data.table import DROP_REMEDY, nonfinite_error
from lbcore._data.vectors import Labels, Levels, Vector
from lbcore._drivers.batch.collecting import concatenate
from lbcore._drivers.batch.many import fit_batch
from lbcore._drivers.dask.alignment import Blocks, by_position, count_rows, join
from lbcore._drivers.dask.formulas import with_formula
from lbcore._drivers.dask.reading import Common, PartialData, recode
from lbcore._drivers.dask.rounds import Partitions
from lbcore._drivers.dask.survey import Seen, in_order, seen_in, survey
from lbcore._errors import InputError
from lbcore._models.problem import Call
from lbcore._results.batch import Batch


class _GroupData(PartialData, BatchData):
    """The groups of a partition or of a bucket, none of which need be fit for use."""

    def __init__(
        self, blocks: Blocks, groups: Labels | None = None, *, missing: str, matrix_y: bool
    ) -> None:
        self._begin()
        if not (n_rows := count_rows(blocks["X"])):
            return
        if groups is None:
            check_indexes(blocks)
            groups = _read_groups(blocks).labels()
        if groups.levels:
            vectors = {
                name: read_aligned(block, name, n_rows, matrix_y)
                for name, block in blocks.items()
                if name not in ("X", "groups")
            }
            table = self._read(blocks["X"])
            super().__init__(table, vectors, groups.levels, missing=missing, codes=groups.codes)

    def adopt(self, common: Common) -> None:
        if common.schema.has_factors:
            # A factor that is missing throughout the bucket was read as numbers.
            self.reject_nonfinite_table()
        super().adopt(common)

    def _require_rows(self) -> None:
        try:
            super()._require_rows()
        except InputError as error:
            self.no_rows = str(error)


class _Piece(NamedTuple):
    """A partition's rows that belong to one bucket of groups."""

    bucket: int
    partition: int
    rows: Array
    codes: Array  # among all the keys
    blocks: Blocks


class _Buckets(NamedTuple):
    keys: Levels
    of_key: Array  # rising


def fit_groups(call: Call, groups: Any) -> Batch:
    """Return what `fit_problems` would with everything in memory."""
    missing = call.settings.missing
    check_choice("missing", missing, ("raise", "drop"))
    if groups is None:
        raise InputError(
            "fit_many needs groups= to fit Dask collections; pass one table with a label for each "
            "row's problem, or compute the arguments first"
        )
    partitions = Partitions({"X": call.X, **call.rows, "groups": groups})
    read = partial(_GroupData, missing=missing, matrix_y=call.spec.by_class)
    seen, sizes = partitions.reduce(partial(_count_groups, missing), _merge_counts)
    common = survey(partitions, read, partial(call.spec.labelled, call.own)).common
    common = with_formula(common, call.draft, partitions, read)

    keys = in_order(seen, "groups")
    ends = np.cumsum([sizes[key] for key in keys])
    tasks = partitions.blocks()
    buckets = delayed(_Buckets(keys, (ends - 1) * len(tasks) // ends[-1]), traverse=False)
    pieces = dask.bag.from_delayed([delayed(_split)(*task, buckets) for task in enumerate(tasks)])
    grouped = pieces.groupby(attrgetter("bucket"), shuffle="tasks")
    # Optimising would fuse away the tasks by which a cluster finds a data frame's shuffle.
    gathered = grouped.to_delayed(optimize_graph=False)
    fit = delayed(partial(_fit_buckets, read, common, call._replace(X=None, rows={})))
    results = compute(*(fit(some, buckets) for some in gathered))
    batches: dict[int, Batch] = {k: batch for result in results for k, batch in result.items()}
    return concatenate([batches[bucket] for bucket in sorted(batches)])


def _read_groups(blocks: Blocks) -> Vector:
    return read_aligned(blocks["groups"], "groups", count_rows(blocks["X"]))


def _count_groups(missing: str, blocks: Blocks) -> tuple[Seen, Counter[Any]]:
    if not count_rows(blocks["X"]):
        return Seen(frozenset(), ()), Counter()
    vector = _read_groups(blocks)
    codes, keys = vector.labels()
    if missing == "raise" and (row := first_row(codes < 0)) is not None:
        raise nonfinite_error("groups", f"row {row}", np.nan, DROP_REMEDY)
    sizes = np.bincount(codes[codes >= 0]).tolist()
    return seen_in(vector, keys), Counter(dict(zip(keys, sizes, strict=True)))


def _merge_counts(a: Any, b: Any) -> tuple[Seen, Counter[Any]]:
    return a[0].merge(b[0]), a[1] + b[1]


def _split(partition: int, blocks: Blocks, buckets: _Buckets) -> list[_Piece]:
    if not count_rows(blocks["X"]):
        return []
    codes = recode(_read_groups(blocks).labels(), buckets.keys)
    owners = buckets.of_key[codes].astype(np.int32)
    order, starts = rows_by_group(owners, np.flatnonzero(codes >= 0), int(buckets.of_key[-1]) + 1)
    sources = {name: by_position(block, name) for name, block in blocks.items() if name != "groups"}
    return [
        _Piece(bucket, partition, rows, codes[rows], {k: v[rows] for k, v in sources.items()})
        for bucket, rows in enumerate(np.split(order, starts[1:-1]))
        if len(rows)
    ]


def _fit_buckets(
    read: Callable[..., _GroupData],
    common: Common,
    call: Call,
    gathered: Any,
    buckets: _Buckets,
) -> dict[int, Batch]:
    batches = {}
    for bucket, unordered in gathered:
        pieces = sorted(unordered, key=attrgetter("partition"))
        blocks = {name: join(*(p.blocks[name] for p in pieces)) for name in pieces[0].blocks}
        first, stop = buckets.of_key.searchsorted([bucket, bucket + 1]).tolist()
        codes = np.concatenate([piece.codes for piece in pieces]) - first
        data = read(blocks, Labels(codes, buckets.keys[first:stop]))
        data.adopt(common)
        batches[bucket] = _with_source_rows(fit_batch(call, data), pieces)
    return batches


def _with_source_rows(batch: Batch, pieces: list[_Piece]) -> Batch:
    """Make the reasons name the caller's rows, not the bucket's."""
    rows = np.concatenate([piece.rows for piece in pieces])
    partitions = np.repeat([p.partition for p in pieces], [len(p.rows) for p in pieces])

    def source(match: re.Match[str]) -> str:
        return f"in row {rows[int(match[1])]} of partition {partitions[int(match[1])]}"

    faults = tuple(
        fault and re.sub(r"in row (\d+)", source, fault, count=1) for fault in batch._faults
    )
    return batch._adopt(**batch._fields() | {"_faults": faults})
