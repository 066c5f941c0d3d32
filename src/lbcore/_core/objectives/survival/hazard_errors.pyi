from lbcore._core.objectives.cox import Cox
from lbcore._core.runtime.arrays import Floats, Mask

def hazard_errors(objective: Cox, shares: Floats, is_knot: Mask) -> tuple[Floats, Floats]: ...
