"""Wald's tests of a linear hypothesis, and of every term."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.frames import check_order, labels_of
from lbcore._data.options import finite_numbers
from lbcore._errors import InputError, listing
from lbcore._results.frame import build_frame
from lbcore._results.parameters import (
    report_parameters,
)
from lbcore._results.record import Record
from lbcore._results.summary import _aligned, _cells, _p_cell, _printable
from lbcore._results.term_tests import term_positions, term_tests, wald
from lbcore._types import (
    Backend,
)

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    from lbcore._results.fit import Fit


class WaldTest(Record):
    """The result of a fit's ``wald_test``.

    Attributes
    ----------
    statistic : float
        Chi-squared, or F.
    df : int
        The number of independent restrictions.
    p_value : float
        The chance of so large a statistic if the restrictions hold.
    residual_df : int or None
        In an F test, the second degrees of freedom; None in a chi-squared test.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
    >>> test = fit.wald_test("site")
    >>> round(test.statistic, 2), test.df, round(test.p_value, 3), test.residual_df
    (4.39, 2, 0.112, None)
    """

    statistic: float
    df: int
    p_value: float
    residual_df: int | None = None

    def __repr__(self) -> str:
        name, df = "chi-squared", f"{self.df}"
        if self.residual_df is not None:
            name, df = "F", f"{self.df} and {self.residual_df}"
        return f"<Wald test: {name} {self.statistic:.6g}, df {df}, p-value {self.p_value:.4g}>"


class TermTests(Record):
    """A Wald test of each term, as a fit's ``test_terms`` returns them.

    Attributes
    ----------
    names : tuple of str
        The terms.
    statistics : ndarray
        Chi-squared, or F. A term that is wholly aliased, or has an infinite coefficient, has NaN.
    df : tuple of int
        The number of coefficients tested in each; 0 where the statistic is NaN.
    p_values : ndarray
        Their p-values.
    residual_df : int or None
        In F tests, the second degrees of freedom; None in chi-squared tests.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
    >>> tests = fit.test_terms()
    >>> tests.names, tests.df, tests.residual_df
    (('site',), (2,), None)
    >>> tests.statistics.round(2), tests.p_values.round(3)
    (array([4.39]), array([0.112]))
    """

    names: tuple[str, ...]
    statistics: Floats
    df: tuple[int, ...]
    p_values: Floats
    residual_df: int | None = None

    @overload
    def to_frame(self, *, backend: Literal["pandas"] = ...) -> pd.DataFrame: ...
    @overload
    def to_frame(self, *, backend: Literal["polars"]) -> pl.DataFrame: ...
    @overload
    def to_frame(self, *, backend: Literal["pyarrow"]) -> pa.Table: ...
    @report_parameters
    def to_frame(self, *, backend: Backend = "pandas") -> pd.DataFrame | pl.DataFrame | pa.Table:
        """Return the tests as a table.

        Returns
        -------
        data frame
            A row for each term, with its name, statistic, degrees of freedom and p-value.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"site": list("aabbcc")}, [1, 3, 5, 7, 2, 4])
        >>> fit.test_terms().to_frame().round(3)
           name  statistic  df  p_value
        0  site      4.385   2    0.112
        """
        columns = {"name": list(self.names), "statistic": self.statistics.copy()}
        return build_frame(
            columns | {"df": list(self.df), "p_value": self.p_values.copy()}, backend
        )

    def __repr__(self) -> str:
        columns = (
            map(_printable, self.names),
            _cells(self.statistics, ".3f"),
            map(str, self.df),
            map(_p_cell, self.p_values.tolist()),
        )
        header = ("", "chi-squared" if self.residual_df is None else "F", "df", "p-value")
        return "\n".join(
            ["Wald tests of terms", "", *_aligned([header, *zip(*columns, strict=True)])]
        )


def all_term_tests(fit: Fit) -> TermTests:
    """Test each term, given all the others."""
    fit._required_se("Wald tests")
    tests = dict(term_tests(fit, least=1))
    return TermTests(
        names=tuple(tests),
        statistics=np.array([test.statistic for test in tests.values()]),
        df=tuple(test.df for test in tests.values()),
        p_values=np.array([test.p_value for test in tests.values()]),
        residual_df=fit._t_freedom(),
    )


def wald_test(fit: Fit, hypothesis: Any, value: Any) -> WaldTest:
    """Test that a matrix times the parameters equals `value`."""
    se = fit._required_se("Wald tests").ravel()
    assert fit.cov is not None
    matrix, values = _read_hypothesis(fit, hypothesis, se), finite_numbers("value", value)
    if values.shape not in ((), (len(matrix),)):
        raise InputError(
            f"value has shape {values.shape}; pass one number, or one for each of the "
            f"{len(matrix)} restrictions"
        )
    used = np.flatnonzero(matrix.any(axis=0))
    if blank := [fit._row_labels()[j] for j in used[np.isnan(se[used])]]:
        raise InputError(
            f"hypothesis involves {listing(blank)}, without a standard error (see summary()); "
            "leave that out, or use likelihood_ratio_test"
        )
    matrix = matrix[:, used]
    differences = matrix @ fit.params.flat[used] - values
    cov = matrix @ fit.cov[np.ix_(used, used)] @ matrix.T
    varies = cov.diagonal() > 0
    test = wald(differences[varies], cov[np.ix_(varies, varies)], fit._t_freedom())
    if not test.df:
        raise InputError("hypothesis restricts nothing that was estimated; name a coefficient")
    if not test.is_complete or differences[~varies].any():
        raise InputError(
            "the restrictions contradict each other, or are more than the covariance can test "
            "(as with few clusters); pass fewer"
        )
    return WaldTest(
        statistic=test.statistic, df=test.df, p_value=test.p_value, residual_df=fit._t_freedom()
    )


def _read_hypothesis(fit: Fit, hypothesis: Any, se: Floats) -> Floats:
    items = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    is_flat = isinstance(items, list | tuple) or getattr(items, "ndim", 0) == 1
    if is_flat and all(isinstance(item, str) for item in items):
        positions = _positions(fit, list(map(str, items)), se)
        matrix = np.zeros((len(positions), len(se)))
        matrix[range(len(positions)), positions] = 1
        return matrix
    check_order("hypothesis", labels_of(hypothesis, "hypothesis"), fit._row_labels())
    matrix = np.atleast_2d(finite_numbers("hypothesis", hypothesis))
    if matrix.shape[1:] != se.shape:
        raise InputError(
            f"hypothesis has shape {matrix.shape}; pass names, or a matrix with a column for each "
            f"of the {len(se)} parameters: {listing(fit._row_labels())}"
        )
    return matrix


def _positions(fit: Fit, names: list[str], se: Floats) -> list[int]:
    """A term stands for its coefficients, and a coefficient's name for that of every class."""
    width, aliased = len(fit.names), set(fit.aliased)
    known = {name: list(own) for name, own in term_positions(fit).items()}
    known |= {name: list(range(j, len(se), width)) for j, name in enumerate(fit.names)}
    known |= {label: [j] for j, label in enumerate(fit._row_labels())}
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"hypothesis names {listing(unknown)}, but the fit has no such coefficient or term; "
            f"use {listing(list(known))}, or pass a matrix"
        )
    all_names = fit.names
    return [
        j
        for name in names
        for j in [j for j in known[name] if se[j] and all_names[j % width] not in aliased]
        or known[name]
    ]
