"""Poisson regression."""

from collections.abc import Iterator

from lbcore._core.objectives.families import Family, poisson
from lbcore._data.arrays import Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings
from lbcore._data.responses import read_counts, read_offset, require_events
from lbcore._models.glm import GLMSpec, some_events
from lbcore._models.keys.fit import FIT, MISFIT
from lbcore._models.spec import Response
from lbcore._results.glm import PoissonFit


class PoissonSpec(GLMSpec):
    name = "poisson"
    fit_type = PoissonFit
    methods = ("auto", "alb", "calb", "newton", "newton-plain")
    own_options = ("exposure",)
    statistics = ("deviance", "pearson")
    keys = MISFIT | FIT
    has_series = True

    def family(self) -> Family:
        return poisson()

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        arguments = {"y": read_counts(data), "offset": read_offset(data)}
        require_events(data)
        return Response(arguments, {"_has_exposure": "exposure" in data})

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        return some_events(response)
