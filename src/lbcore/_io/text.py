"""Strict JSON on disk, within limits of size and depth."""

import json
import os
import re
import shutil
import stat
from collections import Counter
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from lbcore._models.keys.labels import Foreign
from lbcore._models.keys.values import FormatError, nested_lists, require

MOST_BYTES = 1 << 30
MOST_DEPTH = 32

_CHUNK_BYTES = 1 << 20
# The closing quote is optional, or an open string would be scanned again from every escape.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BRACKET_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def read_json(path: str) -> Any:
    """Parse a file."""
    content = bytearray()
    with open(path, "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        while chunk := file.read(_CHUNK_BYTES):  # a pipe does not tell its size
            content += chunk
            _check_size(len(content))
    try:
        encoding = json.detect_encoding(content)  # PowerShell, for one, writes UTF-16
        text = content.decode(encoding)
        _check_depth(content if encoding == "utf-8" else text.encode())
        return json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_object)
    except ValueError as error:
        raise FormatError(f"is cut short, or is not JSON ({error})") from None


def write_json(document: dict[str, Any], path: str) -> None:
    """Write a line for each key. Readers see the old file or the new one, never a part."""
    encode = json.JSONEncoder(allow_nan=False, default=_as_json).encode
    lines = (f"  {encode(key)}: {encode(value)}" for key, value in document.items())
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode("ascii")
    _check_size(len(content))
    _check_depth(content)
    if _is_stream(path):
        with open(path, "wb") as file:
            file.write(content)
    else:
        _replace(os.path.realpath(path), content)


def _is_stream(path: str) -> bool:
    """Tell a pipe, a device or the like, which a rename would destroy."""
    try:
        return not stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        return False


def _replace(path: str, content: bytes) -> None:
    temporary = os.path.join(os.path.dirname(path), f".lbcore-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            with suppress(FileNotFoundError):
                _copy_access(path, temporary, file.fileno())
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None  # not the temporary name
    finally:
        with suppress(OSError):
            os.remove(temporary)


def _copy_access(path: str, temporary: str, descriptor: int) -> None:
    """Let whoever can read the old file read the new one."""
    old = os.stat(path)
    if hasattr(os, "fchown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.fchown(descriptor, owner, group)
    shutil.copymode(path, temporary)


def _as_json(value: Any) -> Any:
    if isinstance(value, Foreign):
        raise FormatError(
            f"has the label {value.label!r:.60}, of type {type(value.label).__name__}, which a "
            "model file cannot hold; convert such labels to text or numbers and fit again"
        )
    return nested_lists(value)


def _check_size(n_bytes: int) -> None:
    require(n_bytes <= MOST_BYTES, f"is larger than the limit of {MOST_BYTES:,} bytes")


def _check_depth(content: bytes | bytearray) -> None:
    steps = np.frombuffer(
        _STRING.sub(b"", content).translate(_BRACKET_STEPS, _NOT_BRACKETS), np.int8
    )
    depth = steps.cumsum(dtype=np.int32).max(initial=0)
    require(depth <= MOST_DEPTH, f"is nested deeper than the limit of {MOST_DEPTH} levels")


def _refuse_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} must be in quotes")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise FormatError(f"has the key {key!r:.60} twice")
    return result
