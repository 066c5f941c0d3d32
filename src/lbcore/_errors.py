"""The exception and the warnings that lbcore raises."""

import sys
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """An argument cannot be used. The message names it, the cause and the remedy.

    Examples
    --------
    >>> import lbcore
    >>> lbcore.fit_poisson([0, 1], [3, -1])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    lbcore.InputError: y ...
    """

    __module__ = "lbcore"


class ConvergenceWarning(UserWarning):
    """The iteration stopped before it reached the maximum, or that lies on a boundary.

    Examples
    --------
    >>> import warnings
    >>> import lbcore
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = lbcore.fit_poisson([0, 1, 2], [1, 5, 90], max_iter=1)
    >>> caught[0].category.__name__, fit.status
    ('ConvergenceWarning', 'max_iter')
    """

    __module__ = "lbcore"


class SeparationWarning(UserWarning):
    """The likelihood has no finite maximum: some coefficients are infinite.

    A column predicts some outcomes perfectly. ``l2`` or ``firth=True`` gives finite estimates.

    Examples
    --------
    >>> import warnings
    >>> import lbcore
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = lbcore.fit_logistic({"flag": [0, 0, 1, 1]}, [0, 1, 1, 1])
    >>> caught[0].category.__name__, fit.infinite
    ('SeparationWarning', ('flag',))
    """

    __module__ = "lbcore"


class AliasWarning(UserWarning):
    """Columns depend on earlier ones, and were left out of the fit; or they very nearly do.

    Examples
    --------
    >>> import warnings
    >>> import lbcore
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = lbcore.fit_poisson({"m": [1, 2, 3], "cm": [100, 200, 300]}, [1, 3, 4])
    >>> caught[0].category.__name__, fit.aliased
    ('AliasWarning', ('cm',))
    """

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
