from lbcore._core.objectives.families import Family
from lbcore._core.objectives.links import LinkKernels
from lbcore._core.runtime.arrays import Floats

class Pair:
    def __init__(self, family: Family, link: LinkKernels, composes: bool = False) -> None: ...
    def rows(
        self, eta: Floats, y: Floats, weight: Floats, is_exact: bool = False
    ) -> tuple[float, Floats]: ...
