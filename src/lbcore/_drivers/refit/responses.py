"""The problem that rows with a response y pose to a finished fit."""

from typing import Any

from lbcore._drivers.refit.same_rows import formula_rows, problem_of
from lbcore._errors import InputError, listing
from lbcore._models.problem import Problem
from lbcore._models.registry import spec_of
from lbcore._results.conditional_logit import ConditionalLogitFit
from lbcore._results.refits import ResponseFit


def response_problem(
    fit: ResponseFit | ConditionalLogitFit,
    X: Any,
    rows: dict[str, Any],
    missing: str,
    threads: int | None,
) -> Problem:
    """Refuse rows that lack what the fit's had, or that have other classes."""
    fit._require_valid()
    rows, fields = formula_rows(fit, X, rows), fit._fields()
    trials = rows.get("trials")
    if rows["y"] is None:
        raise InputError("y is None; pass the response after X")
    if trials is not None and "trials" not in spec_of(fit).own_options:
        raise InputError("only a binomial model has trials; leave trials= out")
    for name in ("offset", "exposure"):
        if fields.get(f"_has_{name}") and rows.get(name) is None:
            raise InputError(f"the model was fitted with {name}; pass {name}= too")
        if not fields.get(f"_has_{name}") and rows.get(name) is not None:
            raise InputError(f"the model was fitted without {name}; leave {name}= out")
    own = fit._model_settings(trials is not None)
    problem = problem_of(fit, X, rows, own, missing, threads)
    classes = problem.response.fields.get("classes")
    if classes is not None and trials is None and classes != fields["classes"]:
        raise InputError(
            f"y has the classes {listing(classes)}, but the fit has {listing(fields['classes'])}; "
            "pass rows with the same classes, in the same order"
        )
    return problem
