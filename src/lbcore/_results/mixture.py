"""The fit of a mixture's weights."""

from typing import Any

import numpy as np

from lbcore._data.arrays import Floats
from lbcore._data.densities import blocks, dense_densities, memberships, refuse_invalid
from lbcore._data.options import check_flag
from lbcore._data.scoring import read_new_rows
from lbcore._data.table import NAN_REMEDY
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results.fit import Fit
from lbcore._results.terms import Columns, Terms


class MixtureFit(Fit):
    """The weights of known components, in `params`.

    No weights have a log-likelihood above `loglik + gain_bound`. `null_loglik` is that of equal
    weights. A weight of zero has no standard error, nor has one that the data do not determine.
    """

    gain_bound: float
    _is_log: bool

    _link = "softmax"
    _alias_remedy = "remove them"

    def predict(
        self, likelihoods: Any, *, log: bool | None = None, missing: str = "raise"
    ) -> Floats:
        """Return each row's posterior probability of coming from each component.

        The rows hold densities or log densities as the fit's did, unless `log` says otherwise.
        `missing="nan"` gives NaN for an incomplete row.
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

    def conf_int(self, *, level: float = 0.95) -> Floats:
        """Return Wald intervals, cut off at 0 and 1: a row of (lower, upper) for each weight."""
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
