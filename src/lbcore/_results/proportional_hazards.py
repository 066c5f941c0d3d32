"""The result of a test of proportional hazards."""

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._results.record import Record
from lbcore._results.summary import _aligned, _cells, _p_cell, _printable


class ProportionalHazardsTest(Record):
    """Chi-squared tests that a Cox fit's coefficients do not change with time.

    Attributes
    ----------
    names : tuple of str
        The terms tested. A factor is tested as a whole.
    statistics : ndarray
        One for each; NaN where the data cannot tell a change over time from a constant effect.
    df : tuple of int
        Their degrees of freedom.
    p_values : ndarray
        Their p-values.
    global_statistic : float
        The statistic for all the terms together.
    global_df : int
        Its degrees of freedom.
    global_p_value : float
        Its p-value.
    transform : str
        The scale of time along which a change was sought.

    Examples
    --------
    >>> import lbcore
    >>> rows = [0, 1, 0, 0, 1, 1], [2, 3, 5, 8, 9, 12], [1, 1, 1, 1, 1, 0]
    >>> fit = lbcore.fit_cox(*rows)
    >>> test = fit.test_proportional_hazards(*rows)
    >>> test.names, test.statistics.round(2), test.df, test.p_values.round(2), test.transform
    (('x0',), array([0.47]), (1,), array([0.49]), 'km')
    >>> round(test.global_statistic, 2), test.global_df, round(test.global_p_value, 2)
    (0.47, 1, 0.49)
    """

    names: tuple[str, ...]
    statistics: Floats
    df: tuple[int, ...]
    p_values: Floats
    global_statistic: float
    global_df: int
    global_p_value: float
    transform: str

    def __repr__(self) -> str:
        columns = (
            [*map(_printable, self.names), "(global)"],
            _cells(np.append(self.statistics, self.global_statistic), ".3f"),
            map(str, (*self.df, self.global_df)),
            map(_p_cell, (*self.p_values.tolist(), self.global_p_value)),
        )
        table = _aligned([("", "chi-squared", "df", "p-value"), *zip(*columns, strict=True)])
        return "\n".join([f"Test of proportional hazards (transform {self.transform})", "", *table])
