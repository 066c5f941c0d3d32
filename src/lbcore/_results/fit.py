"""What every fit has."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from lbcore._data.arrays import Floats, read_only
from lbcore._data.schema import Schema
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._results import side_by_side
from lbcore._results.comparison import LikelihoodRatioTest, likelihood_ratio_test
from lbcore._results.frame import to_frame
from lbcore._results.inference import two_sided_p, two_sided_quantile
from lbcore._results.record import Record, Saveable
from lbcore._results.summary import Summary, summarize
from lbcore._results.terms import Terms, linear_terms

_CLUSTERED_KINDS = ("clustered", "clustered HC1")
ROBUST_KINDS = ("robust", "HC1", "HC2", "HC3", *_CLUSTERED_KINDS)


class Trace(Record):
    """The parameters and the objective (without constants) at the start and after each step."""

    params: Floats
    objective: Floats


class Fit(Saveable):
    """A fitted model. It is immutable and holds no training rows.

    `params`, `names`, `se` and `cov` are aligned, intercept first; where `params` is a matrix,
    `names` label its columns and `cov` follows `params.ravel()`. Aliased and infinite columns
    have NaN in `se` and `cov`, as has any whose error would be only rounding. If no covariance was
    computed, `cov`, `se` and `p_values` are None.
    """

    params: Floats
    cov: Floats | None
    loglik: float
    null_loglik: float
    n_obs: int
    n_dropped: int = 0
    status: str
    n_iter: int
    method: str
    aliased: tuple[str, ...] = ()
    infinite: tuple[str, ...] = ()
    trace: Trace | None = None
    _schema: Schema
    _cov_kind: str | None  # "model", "expected", or one of ROBUST_KINDS
    _has_intercept: bool
    _has_offset: bool = False
    _l2: Floats | None = None
    _l1: Floats | None = None
    # In a batch: the places in `_schema.all_levels` of those that only other problems had.
    _absent: tuple[int, ...] | None = None

    _link: ClassVar[str]  # its name in the table of links
    _alias_remedy: ClassVar[str] = "remove them, or pass l2= to keep them"
    _separation_remedy: ClassVar[str] = "pass l2= for finite estimates"

    def __post_init__(self) -> None:
        if self.cov is not None and (self.aliased or self.infinite):
            undefined = {*self.aliased, *self.infinite}
            flags = np.resize([name in undefined for name in self.names], self.params.size)
            self.__dict__["cov"] = read_only(np.where(flags | flags[:, None], np.nan, self.cov))

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter."""
        return self._schema.parameter_names(self._has_intercept)

    @property
    def formula(self) -> str | None:
        """The formula as it was given; None if the fit was to plain columns."""
        return None if self._schema.formula is None else self._schema.formula.text

    @property
    def coef(self) -> Floats:
        """`params` without the intercept."""
        return self.params[..., int(self._has_intercept) :]

    @property
    def intercept(self) -> float | Floats:
        """The intercept (one per class if `params` is a matrix); zero if the model has none."""
        value = self.params[..., 0] if self._has_intercept else np.zeros(self.params.shape[:-1])
        return read_only(value) if value.ndim else float(value)

    @property
    def converged(self) -> bool:
        """Whether a finite maximum was reached."""
        return self.status == "converged"

    @cached_property
    def se(self) -> Floats | None:
        """Standard errors, laid out as `params`."""
        if self.cov is None:
            return None
        with np.errstate(invalid="ignore"):
            return read_only(np.sqrt(self.cov.diagonal()).reshape(self.params.shape))

    @cached_property
    def p_values(self) -> Floats | None:
        """Two-sided Wald p-values, laid out as `params`."""
        return None if self.cov is None else read_only(two_sided_p(self._z(), self._t_freedom()))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Aliased columns, and those that L1 set to zero, are not counted."""
        return 2 * (self._n_estimated() + self._n_ancillary()) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the parameters counted as for `aic`."""
        count = self._n_estimated() + self._n_ancillary()
        return math.log(self._sample_size() or 1) * count - 2 * self.loglik

    def conf_int(self, *, level: float = 0.95) -> Floats:
        """Return Wald intervals: laid out as `params`, with a last axis of (lower, upper)."""
        half_width = two_sided_quantile(level, self._t_freedom()) * self._required_se()
        return np.stack((self.params - half_width, self.params + half_width), axis=-1)

    def summary(self, *, level: float = 0.95, exponentiate: bool = False) -> Summary:
        """Return the table of estimates, which prints as text and shows as HTML in a notebook.

        `exponentiate` turns the estimates and their limits into odds, rate or hazard ratios. The
        standard errors and the tests stay those of their logarithms.
        """
        return summarize(self, level, exponentiate)

    def to_frame(
        self, *, level: float = 0.95, backend: str = "pandas", exponentiate: bool = False
    ) -> Any:
        """Return the estimates, a row for each, as a "pandas", "polars" or "pyarrow" table.

        `exponentiate` is as for `summary`.
        """
        return to_frame(self, level, backend, exponentiate)

    def likelihood_ratio_test(self, other: "Fit") -> LikelihoodRatioTest:
        """Test the smaller of two nested fits to the same rows against the larger.

        Where the errors are scaled by an estimated dispersion, this is the F test of R's `anova`.
        """
        return likelihood_ratio_test(self, other)

    def scorer(self, *, missing: str = "raise", unseen: str = "raise") -> Callable[..., Any]:
        """Return a compiled `score(row, *, offset=None, exposure=None)`: `predict` for one row.

        The row is an array, list or tuple in the order of the fit's columns, or a dictionary by
        name. `missing` and `unseen` are as for `predict`. Threads can share the function.
        """
        from lbcore._io.scorer import new_scorer

        return new_scorer(self, missing, unseen)

    def to_onnx(self) -> Any:
        """Return `predict` as an `onnx.ModelProto`; docs/scoring.md lists its inputs."""
        from lbcore._io.onnx_export import to_onnx

        return to_onnx(self)

    def plot_coefficients(self, *, level: float = 0.95, ax: Any = None) -> Any:
        """Draw the estimates but the intercept, with intervals. Return the matplotlib axes."""
        from lbcore._results.plots import plot_coefficients

        return plot_coefficients(self, level, ax)

    def plot_convergence(self, *, ax: Any = None) -> Any:
        """Draw the objective's approach to its best value, given `trace=True`. Return the axes."""
        from lbcore._results.plots import plot_convergence

        return plot_convergence(self, ax)

    @property
    def __maketables_coef_table__(self) -> Any:
        return side_by_side.coefficient_table(self)

    @property
    def __maketables_depvar__(self) -> str:
        return side_by_side.response_name(self)

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return [key for key in ("N", "events", "ll", "aic") if self.__maketables_stat__(key)]

    def __maketables_stat__(self, key: str) -> Any:
        return side_by_side.statistic(self, key)

    def __repr__(self) -> str:
        return (
            f"<{self._title()}: {self.status}, {self.params.size:,} parameters, "
            f"{self.n_obs:,} rows, log-likelihood {self.loglik:.8g}>"
        )

    def _require_valid(self) -> None:
        if self.status == "invalid":
            raise InputError(
                "this fit is invalid, and so cannot score rows; its batch has the reason"
            )

    def _required_se(self, purpose: str = "intervals") -> Floats:
        if self.se is None:
            remedy = 'with cov="model"' if self._l1 is None else "without l1"
            raise InputError(f"this fit has no covariance, and so no {purpose}; fit again {remedy}")
        return self.se

    def _z(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.params / self._required_se()

    @property
    def _z_name(self) -> str:
        return "z" if self._t_freedom() is None else "t"

    def _marks(self) -> dict[str, str]:
        """Say, by name, why a parameter has no estimate."""
        return dict.fromkeys(self.aliased, "aliased") | dict.fromkeys(self.infinite, "infinite")

    @property
    def _is_robust(self) -> bool:
        return self._cov_kind in ROBUST_KINDS

    def _unmeasured(self) -> tuple[str, ...]:
        """The columns that have an estimate, but whose standard error would be only rounding."""
        if self.cov is None or not self.converged or not math.isnan(self.cov.trace()):
            return ()
        is_blank = np.isnan(self.cov.diagonal()).reshape(-1, len(self.names)).any(axis=0)
        marks = self._marks()
        return tuple(self.names[j] for j in np.flatnonzero(is_blank) if self.names[j] not in marks)

    # What follows is for a model to override.

    def _title(self) -> str:
        return "Fit"

    def _terms(self) -> Terms:
        """Take the parameters apart, for the scorer and for ONNX."""
        return linear_terms(self._link, self._schema, self.intercept, self.coef, self._has_offset)

    def _ratio_name(self) -> str | None:
        """What the exponential of a coefficient is, if it has a meaning."""
        return None

    def _penalties(self) -> dict[str, str]:
        """Describe each penalty that the fit has."""
        ranges = {"L2 penalty": self._l2, "L1 penalty": self._l1}
        return {
            name: f"{p.min():g}" if p.min() == p.max() else f"{p.min():g} to {p.max():g}"
            for name, p in ranges.items()
            if p is not None
        }

    def _ratio_test_obstacle(self) -> str | None:
        """Say why a likelihood ratio with this fit would not be chi-squared."""
        if self._penalties():
            return "a fit is penalised; fit both without a penalty"
        if self.status not in ("converged", "separated"):
            return f"a fit has status {self.status!r}; fit it again until it converges"
        if self._cov_kind in _CLUSTERED_KINDS:
            return "clustered rows are not independent; use the Wald tests in summary()"
        return None

    def _data_facts(self) -> dict[str, Any]:
        """What two fits to the same data have in common, by its name in a message."""
        rows = "numbers of rows (leave out incomplete rows before fitting either)"
        formula = self._schema.formula
        return {rows: self.n_obs, "offsets": self._has_offset or bool(formula and formula.offsets)}

    def _class_rows(self) -> tuple[Levels, Any]:
        """The label of each row of `params` if it is a matrix, and that of any reference row."""
        return tuple(range(len(self.params))) if self.params.ndim == 2 else (), None

    def _n_estimated(self) -> int:
        if self._l1 is not None:
            return int(np.count_nonzero(self.params))
        return math.prod(self.params.shape[:-1]) * (len(self.names) - len(self.aliased))

    def _n_ancillary(self) -> int:
        """The estimated parameters that are not among `params`."""
        return 0

    def _t_freedom(self) -> int | None:
        """The degrees of freedom of its t and F tests; None if they are normal and chi-squared."""
        return None

    def _cautions(self) -> list[str]:
        """Say what is unusual about a maximum that was reached."""
        return []

    def _ratio_logliks(self, larger: Self) -> tuple[float, float]:
        """The log-likelihood and the null one, as a test against the `larger` fit takes them."""
        return self.loglik, self.null_loglik

    def _sample_size(self) -> float:
        return self.n_obs

    def _row_labels(self) -> tuple[str, ...]:
        """Label the summary's rows: one for each of `params.ravel()`."""
        classes, _ = self._class_rows()
        return tuple(f"{label}: {name}" for label in classes for name in self.names) or self.names

    def _extra_facts(self) -> dict[str, str]:
        """Add to the heading of the summary."""
        return {}

    def _extra_columns(self, level: float) -> dict[str, Floats]:
        """Add to the table of the summary."""
        return {}
