"""The fit of a mixture's weights."""

from __future__ import annotations

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.densities import blocks, dense_densities, memberships, refuse_invalid
from lbcore._data.options import check_flag
from lbcore._data.scoring import read_new_rows
from lbcore._data.table import NAN_REMEDY
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results.fit import Fit
from lbcore._results.parameters import (
    report_parameters,
    scoring_parameters,
)
from lbcore._results.terms import Columns, Terms
from lbcore._types import (
    MissingInScoring,
    Table,
)


class MixtureFit(Fit):
    """The fitted weights of known components, as `fit_mixture` returns them.

    Attributes
    ----------
    params : ndarray
        The weights, which sum to 1. One of 0 has no standard error, nor has one that the data do
        not determine.
    null_loglik : float
        The log-likelihood at equal weights.
    gain_bound : float
        No weights have a log-likelihood above ``loglik + gain_bound``.

    Examples
    --------
    >>> import lbcore
    >>> fit = lbcore.fit_mixture([[0.9, 0.1], [0.9, 0.1], [0.9, 0.1], [0.1, 0.9]])
    >>> fit.params.round(4), fit.gain_bound < 1e-9
    (array([0.8125, 0.1875]), True)
    """

    gain_bound: float
    _is_log: bool

    _link = "softmax"
    _alias_remedy = "remove them"

    @scoring_parameters
    def predict(
        self, likelihoods: Table, *, log: bool | None = None, missing: MissingInScoring = "raise"
    ) -> Floats:
        """Return each row's posterior probability of coming from each component.

        Parameters
        ----------
        likelihoods : array_like or data frame
            Each row's density under each component.
        log : bool, optional
            Whether they are logarithms; by default, as for the fit.

        Returns
        -------
        ndarray
            Rows by components. Each row sums to 1.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_mixture([[0.9, 0.1], [0.9, 0.1], [0.9, 0.1], [0.1, 0.9]])
        >>> fit.predict([[0.1, 0.9]]).round(3)
        array([[0.325, 0.675]])
        """
        is_log = self._is_log if log is None else check_flag("log", log)
        table, _ = read_new_rows(likelihoods, self._schema, missing=missing, unseen="raise")
        table = dense_densities(table._replace(argument="likelihoods"))
        result = np.zeros((table.n_rows, len(self.params)))
        support = np.flatnonzero(self.params)
        for numbers, block in blocks(table, None):
            posterior, log_density = memberships(block, self.params, is_log)
            result[numbers[0] : numbers[-1] + 1, support] = posterior
            failed = np.isnan(log_density) | ~(block.max(axis=1) < np.inf)
            if not is_log:
                failed |= block.min(axis=1) < 0
            if missing == "nan":
                blank = np.isnan(block).any(axis=1)
                result[numbers[blank]] = np.nan
                failed &= ~blank
            if failed.any():
                refuse_invalid(table, numbers[failed], is_log, NAN_REMEDY)
                raise InputError(
                    f"likelihoods row {numbers[failed][0]} has no density under any component "
                    "with a positive weight, so it has no posterior; leave the row out"
                )
        return result

    @report_parameters
    def conf_int(self, *, level: float = 0.95) -> Floats:
        """Return Wald intervals, cut off at 0 and 1.

        Returns
        -------
        ndarray
            A row of (lower, upper) for each weight.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_mixture([[0.9, 0.1], [0.9, 0.1], [0.9, 0.1], [0.1, 0.9]])
        >>> fit.conf_int().round(2)
        array([[0.28, 1.  ],
               [0.  , 0.72]])
        """
        return np.clip(super().conf_int(level=level), 0, 1)

    def _title(self) -> str:
        return "Mixture weights"

    def _terms(self) -> Terms:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(self.params)
        columns: Columns = "log densities" if self._is_log else "densities"
        return Terms(LINKS[self._link], logs, np.empty((len(logs), 0)), {}, columns=columns)

    def _unmeasured(self) -> tuple[str, ...]:
        return ()  # a weight of 0 has no error, and that is no fault

    def _ratio_test_obstacle(self) -> str:
        return "a mixture's weight of 0 lies on the boundary; compare by the bootstrap"

    def _n_estimated(self) -> int:
        return int(np.count_nonzero(self.params)) - 1

    def _extra_facts(self) -> dict[str, str]:
        return {
            "Positive weights": f"{np.count_nonzero(self.params):,} of {len(self.params):,}",
            "Gain left": f"at most {self.gain_bound:.2g}",
        }
