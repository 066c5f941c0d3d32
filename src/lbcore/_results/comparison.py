"""The likelihood-ratio test between nested fits."""

from typing import TYPE_CHECKING

from lbcore._core.scoring.distributions import f_tail
from lbcore._errors import InputError, listing, warn
from lbcore._results.inference import chi_squared_tail
from lbcore._results.record import Record

if TYPE_CHECKING:
    from lbcore._results.fit import Fit

_ROUNDING = 1e-9  # of a log-likelihood, relative
_SHORTFALL = 1e-6  # how far a fit may be from its maximum


class LikelihoodRatioTest(Record):
    """The result of `Fit.likelihood_ratio_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood; or, in an F test, F.
    df : int
        The number of parameters that the larger fit adds.
    p_value : float
        The chance of so large a statistic if the smaller model holds.
    residual_df : int or None
        In an F test, the second degrees of freedom; None in a chi-squared test.

    Examples
    --------
    >>> import lbcore
    >>> table = {"dose": [0, 0, 1, 1], "count": [1, 3, 5, 7]}
    >>> fit = lbcore.fit_poisson("count ~ dose", table)
    >>> test = fit.likelihood_ratio_test(lbcore.fit_poisson("count ~ 1", table))
    >>> round(test.statistic, 2), test.df, round(test.p_value, 3), test.residual_df
    (4.19, 1, 0.041, None)
    """

    statistic: float
    df: int
    p_value: float
    residual_df: int | None = None

    def __repr__(self) -> str:
        name, df = "Likelihood-ratio", f"{self.df}"
        if self.residual_df is not None:
            name, df = "F", f"{self.df} and {self.residual_df}"
        return f"<{name} test: statistic {self.statistic:.6g}, df {df}, p-value {self.p_value:.4g}>"


def likelihood_ratio_test(fit: "Fit", other: "Fit") -> LikelihoodRatioTest:
    """Test the smaller of two fits against the larger."""
    if type(other) is not type(fit):
        raise InputError(f"other must be another {fit._title()} fit, not {other!r:.80}")
    if cause := fit._ratio_test_obstacle() or other._ratio_test_obstacle():
        raise InputError(f"the likelihood ratio is not chi-squared here, since {cause}")
    small, large = sorted((fit, other), key=lambda each: each._n_estimated())
    _check_same_facts(small, large)
    (inner, inner_null), (outer, outer_null) = (f._ratio_logliks(large) for f in (small, large))
    tolerance = _SHORTFALL + _ROUNDING * abs(outer)
    # With the same response, weights and offset, the model without columns is the same.
    has_constant = [fit._has_intercept or fit._absorbed is not None for fit in (small, large)]
    if has_constant[0] == has_constant[1] and abs(inner_null - outer_null) > (
        tolerance + _ROUNDING * abs(outer_null)
    ):
        raise InputError(
            f"the fits' null log-likelihoods differ ({inner_null:.10g} and {outer_null:.10g}), so "
            "their data do; use the same rows, response, weights and offset for both"
        )
    _check_nested(small, large, is_worse=outer < inner - tolerance)
    warn_if_robust(fit, other)
    statistic, df = max(2 * (outer - inner), 0.0), large._n_estimated() - small._n_estimated()
    if (freedom := large._t_freedom()) is None:
        p_value = chi_squared_tail(statistic, df)
    else:
        statistic /= df
        p_value = float(f_tail(statistic, df, freedom))
    return LikelihoodRatioTest(statistic=statistic, df=df, p_value=p_value, residual_df=freedom)


def warn_if_robust(*fits: "Fit") -> None:
    """A likelihood ratio trusts the model's variance, which robust errors call into doubt."""
    if any(fit._is_robust for fit in fits):
        message = (
            "A likelihood ratio takes the model's variance and the weights at face value, but "
            "robust errors were asked for; use the Wald p_values, which are robust."
        )
        warn(message, UserWarning)


def _check_same_facts(small: "Fit", large: "Fit") -> None:
    for what, value in small._data_facts().items():
        if value != large._data_facts()[what]:
            raise InputError(f"the fits have different {what}, so they cannot be compared")


def _check_nested(small: "Fit", large: "Fit", *, is_worse: bool) -> None:
    inner, outer = small._schema, large._schema
    own, present = (
        dict.fromkeys(fit._schema.columns + (fit._absorbed.columns if fit._absorbed else ()))
        for fit in (small, large)
    )
    absent = [name for name in own if name not in present]
    spans_intercept = large._has_intercept or outer.spans_intercept or large._absorbed is not None
    if small._n_estimated() == large._n_estimated():
        cause = "they have the same number of parameters"
    elif inner.named and outer.named and absent:
        cause = f"the larger lacks the column {listing(absent)}"
    elif small._has_intercept and not spans_intercept:
        cause = "only the smaller has an intercept"
    elif is_worse:
        cause = "the larger has the lower log-likelihood"
    else:
        return
    raise InputError(f"the fits are not nested, since {cause}; compare their aic instead")
