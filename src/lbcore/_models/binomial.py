"""Logistic and probit regression."""

from collections.abc import Iterator
from functools import partial

from lbcore._core.objectives.families import Family, bernoulli
from lbcore._core.objectives.firth.logistic import FirthLogistic
from lbcore._core.objectives.glm import GLM
from lbcore._data.arrays import Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings, Options
from lbcore._data.responses import read_binary
from lbcore._models.glm import GLMSpec, both_outcomes
from lbcore._models.keys.fit import FIRTH, FIT
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import Key
from lbcore._models.spec import ObjectiveType, Response
from lbcore._results.binary import LogisticFit, ProbitFit


class _BinomialSpec(GLMSpec):
    methods: tuple[str, ...] = ("auto", "lb", "lb-scalar", "newton", "newton-plain")
    own_options: tuple[str, ...] = ("trials", "positive")
    keys = {"classes": Key("classes", labels(2, 2))} | FIT
    has_series = True

    def family(self) -> Family:
        return bernoulli()

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        successes, classes = read_binary(data, own.positive)
        others = {name: data.optional(name) for name in ("trials", "offset")}
        return Response({"y": successes, **others}, {"classes": classes})

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        return both_outcomes(response)

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        return () if "trials" in data else ("y",)


class LogisticSpec(_BinomialSpec):
    name = "logistic"
    fit_type = LogisticFit
    methods = (*_BinomialSpec.methods, "jj", "cubic")
    own_options = (*_BinomialSpec.own_options, "firth")
    keys = _BinomialSpec.keys | FIRTH

    def objective_type(self, options: Options) -> ObjectiveType:
        return partial(
            FirthLogistic if options.firth else GLM, family=self.family(), link=self.link
        )


class ProbitSpec(_BinomialSpec):
    name = "probit"
    fit_type = ProbitFit
