from lbcore._core.batch.fitter import Fitter
from lbcore._core.team import Team
from lbcore._inputs.arrays import Array

def fit_chunks(team: Team, fitters: list[Fitter], problems: Array, bounds: Array) -> None: ...
