"""Save and load: a record as a document, and a document as a file."""

import os
from typing import Any, cast

from lbcore._errors import InputError
from lbcore._io.kinds import KINDS, kind_of
from lbcore._io.text import read_json, write_json
from lbcore._models.keys.values import (
    FormatError,
    choice,
    count,
    inside,
    read_keys,
    require,
    write_keys,
)
from lbcore._results.batch import Batch, Screen
from lbcore._results.fit import Fit
from lbcore._results.path import Path
from lbcore._results.record import Record

FORMAT = "lbcore-model"
VERSION = 1
_HEADER = ("format", "version", "kind")


def load(path: str | os.PathLike[str]) -> Fit | Batch | Screen | Path:
    """Read a model that `Fit.save`, `Batch.save` or `Path.save` wrote.

    The file is data: nothing in it is executed.

    Parameters
    ----------
    path : str or path-like
        The file's name.

    Returns
    -------
    Fit, Batch, Screen or Path
        What was saved, as the same class.

    Raises
    ------
    InputError
        If the file is damaged, inconsistent or from a later release.

    Examples
    --------
    >>> import lbcore
    >>> lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).save("model.json")
    >>> lbcore.load("model.json").predict([0, 1]).round(3)
    array([2., 6.])
    """
    try:
        record = from_document(read_json(_checked_path(path)))
    except FormatError as error:
        raise InputError(
            f"cannot load {os.fspath(path)!r}: {error}. Save the model again or, if a later "
            "release wrote the file, upgrade lbcore"
        ) from None
    return cast(Fit | Batch | Screen | Path, record)


def save(record: Record, path: str | os.PathLike[str]) -> None:
    """Write a record, unless the file could not be loaded again."""
    try:
        document = to_document(record)
        from_document(document)
        write_json(document, _checked_path(path))
    except FormatError as error:
        raise InputError(f"cannot save this model: {error}") from None


def to_document(record: Record) -> dict[str, Any]:
    """Return the representation that files and pickles share."""
    name = kind_of(record)
    if name is None:
        raise TypeError(f"a {type(record).__name__} has no kind in the model file")
    keys = KINDS[name].keys
    if lost := record._field_names.keys() - {key.attribute for key in keys.values()}:
        raise TypeError(f"the kind {name!r} has no key for {sorted(lost)}")
    return {"format": FORMAT, "version": VERSION, "kind": name, **write_keys(record, keys)}


def from_document(document: Any) -> Record:
    """Check a document and build its record."""
    is_ours = type(document) is dict and document.get("format") == FORMAT
    require(is_ours, "is not an lbcore model file")
    with inside("version"):
        version = count(1).read(document.get("version"), {})
        require(version <= VERSION, f"is {version}, but this release reads up to {VERSION}")
    with inside("kind"):
        kind = KINDS[choice(*KINDS).read(document.get("kind"), {})]
    body = {key: value for key, value in document.items() if key not in _HEADER}
    record = kind.record_type(**read_keys(body, kind.keys, {}))
    for check in kind.checks:
        check(record)
    return record


from_document.__module__ = "lbcore._storage.model_file"  # the name that pickles keep


def _checked_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name or a Path, not {path!r:.60}")
    return os.fsdecode(path)
