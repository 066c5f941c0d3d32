from lbcore._core.runtime.arrays import Floats
from lbcore._core.runtime.threads import ThreadPool

def simplex_step(
    hessian: Floats,
    slopes: Floats,
    weights: Floats,
    scale: float,
    pool: ThreadPool,
) -> Floats: ...
