from collections.abc import Sequence
from typing import Any

from lbcore._core.objectives.links import LinkKernels
from lbcore._core.runtime.arrays import Floats

def predict(
    parts: Sequence[Any],
    coef: Floats,
    intercept: Floats,
    offset: Floats | None,
    link: LinkKernels,
    threads: int,
) -> Floats: ...
