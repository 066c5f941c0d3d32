"""What every fit has."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

import numpy as np

from lbcore._data.arrays import Floats, read_only
from lbcore._data.pieces import means_of
from lbcore._data.schema import Schema
from lbcore._data.vectors import Levels
from lbcore._errors import InputError
from lbcore._links import LINKS
from lbcore._results import side_by_side
from lbcore._results.absorbed import Absorbed
from lbcore._results.comparison import LikelihoodRatioTest, likelihood_ratio_test
from lbcore._results.frame import to_frame
from lbcore._results.inference import two_sided_p, two_sided_quantile
from lbcore._results.parameters import (
    report_parameters,
    scoring_parameters,
)
from lbcore._results.record import Record, Saveable
from lbcore._results.summary import Summary, summarize
from lbcore._results.terms import Terms, linear_terms
from lbcore._types import (
    Backend,
    MissingInScoring,
    Unseen,
)

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa
    from matplotlib.axes import Axes
    from onnx import ModelProto


_CLUSTERED_KINDS = ("clustered", "clustered HC1")
ROBUST_KINDS = ("robust", "HC1", "HC2", "HC3", *_CLUSTERED_KINDS)


class Trace(Record):
    """The steps of a fit made with ``trace=True``.

    Attributes
    ----------
    params : ndarray
        The parameters at the start and after each step, along the first axis.
    objective : ndarray
        The log-likelihood at each, less any penalty and without its constants.

    Examples
    --------
    >>> import lbcore
    >>> trace = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7], trace=True).trace
    >>> trace.params[-1].round(3), bool(trace.objective[-1] > trace.objective[0])
    (array([0.693, 1.099]), True)
    """

    params: Floats
    objective: Floats


class Fit(Saveable):
    """A fitted model: the base of what every ``fit_*`` function of one model returns.

    It is immutable, and holds no training rows.

    Attributes
    ----------
    params : ndarray
        The estimates, in the order of `names`, with any intercept first.
    cov : ndarray or None
        The covariance of ``params.ravel()``, if one was computed. Aliased and infinite columns have
        NaN, as has any whose error would be only rounding.
    loglik : float
        The log-likelihood, with the constants that R includes, and without any penalty.
    null_loglik : float
        The same for the null model, which keeps only the intercept and the offset.
    n_obs : int
        The number of observations used.
    n_dropped : int
        The number that were left out as incomplete, or for having no finite absorbed effect.
    status : str
        "converged" if a finite maximum was reached; "separated" if there is none; "max_iter" if the
        fit stopped short; "diverged" if "newton-plain" ran away; in a batch, also "invalid".
    n_iter : int
        The number of steps taken.
    method : str
        The algorithm that was asked for.
    aliased : tuple of str
        The columns that were left out because they depend on earlier ones. Their estimates are 0.
    infinite : tuple of str
        After separation, the columns with no finite estimate. They hold large, arbitrary numbers.
    trace : Trace or None
        Every step, if ``trace=True`` was given.

    Examples
    --------
    >>> import lbcore
    >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
    >>> fit = lbcore.fit_poisson("count ~ dose", table)
    >>> fit.formula, fit.names, fit.params.round(3)
    ('count ~ dose', ('intercept', 'dose'), array([0.693, 1.099]))
    >>> fit.cov.shape, round(fit.loglik, 2), round(fit.null_loglik, 2)
    ((2, 2), -6.83, -8.92)
    >>> fit.status, fit.converged, fit.method, fit.n_iter < 10, fit.trace
    ('converged', True, 'auto', True, None)
    >>> fit.n_obs, fit.n_dropped, fit.aliased, fit.infinite
    (4, 0, (), ())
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
    _absorbed: Absorbed | None = None

    _link: ClassVar[str]  # its name in the table of links
    _threshold_names: ClassVar[tuple[str, ...]] = ()
    _alias_remedy: ClassVar[str] = "remove them, or pass l2= to keep them"
    _separation_remedy: ClassVar[str] = "pass l2= for finite estimates"

    if TYPE_CHECKING:  # every model has its own, which a path's or a batch's fits should offer

        def predict(self, *rows: Any, **options: Any) -> Floats: ...

    def __post_init__(self) -> None:
        if self.cov is not None and (self.aliased or self.infinite):
            undefined = {*self.aliased, *self.infinite}
            flags = np.resize([name in undefined for name in self.names], self.params.size)
            self.__dict__["cov"] = read_only(np.where(flags | flags[:, None], np.nan, self.cov))

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson({"site": list("aabb")}, [1, 3, 5, 7]).names
        ('intercept', 'site[b]')
        """
        return self._schema.parameter_names(self._has_intercept, self._threshold_names)

    @property
    def formula(self) -> str | None:
        """The formula as it was given; None if the fit was to plain columns.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson("y ~ log(x)", {"x": [1, 2], "y": [3, 5]}).formula
        'y ~ log(x)'
        """
        return None if self._schema.formula is None else self._schema.formula.text

    @property
    def coef(self) -> Floats:
        """`params` without the intercept, or the thresholds in its place.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).coef.round(2)
        array([1.1])
        """
        return self.params[..., self._n_intercepts :]

    @property
    def intercept(self) -> float | Floats:
        """The intercept (one per class if `params` is a matrix); zero if the model has none.

        Examples
        --------
        >>> import lbcore
        >>> round(lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).intercept, 2)
        0.69
        """
        value = self.params[..., 0] if self._has_intercept else np.zeros(self.params.shape[:-1])
        return read_only(value) if value.ndim else float(value)

    @property
    def converged(self) -> bool:
        """Whether a finite maximum was reached.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).converged
        True
        """
        return self.status == "converged"

    @cached_property
    def se(self) -> Floats | None:
        """Standard errors, laid out as `params`; None if there is no `cov`.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).se.round(2)
        array([0.5 , 0.58])
        """
        if self.cov is None:
            return None
        with np.errstate(invalid="ignore"):
            return read_only(np.sqrt(self.cov.diagonal()).reshape(self.params.shape))

    @cached_property
    def p_values(self) -> Floats | None:
        """Two-sided Wald p-values, laid out as `params`; None if there is no `cov`.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).p_values.round(2)
        array([0.17, 0.06])
        """
        return None if self.cov is None else read_only(two_sided_p(self._z(), self._t_freedom()))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Aliased columns, and those that L1 set to zero, are not counted.

        Examples
        --------
        >>> import lbcore
        >>> round(lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).aic, 2)
        17.66
        """
        return 2 * (self._n_estimated() + self._n_ancillary()) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the parameters counted as for `aic`.

        Examples
        --------
        >>> import lbcore
        >>> round(lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7]).bic, 2)
        16.43
        """
        count = self._n_estimated() + self._n_ancillary()
        return math.log(self._sample_size() or 1) * count - 2 * self.loglik

    @report_parameters
    def conf_int(self, *, level: float = 0.95) -> Floats:
        """Return Wald intervals: each estimate, give or take a multiple of its standard error.

        Returns
        -------
        ndarray
            Laid out as `params`, with a last axis of (lower, upper).

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> fit.conf_int(level=0.9).round(2)
        array([[-0.13,  1.52],
               [ 0.15,  2.05]])
        """
        half_width = two_sided_quantile(level, self._t_freedom()) * self._required_se()
        return np.stack((self.params - half_width, self.params + half_width), axis=-1)

    @report_parameters
    def summary(self, *, level: float = 0.95, exponentiate: bool = False) -> Summary:
        """Return the table of estimates, with the facts of the fit and its warnings.

        Returns
        -------
        Summary
            It prints as text, and shows as HTML in a notebook.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> print(fit.summary(exponentiate=True))  # doctest: +ELLIPSIS
        Poisson regression
        ...
        """
        return summarize(self, level, exponentiate)

    @overload
    def to_frame(
        self, *, level: float = ..., backend: Literal["pandas"] = ..., exponentiate: bool = ...
    ) -> pd.DataFrame: ...
    @overload
    def to_frame(
        self, *, level: float = ..., backend: Literal["polars"], exponentiate: bool = ...
    ) -> pl.DataFrame: ...
    @overload
    def to_frame(
        self, *, level: float = ..., backend: Literal["pyarrow"], exponentiate: bool = ...
    ) -> pa.Table: ...
    @report_parameters
    def to_frame(
        self, *, level: float = 0.95, backend: Backend = "pandas", exponentiate: bool = False
    ) -> pd.DataFrame | pl.DataFrame | pa.Table:
        """Return the estimates as a table.

        Returns
        -------
        data frame
            A row for each parameter, with its name, estimate, error, test, limits and status.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"dose": [0, 0, 1, 1]}, [1, 3, 5, 7])
        >>> fit.to_frame()[["name", "estimate", "se"]].round(3)
                name  estimate     se
        0  intercept     0.693  0.500
        1       dose     1.099  0.577
        """
        return to_frame(self, level, backend, exponentiate)

    def likelihood_ratio_test(self, other: Fit) -> LikelihoodRatioTest:
        """Test the smaller of two nested fits to the same rows against the larger.

        Parameters
        ----------
        other : Fit
            The other fit, smaller or larger. Neither may be penalised or clustered.

        Returns
        -------
        LikelihoodRatioTest
            Chi-squared or, where the errors are scaled by an estimated dispersion, the F test of
            R's ``anova``.

        Examples
        --------
        >>> import lbcore
        >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
        >>> fit = lbcore.fit_poisson("count ~ dose", table)
        >>> test = fit.likelihood_ratio_test(lbcore.fit_poisson("count ~ 1", table))
        >>> round(test.p_value, 3)
        0.041
        """
        return likelihood_ratio_test(self, other)

    @scoring_parameters
    def scorer(
        self, *, missing: MissingInScoring = "raise", unseen: Unseen = "raise"
    ) -> Callable[..., Any]:
        """Return a compiled function that predicts one row at a time, for a service.

        Returns
        -------
        callable
            ``score(row, *, offset=None, exposure=None)`` gives what ``predict`` would. The row is a
            dictionary by name, or a sequence in the order of the fit's columns. Threads can share
            it.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"dose": [0, 0, 1, 1]}, [1, 3, 5, 7])
        >>> score = fit.scorer()
        >>> round(score({"dose": 1}), 3)
        6.0
        """
        from lbcore._io.scorer import new_scorer

        return new_scorer(self, missing, unseen)

    def to_onnx(self) -> ModelProto:
        """Return ``predict`` as an ONNX graph, to score in another language. It needs onnx.

        Returns
        -------
        onnx.ModelProto
            Its inputs are "X" after a fit to an array, or else each column by its name; and
            "offset" and "exposure" if the fit had them. A row that ``predict`` would refuse gets
            NaN.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"dose": [0, 0, 1, 1]}, [1, 3, 5, 7])
        >>> graph = fit.to_onnx().graph
        >>> graph.input[0].name, graph.output[0].name
        ('dose', 'prediction')
        """
        from lbcore._io.onnx_export import to_onnx

        return to_onnx(self)

    @report_parameters
    def plot_coefficients(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """Draw the estimates, without the intercept, and their intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson({"dose": [0, 0, 1, 1]}, [1, 3, 5, 7])
        >>> ax = fit.plot_coefficients()
        """
        from lbcore._results.plots import plot_coefficients

        return plot_coefficients(self, level, ax)

    @report_parameters
    def plot_convergence(self, *, ax: Axes | None = None) -> Axes:
        """Draw how far the objective was below its best at each step. It needs ``trace=True``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7], trace=True)
        >>> ax = fit.plot_convergence()
        """
        from lbcore._results.plots import plot_convergence

        return plot_convergence(self, ax)

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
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

    @property
    def _n_intercepts(self) -> int:
        """The parameters of a linear predictor that come before its slopes."""
        return self._has_intercept + len(self._threshold_names)

    def _require_valid(self) -> None:
        if self.status == "invalid":
            raise InputError(
                "this fit is invalid, and so cannot score rows; its batch has the reason"
            )

    def _with_effects_as_offset(self) -> Self:
        """The same fit for rows whose offset includes their absorbed effects."""
        changes: dict[str, Any] = {"_absorbed": None, "_has_offset": True}
        return type(self)(**self._fields() | changes)

    def _refuse_absorbed(self, purpose: str) -> None:
        if self._absorbed is not None:
            raise InputError(
                f"{purpose} must allow for the errors of the absorbed effects, which a fit does "
                "not keep; make the factors columns, as with C(firm), or use a bootstrap"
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

    def _predicted_classes(self) -> Levels:
        """The label of each column of `predict`, if it gives a matrix."""
        return self._class_rows()[0]

    def _means(self, linear: Floats) -> Floats:
        """Apply the link to linear predictors. Both are outputs by rows."""
        return means_of(linear, LINKS[self._link].kernels)

    def _n_estimated(self) -> int:
        n_effects = 0 if self._absorbed is None else self._absorbed.rank
        if self._l1 is not None:
            return n_effects + int(np.count_nonzero(self.params))
        return n_effects + math.prod(self.params.shape[:-1]) * (len(self.names) - len(self.aliased))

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
