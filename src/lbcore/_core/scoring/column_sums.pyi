from collections.abc import Sequence
from typing import Any

from lbcore._core.runtime.arrays import Floats

def column_sums(parts: Sequence[Any], vectors: Floats) -> Floats: ...
