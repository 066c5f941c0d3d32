from lbcore._core.design.base import Design
from lbcore._core.runtime.arrays import Array, Codes, Floats

def sort_by_group(design: Design, codes: Codes) -> Array: ...
def multiply_by_group(
    design: Design, order: Array, starts: Array, params: Floats, out: Floats
) -> None: ...
