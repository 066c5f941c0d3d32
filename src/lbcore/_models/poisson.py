"""Poisson regression."""

from collections.abc import Iterator

import numpy as np

from lbcore._core.objectives.families import POISSON
from lbcore._data.arrays import Mask, take
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings
from lbcore._data.responses import read_counts
from lbcore._models.glm import GLMSpec
from lbcore._models.keys.fit import FIT
from lbcore._models.keys.values import FLAG, NUMBER, Key
from lbcore._models.spec import Response
from lbcore._results.poisson import PoissonFit


class PoissonSpec(GLMSpec):
    name = "poisson"
    fit_type = PoissonFit
    family = POISSON
    methods = ("auto", "alb", "calb", "newton", "newton-plain")
    own_options = ("exposure",)
    statistics = ("deviance", "pearson")
    keys = {
        "has_exposure": Key("_has_exposure", FLAG),
        "deviance": Key("deviance", NUMBER),
        "pearson": Key("_pearson", NUMBER),
    } | FIT
    has_series = True

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        """The exposure is folded into the offset."""
        counts = read_counts(data)
        complaint = "y has no events: every count in the rows used is 0; a fit needs one"
        data.require(take(counts, data.rows).any(), complaint)
        offset = data.optional("offset")
        if "exposure" in data:
            with np.errstate(divide="ignore", invalid="ignore"):  # in rows that are left out
                log_exposure = np.log(data.numbers("exposure"))
                offset = log_exposure if offset is None else offset + log_exposure
        return Response({"y": counts, "offset": offset}, {"_has_exposure": "exposure" in data})

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        yield response.arguments["y"] != 0, "y has no events: every count is 0; a fit needs one"
