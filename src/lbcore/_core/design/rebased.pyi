from lbcore._core.design.base import Design
from lbcore._core.design.basis import Basis

class RebasedDesign(Design):
    def __init__(self, base: Design, basis: Basis) -> None: ...
