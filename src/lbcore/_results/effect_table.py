"""The result of `marginal_effects`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from lbcore._data.arrays import Floats, read_only
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._results.frame import build_frame
from lbcore._results.inference import two_sided_p, two_sided_quantile
from lbcore._results.parameters import (
    report_parameters,
)
from lbcore._results.record import Record
from lbcore._results.summary import _aligned, _cells, _p_cell, _printable
from lbcore._types import (
    Backend,
)

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa


class MarginalEffects(Record):
    """Average effects on the mean, as a fit's ``marginal_effects`` returns them.

    Attributes
    ----------
    names : tuple of str
        A numeric column's name, or a factor's with a level in brackets.
    estimates : ndarray
        One for each name; for a model of several classes, a row of them for each of `classes`.
    se : ndarray or None
        Their standard errors; None if the fit has no covariance.
    classes : tuple or None
        The classes, if each has its own effects.

    Examples
    --------
    >>> import lbcore
    >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
    >>> fit = lbcore.fit_poisson("count ~ dose", table)
    >>> effects = fit.marginal_effects(table)
    >>> effects.names, effects.classes
    (('dose',), None)
    >>> effects.estimates.round(2), effects.se.round(2), effects.p_values.round(2)
    (array([4.39]), array([2.56]), array([0.09]))
    """

    names: tuple[str, ...]
    estimates: Floats
    se: Floats | None
    classes: Levels | None
    _t_freedom: int | None

    @property
    def p_values(self) -> Floats | None:
        """Two-sided Wald p-values, from Student's t if the fit's are.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> fit.marginal_effects([0, 1]).p_values.round(2)
        array([0.09])
        """
        return None if self.se is None else read_only(two_sided_p(self._z(), self._t_freedom))

    @report_parameters
    def conf_int(self, *, level: float = 0.95) -> Floats:
        """Return Wald intervals.

        Returns
        -------
        ndarray
            Laid out as `estimates`, with a last axis of (lower, upper).

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> fit.marginal_effects(table).conf_int().round(2)
        array([[-0.62,  9.41]])
        """
        if self.se is None:
            raise InputError("the fit has no covariance, and so no intervals; fit again with one")
        half_width = two_sided_quantile(level, self._t_freedom) * self.se
        return np.stack((self.estimates - half_width, self.estimates + half_width), axis=-1)

    @overload
    def to_frame(self, *, level: float = ..., backend: Literal["pandas"] = ...) -> pd.DataFrame: ...
    @overload
    def to_frame(self, *, level: float = ..., backend: Literal["polars"]) -> pl.DataFrame: ...
    @overload
    def to_frame(self, *, level: float = ..., backend: Literal["pyarrow"]) -> pa.Table: ...
    @report_parameters
    def to_frame(
        self, *, level: float = 0.95, backend: Backend = "pandas"
    ) -> pd.DataFrame | pl.DataFrame | pa.Table:
        """Return the effects as a table.

        Returns
        -------
        data frame
            A row for each effect, with its name, estimate, error, test and limits.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> fit.marginal_effects(table).to_frame()[["name", "estimate"]].round(2)
           name  estimate
        0  dose      4.39
        """
        columns: dict[str, Any] = {}
        if self.classes:
            columns["class"] = [label for label in self.classes for _ in self.names]
        columns["name"] = list(self.names) * len(self.classes or [None])
        return build_frame(columns | self._numbers(level), backend)

    def __repr__(self) -> str:
        labels = [f"{label}: {name}" for label in self.classes or () for name in self.names]
        columns = {"": list(map(_printable, labels or self.names))}
        headings = {"se": "std. error", "p_value": "p-value", "lower": "2.5%", "upper": "97.5%"}
        for name, values in self._numbers(0.95).items():
            cells = _cells(values, ".2f" if name in ("z", "t") else "#.5g")
            is_p = name == "p_value"
            columns[headings.get(name, name)] = list(map(_p_cell, values)) if is_p else cells
        table = _aligned([tuple(columns), *zip(*columns.values(), strict=True)])
        return "\n".join(["Average marginal effects", "", *table])

    def _z(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.estimates / (np.nan if self.se is None else self.se)

    def _numbers(self, level: float) -> dict[str, Floats]:
        numbers = {"estimate": self.estimates}
        if self.se is not None and (p_values := self.p_values) is not None:
            lower, upper = np.moveaxis(self.conf_int(level=level), -1, 0)
            numbers |= {"se": self.se, "z" if self._t_freedom is None else "t": self._z()}
            numbers |= {"p_value": p_values, "lower": lower, "upper": upper}
        return {heading: values.flatten() for heading, values in numbers.items()}
