from lbcore._core.batch.fitter import Fitter
from lbcore._core.runtime.threads import Team
from lbcore._data.arrays import Array

def fit_chunks(team: Team, fitters: list[Fitter], problems: Array, bounds: Array) -> None: ...
