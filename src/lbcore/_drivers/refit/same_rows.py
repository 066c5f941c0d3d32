"""The problem that rows pose to a finished fit, and the check that they are its own."""

import math
from typing import Any

from lbcore._data.data import FitData
from lbcore._data.fitted_rows import read_for_fit
from lbcore._data.formula.arguments import fetch_columns, named_columns, with_responses
from lbcore._data.formula.source import Source
from lbcore._data.formula.syntax import parse
from lbcore._data.frames import as_frame
from lbcore._data.options import ModelSettings, Settings, read_options
from lbcore._data.scoring import formula_strata
from lbcore._errors import InputError
from lbcore._models.problem import Problem, new_problem
from lbcore._models.registry import spec_of
from lbcore._results.fit import Fit


def problem_of(
    fit: Fit, X: Any, rows: dict[str, Any], own: ModelSettings, missing: str, threads: int | None
) -> Problem:
    """Return the fit's model, with its ridge, on these rows."""
    spec, data = spec_of(fit).held_at(fit), read_for_fit(X, fit._schema, missing, rows)
    settings = Settings(fit._n_intercepts > 0, cov=None, threads=threads)
    options = read_options(
        fit._schema,
        settings,
        methods=spec.methods,
        firth=own.firth,
        absorbs_intercept=spec.absorbs_intercept,
    )
    options = options._replace(l2=fit._l2, cov="expected" if fit._cov_kind == "expected" else None)
    return new_problem(spec, data, options, spec.read_response(data, own))


def formula_rows(fit: Fit, X: Any, rows: dict[str, Any]) -> dict[str, Any]:
    """After a fit by formula, find in X the arguments that are left out or name a column."""
    formula = fit._schema.formula
    if formula is None or (frame := as_frame(X, "X")) is None:
        return rows
    spec, source = spec_of(fit), Source(frame)
    rows = rows | fetch_columns(named_columns(rows, source), source)
    if "strata" in rows and rows["strata"] is None:
        rows["strata"] = formula_strata(X, fit._schema)
    if any(rows[name] is not None for name in spec.responses):
        return rows
    accepted = (*spec.responses, *spec.own_options)
    return rows | with_responses(rows, parse(formula.text)[0], source, accepted, spec.by_class)


def require_same_count(fit: Fit, data: FitData) -> None:
    """Refuse another number of rows."""
    if data.n_repeated != fit.n_obs:
        raise other_data(f"{data.n_repeated:,} rows in use", f"{fit.n_obs:,}")


def require_same_loglik(fit: Fit, loglik: float) -> None:
    """Refuse data that have another log-likelihood at the fit's parameters."""
    if not math.isclose(loglik, fit.loglik, rel_tol=1e-10, abs_tol=1e-7):
        raise other_data(f"a log-likelihood of {loglik:.12g}", f"{fit.loglik:.12g}")


def other_data(found: str, expected: str) -> InputError:
    """Describe a difference between the data given and those of the fit."""
    return InputError(
        f"these are not the data of the fit: they have {found}, and the fit has {expected}; "
        "pass the same rows with the same arguments, "
        "weights, frequencies and missing= included"
    )
