"""The residuals of a response from its mean."""

from itertools import accumulate, pairwise

import numpy as np

from lbcore._core.objectives import row_misfit
from lbcore._core.objectives.links import IDENTITY
from lbcore._core.scoring.predict import predict
from lbcore._data.arrays import Floats, take
from lbcore._data.options import check_choice
from lbcore._models.problem import Problem
from lbcore._results.fit import Fit

_KINDS = ("deviance", "pearson", "working", "response", "partial")


def residuals(fit: Fit, problem: Problem, kind: str | None) -> Floats:
    """Return residuals by the table's rows, with NaN for those that are not in use."""
    data, by_class = problem.data, bool(fit._predicted_classes())
    kinds = ("response",) if by_class else _KINDS
    kind = kinds[0] if kind is None else kind
    check_choice("kind", kind, kinds)
    values = _of_classes(fit, problem) if by_class else _of_one_mean(fit, problem, kind)
    if data.rows is None:
        return values
    result = np.full((data.table.n_rows, *values.shape[1:]), np.nan)
    result[data.rows] = values
    return result


def linear_predictors(fit: Fit, problem: Problem) -> Floats:
    """Return the one linear predictor of each row in use."""
    offset = problem.response.arguments["offset"]
    return _finite(problem, _scores(problem, fit.coef, fit.intercept, offset)[:, 0])


def _of_one_mean(fit: Fit, problem: Problem, kind: str) -> Floats:
    """As in R, successes are taken as shares, with their trials among the weights."""
    arguments, rows = problem.response.arguments, problem.data.rows
    family, link = problem.spec.row_kernels()
    weights, trials = (
        1 if values is None else take(values, rows)
        for values in (problem.data.optional("weights"), arguments.get("trials"))
    )
    y = take(arguments["y"], rows) / trials
    eta = linear_predictors(fit, problem)
    with np.errstate(all="ignore"):  # on new rows the link may have no mean
        if kind in ("working", "partial"):
            slope, expected = row_misfit.slopes(family, link, eta, y)
            working: Floats = slope / expected
            return working if kind == "working" else working[:, None] + _terms(fit, problem)
        means = predict([eta[:, None]], np.ones((1, 1)), np.zeros(1), None, link, 1)
        response: Floats = y - means[:, 0]
        if kind == "response":
            return response
        if kind == "pearson":
            slope, expected = row_misfit.slopes(family, link, eta, y)
            squares = np.where(slope == 0, 0, slope * (slope / expected))
        else:
            squares = np.maximum(row_misfit.deviances(family, link, eta, y), 0)
        scaled: Floats = np.copysign(np.sqrt(weights * trials * squares), response)
        return scaled


def _terms(fit: Fit, problem: Problem) -> Floats:
    """Each term's part of the linear predictor, about its mean if there is an intercept."""
    coef = np.zeros((len(fit._schema.terms), len(fit.coef)))
    for row, ends in zip(coef, pairwise([0, *accumulate(fit._schema.terms.values())]), strict=True):
        row[slice(*ends)] = fit.coef[slice(*ends)]
    parts = _scores(problem, coef, np.zeros(len(coef)), None)
    if not fit._has_intercept:
        return parts
    given = problem.data.optional("frequencies")
    copies = None if given is None else take(given, problem.data.rows)
    centred: Floats = parts - np.average(parts, axis=0, weights=copies)
    return centred


def _of_classes(fit: Fit, problem: Problem) -> Floats:
    """Each class's share of the row less its probability."""
    data, n_classes = problem.data, len(fit._predicted_classes())
    if data.vector("y").values.ndim == 2:
        counts = take(data.numbers("y"), data.rows)
        shares = counts / counts.sum(axis=1, keepdims=True)
    else:
        shares = take(data.labels("y").codes, data.rows)[:, None] == np.arange(n_classes)
    linear = _finite(problem, _scores(problem, fit.coef, fit.intercept, data.optional("offset")))
    result: Floats = shares - fit._means(linear.T).T
    return result


def _scores(
    problem: Problem, coef: Floats, intercept: float | Floats, offset: Floats | None
) -> Floats:
    """The rows in use, by the rows of `coef`."""
    table, coef = problem.data.table, np.array(coef, ndmin=2)
    parts = table.parts
    if not len(coef):
        return np.empty((problem.data.n_obs, 0))
    if not coef.size:  # the core counts the rows from the parts
        parts, coef = (np.zeros((table.n_rows, 1), np.uint8),), np.zeros((len(coef), 1))
    intercepts, threads = np.array(intercept, ndmin=1), problem.options.threads
    return take(predict(parts, coef, intercepts, offset, IDENTITY, threads), problem.data.rows)


def _finite(problem: Problem, scores: Floats) -> Floats:
    if np.isnan(scores).any():
        problem.data.table.raise_for_nonfinite(problem.data.rows)
    return scores
