"""Labels as a column of a data frame, with none rounded and no two merged."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np

from lbcore._data.labels import plain

_MICROSECOND = timedelta(microseconds=1)


def label_column(labels: Sequence[Any], library: Any) -> Any:
    """Return a column of a type that holds the labels exactly; failing that, objects or text."""
    refusals: tuple[type[BaseException], ...] = (ArithmeticError, TypeError, ValueError)
    if library.__name__ == "polars":
        errors = library.exceptions
        refusals += (RuntimeError, errors.PolarsError, errors.PanicException)
    elif library.__name__ == "pyarrow":
        refusals += (library.ArrowException,)
    if _are_awkward_times(labels):
        with suppress(*refusals):
            return _time_column(labels, library)
    else:
        for dtype in _types(labels, library):
            with suppress(*refusals):
                column, held = _column(labels, dtype, library)
                if list(map(_comparable, held)) == list(map(_comparable, labels)):
                    return column
    if library.__name__ == "pandas":
        return library.Series(list(labels), dtype=object)
    return list(map(str, labels))


def _types(labels: Sequence[Any], library: Any) -> Iterator[Any]:
    yield None  # the library's own choice
    if all(isinstance(label, int) for label in labels):
        if library.__name__ == "pyarrow":
            yield from (library.uint64(), library.decimal128(38), library.decimal256(76))
        elif library.__name__ == "polars":
            names = ("UInt64", "Int128", "UInt128")  # older releases lack the last two
            yield from (getattr(library, name) for name in names if hasattr(library, name))


def _column(labels: Sequence[Any], dtype: Any, library: Any) -> tuple[Any, list[Any]]:
    """Return a column, and what it turns out to hold."""
    if library.__name__ == "pyarrow":
        column = library.array(list(labels), dtype)
        return column, column.to_pylist()
    column = library.Series(list(labels), dtype=dtype)
    return column, column.to_list()


def _comparable(label: Any) -> Any:
    return tuple(map(_comparable, label)) if isinstance(label, list | tuple) else plain(label)


def _are_awkward_times(labels: Sequence[Any]) -> bool:
    """Tell whether they have nanoseconds, or mix zones as those in a repeated hour do."""
    if not all(isinstance(label, datetime | timedelta) for label in labels):
        return False
    zones = [getattr(label, "tzinfo", None) for label in labels]
    return any(map(_nanoseconds, labels)) or any(zone != zones[0] for zone in zones)


def _nanoseconds(label: Any) -> int:
    return int(getattr(label, "nanosecond", 0) or getattr(label, "nanoseconds", 0))


def _microseconds(label: datetime | timedelta) -> int:
    if isinstance(label, timedelta):
        return (label.days * 86_400 + label.seconds) * 10**6 + label.microseconds
    clock = datetime.combine(label.date(), label.time()) - datetime(1970, 1, 1)
    return (clock - (label.utcoffset() or timedelta())) // _MICROSECOND


def _time_column(labels: Sequence[Any], library: Any) -> Any:
    """Go through integers, since the libraries cut Python's objects to the microsecond."""
    unit, counts = "us", list(map(_microseconds, labels))
    if any(extra := list(map(_nanoseconds, labels))):
        unit, counts = (
            "ns",
            [1000 * whole + rest for whole, rest in zip(counts, extra, strict=True)],
        )
    kind = "m8" if isinstance(labels[0], timedelta) else "M8"
    times = np.array(counts, np.int64).view(f"{kind}[{unit}]")
    zones = [getattr(label, "tzinfo", None) for label in labels]
    if zones[0] is None:
        return times
    # A label in a repeated hour has only an offset, so the others tell the zone.
    zone = next((zone for zone in zones if not isinstance(zone, timezone)), None)
    zone = zone or (zones[0] if len(set(zones)) == 1 else UTC)
    if library.__name__ == "pandas":
        return library.DatetimeIndex(times, tz=UTC).tz_convert(zone)
    sample, _ = _column([datetime(2000, 1, 1, tzinfo=UTC).astimezone(zone)], None, library)
    if library.__name__ == "pyarrow":
        return library.array(times).cast(library.timestamp(unit, sample.type.tz))
    in_utc = library.Series(times).dt.replace_time_zone("UTC")
    return in_utc.dt.convert_time_zone(sample.dtype.time_zone)
