"""Put the blocks of several collections in one graph, so that their rows come in one order.

Dask optimises each collection alone, which gives each column of a merged frame its own copy of
the shuffle, and the copies need not order their rows alike.
"""

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias
from uuid import uuid4

import dask.config
from dask._task_spec import convert_legacy_graph
from dask.base import collections_to_expr
from dask.core import flatten, toposort
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from lbcore._data.arrays import is_instance
from lbcore._drivers.dask import is_dask

Pieces: TypeAlias = dict[str, list[Any]]  # by a collection's name, a task for each block
_Graph: TypeAlias = dict[Any, Any]

# Dask's names for the tasks that deliver shuffled rows, write them to disk, and read Parquet.
_SHUFFLE = re.compile(r"((disk|task|simple|p2p)shuffle|hashjoinp2p|broadcastjoin)-")
_DISK, _WRITE = "diskshuffle-", "shuffle-partition-"
_PARQUET = re.compile(r"read[-_]?parquet")


class Joint(NamedTuple):
    """The Dask collections among a call's arguments."""

    pieces: Pieces
    # If their pairing may hang on how a shuffle turns out: the same, had it turned out otherwise.
    mirrored: Pieces | None
    can_fuse: bool  # whether Dask may optimise them again without parting their rows
    from_frames: bool  # whether any is a data frame or was made from one


def is_array(value: object) -> bool:
    """Tell whether a value is a Dask array."""
    return is_instance(value, "dask.array", "Array")


def tuning(frames: Iterable[Any]) -> Any:
    """Return a context in which Dask does not join small Parquet files.

    It would join more for fewer columns, and errors would misnumber the partitions.
    """
    reads_files = any(_PARQUET.match(step._name) for f in frames for step in f.expr.walk())
    return dask.config.set({"optimization.tune.active": False} if reads_files else {})


def in_one_graph(arguments: dict[str, Any]) -> Joint:
    """Return the arguments' blocks, sharing every shuffle that can be shared."""
    arrays = {name: value for name, value in arguments.items() if is_array(value)}
    frames = {name: v for name, v in arguments.items() if is_dask(v) and name not in arrays}
    plans = _optimised(frames) | arrays
    graph: _Graph = {}
    shuffles = {name: frozenset[str]() for name in arguments}
    for name, plan in plans.items():
        own = dict(plan.__dask_graph__())
        shuffles[name] = _shuffles(_names(own))
        graph |= own
    every = frozenset[str]().union(*shuffles.values())
    unshared = every - every.intersection(*shuffles.values())
    names = _names(graph)

    keys = {name: list(flatten(plan.__dask_keys__())) for name, plan in plans.items()}
    mirrored = None
    # Other shuffles always give one order, unless the number of partitions depends on the columns.
    reads_files = any(map(_PARQUET.search, names))
    if doubtful := {name for name in unshared if reads_files or name.startswith(_DISK)}:
        graph |= _writes_in_turn(graph)
        # A cluster finds the tasks of its own shuffles by their keys, so those cannot be copied.
        mirrored = _mirrored(keys, graph, doubtful | {name for name in unshared if "p2p" in name})
    can_fuse = not (unshared or (every and frames))
    from_frames = bool(frames) or any("values-" in name for name in names)
    if not (from_frames or every):  # plain arrays, which are safe to fuse together
        layers = HighLevelGraph.merge(*(array.__dask_graph__() for array in arrays.values()))
        graph = dict(next(iter(arrays.values())).__dask_optimize__(layers, [*keys.values()]))
    return Joint(_pieces(keys, graph), mirrored, can_fuse, from_frames)


def _optimised(frames: dict[str, Any]) -> dict[str, Any]:
    """Nothing is fused, as that would copy the steps which the frames have in common."""
    if not frames:
        return {}
    with tuning(frames.values()):
        plans = collections_to_expr(list(frames.values())).optimize(fuse=False).operands
        shuffles = {_shuffles(step._name for step in plan.walk()) for plan in plans}
        if len(shuffles) > 1:  # the optimiser may have copied one; without it, they share it
            plans = [frame.expr.lower_completely() for frame in frames.values()]
        elif not any(shuffles):  # each can read its own columns when it needs them
            plans = [frame.expr.optimize(fuse=False) for frame in frames.values()]
    return dict(zip(frames, plans, strict=True))


def _writes_in_turn(graph: _Graph) -> _Graph:
    """A shuffle on disk keeps rows as they arrive, so make each write wait for the one before."""
    writes = (key for key in graph if _name(key).startswith(_WRITE) and key[1])
    return {key: (_after, graph[key], (key[0], key[1] - 1)) for key in writes}


def _after(result: Any, _: Any) -> Any:
    return result


def _mirrored(keys: dict[str, list[Any]], graph: _Graph, shuffles: set[str]) -> Pieces:
    """Reverse the rows that the shuffles deliver, in a copy of every task that follows them.

    The copies need keys of their own, as a cluster takes a key that it knows for the same task.
    """
    graph, token = convert_legacy_graph(graph), uuid4().hex
    copies: dict[Any, Any] = {}
    for key in toposort(graph, {key: task.dependencies for key, task in graph.items()}):
        copy = (f"mirrored-{token}", len(copies))
        if _name(key) in shuffles:
            graph[copy], copies[key] = (_flip, key), copy
        elif changed := {k: copies[k] for k in graph[key].dependencies if k in copies}:
            graph[copy], copies[key] = graph[key].substitute(changed, key=copy), copy
    return _pieces({name: [copies.get(k, k) for k in own] for name, own in keys.items()}, graph)


def _flip(rows: Any) -> Any:
    """In a graph that was fused already, they may have become an array or a number."""
    return getattr(rows, "iloc", rows)[::-1] if getattr(rows, "ndim", 0) else rows


def _pieces(keys: dict[str, list[Any]], graph: _Graph) -> Pieces:
    layer = f"lbcore-{uuid4().hex}"
    shared = HighLevelGraph.from_collections(layer, graph)
    return {name: [Delayed(key, shared, layer=layer) for key in own] for name, own in keys.items()}


def _name(key: Hashable) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _names(graph: _Graph) -> set[str]:
    return set(map(_name, graph))


def _shuffles(names: Iterable[str]) -> frozenset[str]:
    return frozenset(filter(_SHUFFLE.match, names))
