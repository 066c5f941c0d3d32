from lbcore._core.design.base import Design
from lbcore._core.runtime.arrays import Floats

class BorderedDesign(Design):
    def __init__(self, base: Design, column: Floats) -> None: ...
