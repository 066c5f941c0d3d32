from lbcore._core.design.base import Design
from lbcore._inputs.arrays import Floats

class BorderedDesign(Design):
    def __init__(self, base: Design, column: Floats) -> None: ...
