from numpy.typing import ArrayLike

from lbcore._core.runtime.arrays import Floats

def f_tail(statistic: ArrayLike, top: float, bottom: ArrayLike) -> Floats: ...
