"""Ordinal regression, by cumulative links."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.objectives.ordinal import Ordinal
from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings, Options, check_choice
from lbcore._data.ordered import read_ordered, threshold_names
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._models.keys.fit import FALSE, FIT
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import Key, choice, require
from lbcore._models.layout import Layout
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response
from lbcore._results.ordinal import OrdinalFit

_LINKS = ("logit", "probit", "cloglog")


def _check_thresholds(fit: OrdinalFit) -> None:
    is_blank = fit.status == "invalid" or (fit.status == "max_iter" and not fit.params.any())
    require(is_blank or (np.diff(fit.thresholds) > 0).all(), "has thresholds that do not rise")


class _ThresholdLayout(Layout):
    """To the objective, the thresholds are intercepts; to the fit, there is none."""

    def __init__(self, n_classes: int) -> None:
        self.lead = n_classes - 2

    def fields(self) -> dict[str, Any]:
        return {"_has_intercept": False}


class OrdinalSpec(RegressionSpec):
    """The objective numbers the classes in their order."""

    name = "ordinal"
    fit_type = OrdinalFit
    # No fixed matrix bounds the curvature, and only a search keeps the thresholds in order.
    methods = ("auto", "newton")
    own_options = ("link",)
    keys = {
        "link": Key("link", choice(*_LINKS)),
        "classes": Key("classes", labels(2)),
    } | (FIT | {"has_intercept": Key("_has_intercept", FALSE)})
    checks = (_check_thresholds,)

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        link = _LINKS[0] if own.link is None else own.link
        check_choice("link", link, _LINKS)
        n_obs = data.n_obs
        codes, classes = read_ordered(data)
        if data.n_obs < n_obs:  # in a batch, the labels of a refused problem are not classes
            codes, classes = read_ordered(data)
        arguments = {"n_classes": len(classes), "link": link, "labels": codes.astype(np.float64)}
        fields = {"classes": classes, "link": link}
        return Response(arguments | {"offset": data.optional("offset")}, fields)

    def threshold_names(self, classes: Levels) -> tuple[str, ...]:
        return threshold_names(classes)

    def check_options(self, response: Response, options: Options) -> None:
        if not options.intercept:
            raise InputError(
                "the thresholds of an ordinal model are its intercepts, and cannot be left out; "
                "remove intercept=False, or a formula's 0 or -1"
            )
        n_thresholds = len(response.fields["classes"]) - 1
        if options.start is not None and not (np.diff(options.start[:n_thresholds]) > 0).all():
            raise InputError(
                f"start begins with {n_thresholds} thresholds, but they do not rise; make each "
                "greater than the one before"
            )

    def objective_type(self, options: Options) -> ObjectiveType:
        # As for R's clm, a sandwich's bread is the observed information.
        return partial(Ordinal, has_expected=options.cov == "expected")

    def layout(self, response: Response, options: Options) -> Layout:
        return _ThresholdLayout(len(response.fields["classes"]))

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        for k, label in enumerate(response.fields["classes"]):
            fault = f"y never has the class {label!r}, and all problems share their thresholds"
            yield response.arguments["labels"] == k, fault

    def outcome_kinds(self, response: Response) -> Array:
        return np.asarray(response.arguments["labels"])

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        return ("y",)

    def summarize(self, arguments: Mapping[str, Any]) -> tuple[str, Floats]:
        codes, weights = arguments["labels"].astype(np.intp), arguments["weights"]
        return arguments["link"], np.bincount(codes, weights, arguments["n_classes"]).astype(float)

    def merge(self, a: Any, b: Any) -> Any:
        return a[0], a[1] + b[1]

    def pseudo_observations(self, summary: tuple[str, Floats], has_offset: bool) -> dict[str, Any]:
        link, totals = summary
        return {
            "n_classes": len(totals),
            "link": link,
            "labels": np.arange(len(totals), dtype=np.float64),
            "weights": totals,
            "offset": np.zeros(len(totals)) if has_offset else None,
        }
