from lbcore._core.design.base import Design
from lbcore._core.design.dense import DenseDesign
from lbcore._core.runtime.arrays import Floats, Rows

class CandidateReader:
    def __init__(
        self,
        design: Design,
        n_table_rows: int,
        rows: Rows,
        frequencies: Floats | None,
        missing: str,
        code: int | None,
    ) -> None: ...
    def turn_to(self, block: DenseDesign, first_problem: int) -> None: ...
