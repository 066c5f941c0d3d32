"""Residuals and concordance: what a Cox fit can tell only when it is given rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from lbcore._core.design.assemble import assemble_design
from lbcore._core.objectives.cox import Cox
from lbcore._core.objectives.survival import diagnostics
from lbcore._core.objectives.survival.concordance import count_pairs
from lbcore._core.objectives.survival.unsorted import UnsortedCox
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.arrays import Floats, take
from lbcore._data.fitted_rows import read_for_fit
from lbcore._data.options import check_choice, read_threads
from lbcore._data.survival import read_survival
from lbcore._errors import InputError

if TYPE_CHECKING:
    from lbcore._results.cox import CoxFit

_ROW_ARGUMENTS = ("time", "event", "entry", "strata", "weights", "offset")


class Sample:
    """The rows that a method of the fit was `given`. If `as_fitted`, they are the fit's own."""

    def __init__(self, fit: "CoxFit", given: dict[str, Any], *, as_fitted: bool) -> None:
        fit._check_strata_given(given["strata"])
        needed = {
            "offset": fit._has_offset,
            "entry": as_fitted and fit._has_entry,
            "weights": as_fitted and fit._has_weights,
        }
        for name, is_needed in needed.items():
            if is_needed and given[name] is None:
                raise InputError(f"the model was fitted with {name}; pass {name}= too")
        self.fit = fit
        self.threads = read_threads(given["threads"])
        vectors = {name: given[name] for name in _ROW_ARGUMENTS}
        self.data = read_for_fit(given["X"], fit._schema, given["missing"], vectors)
        self.arguments, _ = read_survival(self.data)

    @contextmanager
    def objective(self, model: type[Cox] = UnsortedCox) -> Iterator[Cox]:
        """The likelihood of these rows, set at the fit's parameters."""
        table, rows = self.data.table, self.data.rows
        design = assemble_design(table.parts, table.n_rows, False)
        with ThreadPool(self.threads) as pool:
            objective = model(
                design if rows is None else design.view(rows),
                pool,
                ties=self.fit.ties,
                weights=self.data.optional("weights"),
                **self.arguments,
            )
            objective.prepare()
            if not np.isfinite(objective.value_at(self.fit.params)):
                table.raise_for_nonfinite(rows)
            yield objective

    def used(self, name: str) -> Floats:
        """Return an argument's values in the rows that are used."""
        return take(self.arguments[name], self.data.rows)


def concordance(sample: Sample) -> float:
    """Return Harrell's C."""
    with sample.objective() as objective:
        concordant, comparable = count_pairs(objective)
    if not comparable > 0:
        raise InputError(
            "no pair of rows can be compared, as no row outlasts an event in its stratum; "
            "pass more rows"
        )
    return concordant / comparable


def residuals(sample: Sample, kind: str) -> Floats:
    """Return residuals by the table's rows, with NaN where there is none."""
    check_choice("kind", kind, ("martingale", "deviance", "score", "schoenfeld"))
    n_rows, event = sample.data.table.n_rows, sample.arguments["event"]
    with sample.objective() as objective:
        if kind in ("score", "schoenfeld"):
            return diagnostics.score_residuals(objective, n_rows, kind == "schoenfeld")
        expected = diagnostics.expected_events(objective, n_rows)
    martingale: Floats = event - expected
    if kind == "martingale":
        return martingale
    with np.errstate(divide="ignore"):
        half_deviance = -martingale - np.log(np.where(event == 1, expected, 1))
    deviance: Floats = np.sign(martingale) * np.sqrt(2 * np.maximum(half_deviance, 0))
    return deviance
