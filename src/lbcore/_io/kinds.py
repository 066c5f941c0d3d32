"""Every kind of record that a model file holds: the registered models, and collections of fits."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lbcore._io import batches, paths
from lbcore._models.keys.fit import check_fit
from lbcore._models.keys.values import Key
from lbcore._models.registry import MODELS
from lbcore._results.batch import Batch, Screen
from lbcore._results.path import Path
from lbcore._results.record import Record


class Kind(NamedTuple):
    """A record's class, its keys in the order of reading, and rules that join several keys."""

    record_type: type[Record]
    keys: Mapping[str, Key]
    checks: tuple[Callable[[Any], None], ...]


KINDS = {
    **{name: Kind(m.fit_type, m.keys, (check_fit, *m.checks)) for name, m in MODELS.items()},
    "batch": Kind(Batch, batches.BATCH, (batches.check_batch,)),
    "screen": Kind(Screen, batches.SCREEN, (batches.check_screen,)),
    "path": Kind(Path, paths.PATH, (paths.check_path,)),
}


def kind_of(record: object) -> str | None:
    """Return the name of a record's kind, if it has one."""
    return next((name for name, kind in KINDS.items() if kind.record_type is type(record)), None)
