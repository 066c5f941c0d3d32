from lbcore._core.design.base import Design
from lbcore._core.runtime.arrays import Array

class DenseDesign(Design):
    def __init__(self, arrays: list[Array], n_rows: int, intercept: bool) -> None: ...
