"""Cox's proportional-hazards regression."""

from typing import Any

from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.firth.cox import FirthCox
from lbcore._core.solvers.base import Solver
from lbcore._data.data import FitData
from lbcore._data.options import check_choice
from lbcore._data.progress import Progress
from lbcore._data.survival import read_survival
from lbcore._drivers.dask import fit_pooled, holds_dask
from lbcore._drivers.single import Model, fit_regression, shared_options
from lbcore._results.cox import CoxFit, baseline_fields

COX_METHODS = ("auto", "lb", "lb-extended", "newton", "newton-plain")


def fit_cox(
    X: Any,
    time: Any,
    event: Any,
    *,
    entry: Any = None,
    strata: Any = None,
    ties: str = "efron",
    firth: bool = False,
    weights: Any = None,
    offset: Any = None,
    l2: Any = 0.0,
    l1: Any = 0.0,
    cov: str | None = "auto",
    cluster: Any = None,
    method: str = "auto",
    start: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    missing: str = "raise",
    trace: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> CoxFit:
    """Fit a Cox regression. A row is at risk after `entry` and up to `time`, when it has an event
    if `event` is true and is otherwise censored.

    Each label in `strata` has its own baseline hazard. `ties` is "efron" or "breslow". `method` is
    "auto", "lb", "lb-extended", "newton" or "newton-plain". `firth=True` keeps the estimates
    finite under monotone likelihood (docs/firth.md). docs/cox.md has the conventions, and
    docs/options.md the other options.
    """
    if holds_dask(locals()):
        return fit_pooled(CoxFit, locals())
    data = FitData(
        X,
        missing=missing,
        time=time,
        event=event,
        entry=entry,
        strata=strata,
        weights=weights,
        offset=offset,
        cluster=cluster,
    )
    options = shared_options(data, COX_METHODS, locals() | {"intercept": False})
    return fit_regression(CoxFit, cox_model(data, ties, firth=options.firth), data, options)


def cox_model(data: FitData, ties: str, *, firth: bool = False) -> Model:
    """Read the response."""
    check_choice("ties", ties, ("efron", "breslow"))
    arguments, strata = read_survival(data)

    def after(solver: Solver) -> dict[str, Any]:
        assert isinstance(solver.objective, Cox)
        return baseline_fields(solver.objective, solver.params, strata)

    fields = {
        "ties": ties,
        "strata": strata,
        "firth": firth,
        "_has_entry": "entry" in data,
        "_has_weights": "weights" in data,
    }
    return Model(FirthCox if firth else Cox, arguments | {"ties": ties}, fields, after=after)
