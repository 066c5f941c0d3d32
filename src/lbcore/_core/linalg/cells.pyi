from lbcore._core.runtime.arrays import Array, Codes, Floats
from lbcore._core.runtime.threads import ThreadPool

class Cells:
    starts: Array
    others: Codes
    weights: Floats
    n_codes: int
    def __init__(self, starts: Array, others: Codes, n_codes: int) -> None: ...
    def sweep(
        self,
        pool: ThreadPool,
        inverse: Floats | None,
        v: Floats | None,
        means: Floats | None,
        out: Floats | None,
    ) -> None: ...

class Links:
    cells: Cells
    levels: Array
    def __init__(self, source: Cells, factor: int, keeps_all: bool = False) -> None: ...
    def merge_weights(self) -> None: ...
    def add_diagonal(
        self, inverse: Floats, ridge: Floats, alone: Floats, linked: Floats
    ) -> None: ...
