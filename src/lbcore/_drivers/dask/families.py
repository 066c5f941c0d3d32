"""What differs between models: how a partition's response is read, and its null model's sums."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.objectives.binomial import Binomial, Logistic, Probit
from lbcore._data.arrays import Floats, take
from lbcore._data.data import FitData
from lbcore._data.options import Options
from lbcore._drivers.single import Model
from lbcore._models import binomial, cox, multinomial, poisson
from lbcore._results.binary import LogisticFit, ProbitFit
from lbcore._results.cox import CoxFit
from lbcore._results.multinomial import MultinomialFit
from lbcore._results.poisson import PoissonFit


class Family:
    """A model, and how a few made-up rows come to have the same null model as the data."""

    methods: Sequence[str]
    matrix_y = False

    def labelled(self, given: Mapping[str, Any]) -> tuple[str, ...]:
        """Name the arguments whose labels all partitions must code alike."""
        return ()

    def read(self, data: FitData, given: Mapping[str, Any], options: Options) -> Model:
        """Read a partition's response. `given` has its blocks and the model's own options."""
        raise NotImplementedError

    def summarize(self, rows: Mapping[str, Any]) -> Any:
        """Reduce the objective's arguments, with weights, on a partition's rows in use."""
        raise NotImplementedError

    def merge(self, a: Any, b: Any) -> Any:
        """Join two summaries."""
        return a + b

    def pseudo_observations(self, summary: Any, has_offset: bool) -> dict[str, Any]:
        """Return the objective's arguments for the made-up rows."""
        raise NotImplementedError


class _Binomial(Family):
    def __init__(self, objective: type[Binomial], methods: Sequence[str]) -> None:
        self.objective, self.methods = objective, methods

    def labelled(self, given: Mapping[str, Any]) -> tuple[str, ...]:
        return ("y",) if given["trials"] is None else ()

    def read(self, data: FitData, given: Mapping[str, Any], options: Options) -> Model:
        return binomial.binomial_model(self.objective, data, given["positive"])

    def summarize(self, rows: Mapping[str, Any]) -> Floats:
        weights, trials = rows["weights"], rows.get("trials", 1)
        terms = trials - rows["y"], rows["y"], trials * rows.get("offset", 0)
        return np.array([np.sum(weights * term) for term in terms])

    def pseudo_observations(self, summary: Floats, has_offset: bool) -> dict[str, Any]:
        offset = np.full(2, summary[2] / summary[:2].sum()) if has_offset else None
        return {"y": np.array([0.0, 1.0]), "weights": summary[:2], "offset": offset}


class _Poisson(Family):
    methods = poisson.POISSON_METHODS

    def read(self, data: FitData, given: Mapping[str, Any], options: Options) -> Model:
        return poisson.poisson_model(data)

    def summarize(self, rows: Mapping[str, Any]) -> Floats:
        """The weight, the count and the log of the exposure."""
        weights, offset = rows["weights"], rows.get("offset", 0.0)
        log_exposure = np.max(offset) + np.log(np.sum(weights * np.exp(offset - np.max(offset))))
        return np.array([weights.sum(), np.sum(weights * rows["y"]), log_exposure])

    def merge(self, a: Floats, b: Floats) -> Floats:
        return np.append(a[:2] + b[:2], np.logaddexp(a[2], b[2]))

    def pseudo_observations(self, summary: Floats, has_offset: bool) -> dict[str, Any]:
        weight, count, log_exposure = summary[:, None]
        offset = log_exposure - np.log(weight) if has_offset else None
        return {"y": count / weight, "weights": weight, "offset": offset}


class _Multinomial(Family):
    methods = multinomial.MULTINOMIAL_METHODS
    matrix_y = True

    def labelled(self, given: Mapping[str, Any]) -> tuple[str, ...]:
        return ("y",)

    def read(self, data: FitData, given: Mapping[str, Any], options: Options) -> Model:
        response, classes = multinomial.read_response(data, given["y"])
        return multinomial.multinomial_model(data, response, classes, given["reference"], options)

    def summarize(self, rows: Mapping[str, Any]) -> Any:
        if "counts" in rows:
            return np.sum(rows["weights"][:, None] * rows["counts"], axis=0)
        return np.bincount(rows["labels"].astype(np.intp), rows["weights"], rows["n_classes"])

    def pseudo_observations(self, summary: Floats, has_offset: bool) -> dict[str, Any]:
        n_classes = len(summary)
        return {
            "n_classes": n_classes,
            "labels": np.arange(n_classes, dtype=np.float64),
            "weights": summary,
            "offset": np.zeros((n_classes, n_classes)) if has_offset else None,
        }


class _Events(NamedTuple):
    keys: Any  # the distinct pairs of stratum and event time
    counts: Floats
    n_strata: int
    ties: str


class _Cox(Family):
    methods = cox.COX_METHODS

    def labelled(self, given: Mapping[str, Any]) -> tuple[str, ...]:
        return ("strata",)

    def read(self, data: FitData, given: Mapping[str, Any], options: Options) -> Model:
        return cox.cox_model(data, given["ties"])

    def summarize(self, rows: Mapping[str, Any]) -> _Events:
        strata = rows.get("strata", 0)
        keys, counts = np.unique(
            ordered_pairs(strata, rows["time"])[rows["event"] != 0], return_counts=True
        )
        return _Events(keys, counts.astype(np.float64), int(np.max(strata)) + 1, rows["ties"])

    def merge(self, a: _Events, b: _Events) -> _Events:
        keys, places = np.unique(np.append(a.keys, b.keys), return_inverse=True)
        counts = np.bincount(places, np.append(a.counts, b.counts)).astype(np.float64)
        return _Events(keys, counts, max(a.n_strata, b.n_strata), a.ties)

    def pseudo_observations(self, summary: _Events, has_offset: bool) -> dict[str, Any]:
        before_all = ordered_pairs(np.arange(summary.n_strata), np.full(summary.n_strata, -np.inf))
        keys = np.append(summary.keys, before_all)
        counts = np.append(summary.counts, np.zeros(summary.n_strata)).astype(np.intp)
        return {
            "time": keys.imag.copy(),
            "event": (counts > 0).astype(np.float64),
            "strata": keys.real.astype(np.int32),
            "ties": summary.ties,
            "weights": np.zeros(len(keys)),
            "counts": counts,
        }


def ordered_pairs(first: Any, second: Floats) -> Any:
    """Return complex numbers, which NumPy sorts and searches by one part and then the other."""
    pairs = np.empty(len(second), np.complex128)
    pairs.real, pairs.imag = first, second
    return pairs


def rows_in_use(model: Model, data: FitData) -> dict[str, Any]:
    """Return the objective's arguments that are not None, and the weights, on the rows in use."""
    arguments = model.arguments | {"weights": data.optional("weights")}
    return {"weights": np.ones(data.n_obs)} | {
        name: take(value, data.rows) if isinstance(value, np.ndarray) else value
        for name, value in arguments.items()
        if value is not None
    }


FAMILIES: dict[type, Family] = {
    LogisticFit: _Binomial(Logistic, binomial.LOGISTIC_METHODS),
    ProbitFit: _Binomial(Probit, binomial.PROBIT_METHODS),
    PoissonFit: _Poisson(),
    MultinomialFit: _Multinomial(),
    CoxFit: _Cox(),
}
