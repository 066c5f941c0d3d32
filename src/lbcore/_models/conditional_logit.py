"""Conditional logistic regression."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from lbcore._core.objectives.conditional.logit import ConditionalLogit
from lbcore._data import matched
from lbcore._data.arrays import Array, Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings, Options
from lbcore._data.responses import read_binary
from lbcore._models.keys.fit import FALSE, FIT
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import COUNT, Key, require
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response
from lbcore._results.conditional_logit import NEEDS_A_SET, ConditionalLogitFit


def _check_counts(fit: Any) -> None:
    require(fit.n_sets or not fit.converged or fit.aliased == fit.names, "has no sets")
    require(fit.n_events <= fit.n_obs, "has more cases than rows")


class ConditionalLogitSpec(RegressionSpec):
    """Its pseudo-observations are one pair, with an offset so that their value is not used."""

    name = "conditional_logit"
    fit_type = ConditionalLogitFit
    methods = ("auto", "lb", "lb-scalar", "newton", "newton-plain")
    refusals = MappingProxyType(
        {
            "scorer": NEEDS_A_SET,
            "onnx": NEEDS_A_SET,
            "estimator": "scikit-learn splits and scores rows one by one, and so would break sets",
        }
    )
    own_options = ("strata", "positive")
    statistics = ("n_events", "n_sets", "n_sets_dropped")
    keys = FIT | {
        "has_intercept": Key("_has_intercept", FALSE),
        "classes": Key("classes", labels(2, 2)),
        **{name: Key(name, COUNT) for name in statistics},
    }
    checks = (_check_counts,)
    absorbs_intercept = True
    separable_rows = False
    set_argument = "strata"

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        codes, (y, classes) = matched.read_sets(data), read_binary(data, own.positive)
        data.require(matched.has_contrast(codes, y), matched.NO_CONTRAST)
        matched.require_whole_sets(data, codes)
        if "frequencies" in data:
            matched.require_room_for_copies(data, codes)
        arguments = {"y": y, "strata": codes, "offset": data.optional("offset")}
        return Response(arguments, {"classes": classes})

    def objective_type(self, options: Options) -> ObjectiveType:
        return ConditionalLogit

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        arguments = response.arguments
        yield matched.in_contrast(arguments["strata"], arguments["y"]), matched.NO_CONTRAST

    def outcome_kinds(self, response: Response) -> Array:
        return next(self.requirements(response))[0]

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        return ("y",)

    def summarize(self, arguments: Mapping[str, Any]) -> Array:
        return matched.count_sets(arguments["strata"], arguments["y"], arguments.get("frequencies"))

    def summary_fields(self, summary: Array) -> dict[str, Any]:
        return dict(zip(self.statistics, summary.tolist(), strict=True))

    def pseudo_observations(self, summary: Array, has_offset: bool) -> dict[str, Any]:
        pair = {"y": np.array([1.0, 0.0]), "strata": np.zeros(2, np.int32)}
        return pair | {"offset": np.zeros(2), "weights": np.ones(2)}
