"""Moves rows between partitions, in each round, so that every set lies whole in one of them.

Only the sets that span partitions move: with sorted rows, one at each boundary.
"""

import re
from functools import partial
from operator import add, getitem
from typing import Any

import numpy as np
from dask.delayed import delayed

from lbcore._data.arrays import Array
from lbcore._data.strata import read_strata
from lbcore._data.vectors import Labels, Levels
from lbcore._drivers.dask.alignment import Blocks, Work, by_position, count_rows, join
from lbcore._drivers.dask.rounds import Partitions
from lbcore._errors import InputError


def keep_together(partitions: Partitions, name: str) -> None:
    """Follow the survey. From then on, a partition's rows come in the order of their sets."""
    moves = _moves(partitions.reduce(partial(_list_sets, name), add))
    sources: list[list[Any]] = [[] for _ in moves]
    for home, (task, leaving) in enumerate(zip(partitions.blocks(), moves, strict=True)):
        if not leaving:
            sources[home].append(task)
            continue
        pieces = delayed(partial(_split, name, home, leaving), pure=False)(task)
        for target in {home, *leaving.values()}:
            sources[target].append(delayed(getitem)(pieces, target))

    def mapper(work: Work) -> list[Any]:
        visit = delayed(partial(_visit, name, work), pure=False)
        return [visit(*pieces) for pieces in sources]

    partitions.rearrange(mapper)


def _labels(name: str, blocks: Blocks) -> Labels:
    if not (n_rows := count_rows(blocks[name])):
        return Labels(np.zeros(0, np.int32), ())
    return read_strata(blocks[name], n_rows).labels()


def _list_sets(name: str, blocks: Blocks) -> list[Levels]:
    return [_labels(name, blocks).levels]


def _moves(sets: list[Levels]) -> list[dict[Any, int]]:
    """For each partition, where some of its sets go. Their holders take them in turn."""
    if len({isinstance(labels[0], str) for labels in sets if labels}) > 1:
        raise InputError("strata mixes numbers and text; convert it to one type")
    first_holder: dict[Any, int] = {}
    holders: dict[Any, list[int]] = {}
    for partition, labels in enumerate(sets):
        for label in labels:
            if (first := first_holder.setdefault(label, partition)) != partition:
                holders.setdefault(label, [first]).append(partition)
    moves: list[dict[Any, int]] = [{} for _ in sets]
    for turn, (label, own) in enumerate(holders.items()):
        target = own.pop(turn % len(own))
        for partition in own:
            moves[partition][label] = target
    return moves


def _split(name: str, home: int, leaving: dict[Any, int], blocks: Blocks) -> dict[int, Blocks]:
    codes, labels = _labels(name, blocks)
    targets = np.array([*(leaving.get(label, home) for label in labels), home])[codes]
    return {k: _take(blocks, np.flatnonzero(targets == k)) for k in {home, *leaving.values()}}


def _take(blocks: Blocks, rows: Array) -> Blocks:
    return {name: by_position(block, name)[rows] for name, block in blocks.items()}


def _visit(name: str, work: Work, *pieces: Blocks) -> Any:
    present = [piece for piece in pieces if count_rows(piece[name])] or [pieces[0]]
    blocks = present[0]
    if len(present) > 1:
        every = [_take(piece, np.arange(count_rows(piece[name]))) for piece in present]
        blocks = {key: join(*(piece[key] for piece in every)) for key in blocks}
    codes = _labels(name, blocks).codes
    if (codes[1:] < codes[:-1]).any():
        blocks = _take(blocks, codes.argsort(kind="stable"))
    result = work(blocks)
    if isinstance(result, InputError):  # its row is no longer where the caller would look
        return InputError(re.sub(r"\brow \d+", "a row", str(result)))
    return result
