from lbcore._core.batch.fitter import Fitter
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Array

def fit_chunks(pool: ThreadPool, fitters: list[Fitter], problems: Array, bounds: Array) -> None: ...
