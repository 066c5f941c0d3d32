"""Many fits of one model, held as columns: what a batch and a screen share."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np

from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.schema import Schema
from lbcore._data.vectors import Levels
from lbcore._errors import AliasWarning, ConvergenceWarning, SeparationWarning, warn
from lbcore._results.absorbed import Absorbed
from lbcore._results.diagnosis import problems
from lbcore._results.fit import Fit
from lbcore._results.frame import build_frame, reported_scale
from lbcore._results.glm import pearson_dispersion
from lbcore._results.inference import two_sided_p
from lbcore._results.parameters import report_parameters
from lbcore._results.record import Saveable
from lbcore._types import Backend

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa


class Fits(Saveable):
    """Many fits of one model, held as arrays with a first axis of problems.

    Attributes
    ----------
    keys : tuple
        Each problem's label or position. Every array has a first axis in this order.
    params : ndarray
        Each problem's estimates, laid out as in a single fit. An invalid problem has NaN.
    loglik : ndarray
        Each problem's log-likelihood.
    null_loglik : ndarray
        That of its null model.
    status : ndarray of str
        As in a single fit, or "invalid" if the problem could not be fitted; see `reason`.
    n_obs : ndarray of int
        The number of observations that each used.
    n_dropped : ndarray of int
        The number that each left out as incomplete.
    n_iter : ndarray of int
        The number of steps that each took.
    """

    keys: Levels
    params: Floats
    loglik: Floats
    null_loglik: Floats
    status: Array
    n_obs: Array
    n_dropped: Array
    n_iter: Array
    _template: Fit  # what the fits have in common
    _faults: tuple[str, ...]  # why a problem is invalid
    _aliased: Mask
    _infinite: Mask
    _cov: Floats | None  # lower triangles, row by row
    _absent: Mask | None = None  # problems by the schema's `all_levels`; None if none is absent
    _absorbed: tuple[Absorbed | None, ...] | None = None  # each valid problem's
    _statistics: dict[str, Array]  # the model's own numbers, by their fields in a fit
    # Baseline hazards. The last three have each problem's `_n_times` entries in turn.
    _reference: Floats | None = None
    _n_times: Array | None = None
    _time_strata: Array | None = None
    _event_times: Floats | None = None
    _log_hazard: Floats | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.names
        ('intercept', 'x0')
        """
        return self._template.names

    @property
    def formula(self) -> str | None:
        """The formula as it was given, a screen's being its base model's; or None.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.fit_many("poisson", "y ~ 1", {"y": [3, 5]}, groups=["a", "b"]).formula
        'y ~ 1'
        """
        return self._template.formula

    @cached_property
    def converged(self) -> Mask:
        """Whether each problem reached a finite maximum.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.converged.tolist()
        [True, True]
        """
        return frozen(self.status == "converged")

    @cached_property
    def se(self) -> Floats | None:
        """Standard errors, laid out as `params`; None if no covariance was computed.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.se.round(2)
        array([[0.5 , 0.58],
               [0.5 , 0.59]])
        """
        if self._cov is None:
            return None
        diagonal = np.arange(1, self._template.params.size + 1).cumsum() - 1
        with np.errstate(invalid="ignore"):
            errors = np.sqrt(self._cov[:, diagonal]).reshape(self._by_predictor.shape)
        undefined = (self._aliased | self._infinite)[:, None]
        return frozen(np.where(undefined, np.nan, errors).reshape(self.params.shape))

    @cached_property
    def p_values(self) -> Floats | None:
        """Two-sided Wald p-values, laid out as `params`.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.p_values.round(2)
        array([[0.17, 0.06],
               [0.17, 0.12]])
        """
        if self.se is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            freedom = self._t_freedom()
            freedom = None if freedom is None else freedom[:, None]
            return frozen(two_sided_p(self.params / self.se, freedom))

    @property
    def deviance(self) -> Floats:
        """Each problem's deviance, if the model has one.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.deviance.round(2)
        array([1.38, 7.36])
        """
        return self._statistic("deviance")

    @property
    def null_deviance(self) -> Floats:
        """Each problem's null deviance, for a family of `fit_glm`.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("gamma", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.null_deviance.round(2)
        array([1.78, 2.86])
        """
        return self._statistic("null_deviance")

    @property
    def dispersion(self) -> Floats:
        """Pearson's estimate for each problem, if the model has a deviance.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("gamma", [0, 0, 1, 1], [[1, 3, 5, 7], [2, 2, 1, 9]])
        >>> fits.dispersion.round(2)
        array([0.28, 0.64])
        """
        return frozen(pearson_dispersion(self._statistic("_pearson"), self._freedom()))

    @property
    def theta(self) -> Floats:
        """Each problem's theta, for the negative binomial.

        Examples
        --------
        >>> import lbcore
        >>> counts = [[0, 1, 8, 2, 9, 25], [3, 9, 0, 30, 4, 11]]
        >>> lbcore.fit_many("negative_binomial", [0, 0, 0, 1, 1, 1], counts).theta.round(2)
        array([1.  , 1.43])
        """
        return self._statistic("theta")

    @property
    def theta_se(self) -> Floats:
        """The standard errors of `theta`.

        Examples
        --------
        >>> import lbcore
        >>> counts = [[0, 1, 8, 2, 9, 25], [3, 9, 0, 30, 4, 11]]
        >>> lbcore.fit_many("negative_binomial", [0, 0, 0, 1, 1, 1], counts).theta_se.round(2)
        array([0.73, 1.09])
        """
        return self._statistic("theta_se")

    @cached_property
    def reason(self) -> Array:
        """What is amiss with each problem, as text; empty if nothing is.

        Examples
        --------
        >>> import warnings
        >>> import lbcore
        >>> with warnings.catch_warnings(action="ignore"):
        ...     fits = lbcore.fit_many("logistic", [0, 1, 2], [[0, 1, 0], [1, 1, 1]])
        >>> fits.reason.tolist()
        ['', 'y has only one class (1); a fit needs two']
        """
        reasons = np.full(len(self), "", object)
        for i in np.flatnonzero(self._is_troubled()).tolist():
            reasons[i] = self._reason(i)
        return frozen(reasons)

    @overload
    def to_frame(
        self, *, backend: Literal["pandas"] = ..., exponentiate: bool = ...
    ) -> pd.DataFrame: ...
    @overload
    def to_frame(self, *, backend: Literal["polars"], exponentiate: bool = ...) -> pl.DataFrame: ...
    @overload
    def to_frame(self, *, backend: Literal["pyarrow"], exponentiate: bool = ...) -> pa.Table: ...
    @report_parameters
    def to_frame(
        self, *, backend: Backend = "pandas", exponentiate: bool = False
    ) -> pd.DataFrame | pl.DataFrame | pa.Table:
        """Return the fits as a table.

        Returns
        -------
        data frame
            A row for each problem, with its key, estimates, errors and status. A screen gives only
            the candidate's estimate, with its tests.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 1, 0, 1], [2, 6, 4, 5], groups=list("aabb"))
        >>> fits.to_frame()[["key", "params[x0]", "status"]].round(3)
          key  params[x0]     status
        0   a       1.099  converged
        1   b       0.223  converged
        """
        estimates = self._estimates(reported_scale(self._template, exponentiate)(self.params))
        numbers = estimates | {k: v for k, v in self._statistics.items() if "theta" in k}
        numbers |= {"loglik": self.loglik, "n_obs": self.n_obs}
        columns = {
            "key": list(self.keys),
            **{heading: values.copy() for heading, values in numbers.items()},
            "status": self.status.tolist(),
            "reason": self.reason.tolist(),
        }
        return build_frame(columns, backend)

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[Fit]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, position: int) -> Fit:
        try:
            i = range(len(self))[operator.index(position)]
        except TypeError:
            raise TypeError(
                f"a batch is indexed by position, not by {position!r:.60}; "
                "for a key use fits[fits.keys.index(key)]"
            ) from None
        except IndexError:
            raise IndexError(f"there is no position {position} in {len(self):,} fits") from None
        return type(self._template)(**self._template._fields() | self._own_fields(i))

    def __repr__(self) -> str:
        counts = ", ".join(f"{n:,} {s}" for s, n in Counter(self.status.tolist()).most_common())
        return f"<{self._template._title()}, {len(self):,} fits: {counts}>"

    @classmethod
    def _adopt(cls, **fields: Any) -> Self:
        """Build from arrays that nobody else holds, and so need not be copied."""
        blanks: dict[str, Any] = dict.fromkeys(fields)
        record = cls(**blanks)
        for name, value in fields.items():
            record.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value
        return record

    @property
    def _by_predictor(self) -> Floats:
        """`params` as problems by linear predictors by columns."""
        return self.params if self.params.ndim == 3 else self.params[:, None]

    def _statistic(self, field: str) -> Floats:
        if field not in self._statistics:
            raise AttributeError(
                f"a {self._template._title()} has no {field.lstrip('_')} statistic"
            )
        return frozen(self._statistics[field])

    def _freedom(self) -> Array:
        """The rows less the estimated coefficients, for a model of one linear predictor."""
        is_estimated = ~self._aliased if self._template._l1 is None else self.params != 0
        ranks = [each.rank if each else 0 for each in self._absorbed or [None]]
        freedom: Array = np.maximum(self.n_obs - np.count_nonzero(is_estimated, axis=1) - ranks, 0)
        return freedom

    def _t_freedom(self) -> Array | None:
        return None if self._template._t_freedom() is None else self._freedom()

    def _is_on_boundary(self) -> Mask:
        """Whether some rows' means, or theta, are at a limit of their range."""
        nothing = np.zeros(len(self))
        rows, theta = (self._statistics.get(key, nothing) for key in ("_rows_on_boundary", "theta"))
        is_on_boundary: Mask = (rows > 0) | (theta == np.inf)
        return is_on_boundary

    def _is_troubled(self) -> Mask:
        troubled: Mask = ~self.converged | self._aliased.any(axis=1) | self._is_on_boundary()
        if self.se is not None:
            is_blank = np.isnan(self.se).reshape(self._by_predictor.shape).any(axis=(1, 2))
            troubled |= is_blank & (self._t_freedom() != 0)
        return troubled

    def _reason(self, i: int) -> str:
        return self._faults[i] or " ".join(message for message, _ in problems(self[i]))

    def _estimates(self, params: Floats) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for title, values in (("params", params), ("se", self.se)):
            if values is not None:
                pairs = zip(
                    self._template._row_labels(),
                    values.reshape(len(self), values[0].size).T,
                    strict=True,
                )
                columns |= {f"{title}[{label}]": column for label, column in pairs}
        return columns

    def _schema_of(self, i: int) -> Schema:
        return self._template._schema

    def _own_fields(self, i: int) -> dict[str, Any]:
        schema = self._schema_of(i)
        names = schema.parameter_names(
            self._template._has_intercept, self._template._threshold_names
        )
        fields: dict[str, Any] = {
            "_schema": schema,
            "params": self.params[i],
            "aliased": tuple(compress(names, self._aliased[i])),
            "infinite": tuple(compress(names, self._infinite[i])),
        }
        for name in ("loglik", "null_loglik", "status", "n_obs", "n_dropped", "n_iter"):
            fields[name] = getattr(self, name).item(i)
        fields |= {name: values.item(i) for name, values in self._statistics.items()}
        if self._absent is not None:
            fields["_absent"] = tuple(np.flatnonzero(self._absent[i]).tolist()) or None
        if self._absorbed is not None:
            fields["_absorbed"] = self._absorbed[i]
        if self._cov is not None:
            fields["cov"] = self._cov[i][self._triangle_places]
        return fields if self._n_times is None else fields | self._baseline(i)

    @cached_property
    def _triangle_places(self) -> Array:
        index = np.arange(self._template.params.size)
        row, column = np.maximum.outer(index, index), np.minimum.outer(index, index)
        places: Array = row * (row + 1) // 2 + column
        return places

    @cached_property
    def _time_starts(self) -> Array:
        return np.append(0, np.cumsum(np.asarray(self._n_times)))

    def _baseline(self, i: int) -> dict[str, Any]:
        stretch = slice(*self._time_starts[i : i + 2])
        codes = np.asarray(self._time_strata)[stretch]
        fields: dict[str, Any] = {
            "_reference": np.asarray(self._reference)[i],
            "_event_times": np.asarray(self._event_times)[stretch],
            "_log_hazard": np.asarray(self._log_hazard)[stretch],
        }
        if len(codes):
            present, starts = np.unique(codes, return_index=True)
            fields["_stratum_starts"] = (*starts.tolist(), len(codes))
            if (strata := self._template._fields()["strata"]) is not None:
                fields["strata"] = tuple(strata[k] for k in present.tolist())
        return fields


