from lbcore._core.runtime.arrays import Array, Codes, Floats

class ApproximateCholesky:
    def __init__(
        self, starts: Array, nodes: Codes, weights: Floats, star_excess: Floats, excess: Floats
    ) -> None: ...
    def solve(self, table: Floats) -> None: ...
