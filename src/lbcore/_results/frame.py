"""The estimates as columns, and as a data frame."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.options import check_choice, check_flag
from lbcore._errors import InputError
from lbcore._extras import import_extra
from lbcore._results.label_column import label_column

if TYPE_CHECKING:
    from lbcore._results.fit import Fit


def reported_scale(fit: "Fit", exponentiate: bool) -> Callable[[Floats], Floats]:
    """Return what to apply to estimates and their limits."""
    if not check_flag("exponentiate", exponentiate):
        return lambda values: values
    if fit._ratio_name() is None:
        raise InputError(
            f"{fit._title()}: the estimates are not logarithms of ratios; leave exponentiate= out"
        )
    return np.errstate(over="ignore", under="ignore")(lambda values: np.exp(values))


def estimate_columns(fit: "Fit", level: float, exponentiate: bool = False) -> dict[str, Any]:
    """Return a value for each of `params.ravel()` under each heading."""
    n_repeats = math.prod(fit.params.shape[:-1])
    columns: dict[str, Any] = {}
    if fit.params.ndim == 2:
        columns["class"] = [label for label in fit._class_rows()[0] for _ in fit.names]
    columns["name"] = list(fit.names) * n_repeats
    shown = reported_scale(fit, exponentiate)
    numbers = {"estimate": shown(fit.params)}
    if fit.se is not None and fit.p_values is not None:
        lower, upper = np.moveaxis(shown(fit.conf_int(level=level)), -1, 0)
        numbers |= {"se": fit.se, fit._z_name: fit._z(), "p_value": fit.p_values}
        numbers |= {"lower": lower, "upper": upper}
    columns |= {heading: values.flatten() for heading, values in numbers.items()}
    marks = fit._marks()
    columns["status"] = [marks.get(name, "estimated") for name in columns["name"]]
    return columns


def to_frame(fit: "Fit", level: float, backend: str, exponentiate: bool) -> Any:
    """Return the columns as a frame of the named library."""
    return build_frame(estimate_columns(fit, level, exponentiate), backend)


def build_frame(columns: dict[str, Any], backend: str) -> Any:
    """Return any columns as a frame of the named library."""
    check_choice("backend", backend, ("pandas", "polars", "pyarrow"))
    library = import_extra(backend, f'to_frame(backend="{backend}")')
    build = library.table if backend == "pyarrow" else library.DataFrame
    labels = {h: label_column(columns[h], library) for h in ("key", "class") if h in columns}
    return build(columns | labels)
