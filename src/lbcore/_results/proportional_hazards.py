"""The result of a test of proportional hazards."""

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._results.record import Record
from lbcore._results.summary import _aligned, _cells, _p_cell, _printable


class ProportionalHazardsTest(Record):
    """A chi-squared test for each column in `names` (a factor is one), and one of all together.

    A statistic is NaN where the data cannot tell a change over time from a constant effect.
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
