import numpy as np
from numpy.typing import NDArray

from lbcore._core.design.base import Design
from lbcore._data.arrays import Floats

def own_units(design: Design, center: bool) -> Floats: ...
def impose_units(design: Design, units: Floats) -> None: ...
def group_sums(
    design: Design, weights: Floats, groups: NDArray[np.intp], n_groups: int
) -> Floats: ...
