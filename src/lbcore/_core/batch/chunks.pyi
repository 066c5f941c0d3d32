from lbcore._core.batch.fitter import Fitter
from lbcore._core.runtime.arrays import Array
from lbcore._core.runtime.threads import ThreadPool

def fit_chunks(pool: ThreadPool, fitters: list[Fitter], problems: Array, bounds: Array) -> None: ...
