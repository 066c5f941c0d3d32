"""The exception and the warnings that lbcore raises."""

import sys
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """An argument cannot be used. The message names it, the cause and the remedy."""

    __module__ = "lbcore"


class ConvergenceWarning(UserWarning):
    """The iteration stopped before it reached the maximum."""

    __module__ = "lbcore"


class SeparationWarning(UserWarning):
    """The likelihood has no finite maximum: some coefficients are infinite."""

    __module__ = "lbcore"


class AliasWarning(UserWarning):
    """Columns depend on earlier ones, and were left out of the fit; or they very nearly do."""

    __module__ = "lbcore"


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the nearest line outside lbcore."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "lbcore":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Sequence[object], limit: int = 10) -> str:
    """Quote the first few items for a message."""
    shown = ", ".join(map(repr, items[:limit]))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"
