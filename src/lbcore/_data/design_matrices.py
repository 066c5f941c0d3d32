"""Matrices made by formulaic or patsy, whose first column is an intercept."""

from typing import Any

import numpy as np

from lbcore._data.arrays import is_instance
from lbcore._data.frames import Frame, as_frame
from lbcore._data.sparse import is_sparse


def intercept_first(X: Any) -> tuple[str, ...]:
    """Return the names of X's columns if the first is such a library's intercept; else nothing."""
    if is_instance(X, "pandas", "DataFrame") or is_instance(X, "dask.dataframe", "DataFrame"):
        names = X.columns  # a frame loses their marks when its rows are chosen
    else:
        spec = getattr(X, "model_spec", None)
        names = getattr(spec or getattr(X, "design_info", None), "column_names", ())
    is_first = len(names) and isinstance(names[0], str) and names[0] == "Intercept"
    return tuple(map(str, names)) if is_first else ()


def without_intercept(X: Any, names: tuple[str, ...]) -> Any:
    """Return X less its first column, unless that holds anything but ones."""
    if is_sparse(X):
        return X[:, 1:] if (X[:, [0]].toarray() == 1).all() else X
    if is_instance(X, "dask.dataframe", "DataFrame"):
        return X.iloc[:, 1:] if (X.iloc[:, 0] == 1).all().compute() else X
    whole = as_frame(X, "X") or Frame(len(X), names, np.asarray(X).T.__getitem__, "X")
    ones = whole.vector(0)
    if ones.levels is not None or ones.masked is not None or not (ones.values == 1).all():
        return X
    return whole._replace(names=whole.names[1:], fetch=lambda j: whole.fetch(j + 1))
