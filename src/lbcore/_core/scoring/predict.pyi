from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def predict(
    parts: Sequence[Any],
    coef: NDArray[np.float64],
    intercept: NDArray[np.float64],
    offset: NDArray[np.float64] | None,
    link: str,
    threads: int,
) -> NDArray[np.float64]: ...
