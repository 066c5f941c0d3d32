"""A base model with one candidate column added at a time."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from lbcore._core.batch.fitter import Results
from lbcore._core.batch.glm_screen import BEST_TOGETHER
from lbcore._core.design.dense import DenseDesign
from lbcore._core.solvers.base import STATUS_NAMES
from lbcore._data.arrays import Array, Floats, first_row, take
from lbcore._data.candidates import Candidates
from lbcore._data.frames import check_indexes
from lbcore._data.options import check_choice, check_flag
from lbcore._data.table import nonfinite_error
from lbcore._drivers.batch.collecting import collect
from lbcore._drivers.batch.running import Runner, new_results, running
from lbcore._drivers.batch.screen_fitters import screen_fitters
from lbcore._models.problem import Call, Problem
from lbcore._results.batch import Screen, free_name

_SHARES_PER_THREAD = 8
_MOST_BATCHES_TOGETHER = 4
_SIGNIFICANT = 3.841458820694124  # the chi-square on one degree of freedom at which p is 0.05
_MISSING_REMEDY = 'fill it in, or pass missing="mean" or missing="drop"'


def fit_candidates(call: Call, columns: Any, missing_code: Any = None) -> Screen:
    """Do the work of `fit_screen`, but issue no warning."""
    problem, corrected, candidates = _read(call, columns, missing_code)
    data, count = problem.data, len(candidates.keys)
    results, base_values = new_results(problem, count), np.full(count, np.nan)
    arrays, faults = results.arrays, {}
    is_corrected = np.zeros(count, bool)
    with ExitStack() as stack:

        def new_runner(problem: Problem) -> Runner:
            new_fitter = screen_fitters(problem, candidates, results, base_values)
            return stack.enter_context(running(problem, count, new_fitter))

        runner, corrector = new_runner(problem), None
        for first, block in candidates.blocks(problem.options.threads):
            problems = np.arange(first, first + block.shape[1])
            fit = _on_block(problem, first, block)
            fit(runner, problems)
            if corrected is not None and len(chosen := _doubtful(results, base_values, problems)):
                corrector = corrector or new_runner(corrected)
                fit(corrector, chosen)
                is_corrected[chosen] = True
            is_aliased = arrays["aliased"][problems, -1] != 0
            is_bad = is_aliased | (arrays["status"][problems] == STATUS_NAMES.index("invalid"))
            for j in np.flatnonzero(is_bad).tolist():
                faults[first + j] = _fault(block[:, j], candidates, problem, is_aliased[j])
    return collect(
        Screen,
        problem,
        results,
        faults,
        None,
        keys=candidates.keys,
        n_dropped=data.n_dropped + data.n_repeated - arrays["n_obs"],
        _lr_statistics=2 * np.maximum(arrays["value"] - base_values, 0),
        _corrected=None if corrected is None else is_corrected,
    )


def _on_block(problem: Problem, first: int, block: Array) -> Callable[[Runner, Array], None]:
    """Return what has a runner fit some of the block's candidates."""
    design = DenseDesign([block], len(block), False)

    def fit(runner: Runner, problems: Array) -> None:
        share = len(problems) // (_SHARES_PER_THREAD * problem.options.threads)
        n_batches = min(share // BEST_TOGETHER, _MOST_BATCHES_TOGETHER)
        runner.run(
            problems,
            np.full(len(problems), problem.data.n_obs),
            together=n_batches * BEST_TOGETHER or max(share, 1),
            prepare=lambda fitter: fitter.reader.turn_to(design, first),
        )

    return fit


def _doubtful(results: Results, base_values: Floats, problems: Array) -> Array:
    """Return those that separate, or have p < 0.05 by Wald's test or the likelihood ratio."""
    own = {name: results.arrays[name][problems] for name in ("status", "value")}
    estimates, triangles = results.arrays["params"][problems, -1], results.arrays["cov"]
    is_significant = 2 * (own["value"] - base_values[problems]) > _SIGNIFICANT
    if triangles.size:
        is_significant |= estimates**2 > _SIGNIFICANT * triangles[problems, -1]
    is_significant &= own["status"] == STATUS_NAMES.index("converged")
    is_doubtful = is_significant | (own["status"] == STATUS_NAMES.index("separated"))
    chosen: Array = problems[is_doubtful & (results.arrays["aliased"][problems, -1] == 0)]
    return chosen


def _read(call: Call, columns: Any, code: Any) -> tuple[Problem, Problem | None, Candidates]:
    """Return the problem, the same with Firth's penalty if that is for some, and the candidates.

    A problem's schema and options have the candidate last; its table's parts do not.
    """
    missing, firth = call.settings.missing, call.own.firth
    check_choice("missing", missing, ("raise", "drop", "mean"))
    if missing == "mean":  # which is for the candidates alone
        call = call._replace(settings=call.settings._replace(missing="raise"))
    is_auto = isinstance(firth, str) and firth == "auto"
    firth = not is_auto and check_flag("firth", firth, ' or "auto"')
    if call.X is None:
        response = next(iter(call.rows.values()))
        call = call._replace(X=np.empty((len(response) if hasattr(response, "__len__") else 1, 0)))
    data = call.read_data()
    call.apply_formula(data)
    candidates = Candidates(columns, data.table.n_rows, missing, code)
    check_indexes({"X": call.X, "candidates": columns, **call.rows})
    schema = data.table.schema
    name = free_name("candidate", schema) if schema.named else f"x{len(schema.columns)}"
    data.table = data.table._replace(schema=schema.with_column(name))
    problem = call._replace(own=call.own._replace(firth=firth)).read_problem(data)
    if not is_auto:
        return problem, None, candidates
    corrected = call._replace(own=call.own._replace(firth=True)).read_problem(data)
    return problem, corrected.with_options(progress=False), candidates


def _fault(entries: Array, candidates: Candidates, problem: Problem, is_aliased: bool) -> str:
    """Say why a candidate has no estimate."""
    data = problem.data
    column, is_strict = candidates.decoded(entries), candidates.missing == "raise"
    row = first_row(~np.isfinite(column) if is_strict else np.isinf(column), data.rows)
    if row is not None:
        return str(nonfinite_error("the candidate", f"row {row}", column[row], _MISSING_REMEDY))
    values = take(column, data.rows)
    values = values[~np.isnan(values)]
    if not len(values):
        return "the candidate is missing in every row"
    if not is_aliased:
        needs = problem.spec.requirements(problem.response) if candidates.missing == "drop" else ()
        for flags, fault in needs:
            if not take(flags & ~np.isnan(column), data.rows).any():
                return f"in the rows where the candidate is present, {fault}"
        return "the candidate has values so large that sums of them overflow; rescale it"
    if values.min() == values.max():
        return "the candidate is constant in the rows used"
    return "the candidate adds nothing to the base model: it is aliased with it"