def warn_once(fits: Fits) -> None:
    """Sum up what is amiss in one warning, of the class that the worst trouble calls for."""
    troubled = np.flatnonzero(fits._is_troubled())
    if not len(troubled):
        return
    statuses, has_aliases = fits.status[troubled], fits._aliased[troubled].any(axis=1)
    category: type[Warning] = ConvergenceWarning
    on_boundary = fits._is_on_boundary()[troubled]
    worst = (statuses != "converged") & (statuses != "separated")
    if not worst.any():
        worst = statuses == "separated"
        category = SeparationWarning
    if not worst.any():
        worst, category = on_boundary, ConvergenceWarning
    if not worst.any():
        worst = has_aliases
        category = AliasWarning if worst.any() or not fits._template._is_robust else UserWarning
    lacking = np.where(has_aliases, "with aliased columns", "without errors")
    lacking = np.where(on_boundary, "on a boundary", lacking)
    kinds = Counter(np.where(statuses == "converged", lacking, statuses).tolist())
    counts = ", ".join(f"{n:,} {kind}" for kind, n in kinds.most_common())
    example = int(troubled[worst.argmax()])
    warn(
        f"{len(troubled):,} of {len(fits):,} fits need a look ({counts}); see their status and "
        f"reason. For key {fits.keys[example]!r}: {fits._reason(example)}",
        category,
    )


def frozen(array: Array) -> Array:
    """Return the array itself, made read-only."""
    array.setflags(write=False)
    return array
