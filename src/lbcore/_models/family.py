"""A generalised linear model of any family and link."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lbcore._core.objectives.families import Family
from lbcore._core.objectives.links import LinkKernels
from lbcore._data.arrays import Floats, Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings, check_choice, finite_numbers
from lbcore._data.responses import (
    holds_proportions,
    read_binary,
    read_offset,
    read_proportions,
    require_events,
)
from lbcore._errors import InputError
from lbcore._families import FAMILIES
from lbcore._links import GLM_LINKS, LINKS
from lbcore._models.glm import GLMSpec, both_outcomes, some_events
from lbcore._models.keys.fit import FIT, MISFIT
from lbcore._models.keys.labels import labels
from lbcore._models.keys.values import FLAG, NUMBER, Key, choice, require
from lbcore._models.spec import Response
from lbcore._results.glm import GLMFit, pearson_dispersion, scales_errors

_STATISTICS = ("deviance", "pearson", "null_deviance", "rows_on_boundary", "theta", "theta_se")
_POISSON_THETA = 1e100  # stands for infinity, to the last bit
_BOUND_METHODS = ("lb", "lb-scalar")
# Beyond those that every pair has.
_METHODS = {
    ("binomial", "logit"): (*_BOUND_METHODS, "jj", "cubic"),
    ("binomial", "probit"): _BOUND_METHODS,
    ("poisson", "log"): ("alb", "calb"),
    ("gaussian", "identity"): _BOUND_METHODS,
}
# The pairs whose series in a screen has a known error.
_HAVE_SERIES = (("binomial", "logit"), ("binomial", "probit"), ("poisson", "log"))


def _check_settings(fit: GLMFit) -> None:
    family = FAMILIES[fit.family]
    for key, value, is_wanted in (
        ("power", fit.power, family.option == "power"),
        ("theta", fit.theta, family.option == "theta"),
        ("theta_se", fit.theta_se, family.option == "theta"),
        ("classes", fit.classes, family.support == "proportion"),
    ):
        require((value is not None) == is_wanted, f"{'lacks' if is_wanted else 'has'} {key!r}")
    require(fit.power is None or 1 <= fit.power < math.inf, "has a power that is not 1 or more")
    require(fit.theta is None or not fit.theta <= 0, "has a theta that is not above 0")
    require(fit.theta is not None or not fit._has_fixed_theta, "has a fixed theta, but no theta")
    require(fit.link == "log" or not fit._has_exposure, "has an exposure without the log link")


class FamilySpec(GLMSpec):
    """Unlike the other specs it has settings. The registry's own stands for all of them."""

    name = "glm"
    fit_type = GLMFit
    default_cov = "expected"
    statistics: tuple[str, ...] = _STATISTICS
    keys = {
        "family": Key("family", choice(*FAMILIES)),
        "link": Key("link", choice(*GLM_LINKS)),
        "power": Key("power", NUMBER, optional=True),
        "theta": Key("theta", NUMBER, optional=True),
        "theta_se": Key("theta_se", NUMBER, optional=True),
        "has_fixed_theta": Key("_has_fixed_theta", FLAG, optional=True),
        "classes": Key("classes", labels(2, 2), optional=True),
        **MISFIT,
        "null_deviance": Key("null_deviance", NUMBER),
        "rows_on_boundary": Key("_rows_on_boundary", NUMBER),
    } | FIT
    checks = (_check_settings,)

    def with_settings(self, family: Any, own: ModelSettings) -> "FamilySpec":
        """Return the spec of one family and link."""
        check_choice("family", family, tuple(FAMILIES))
        spec = FamilySpec()
        spec._configure(family, own)
        return spec

    def _configure(self, family: str, own: ModelSettings) -> None:
        self.name, self._declared = family, FAMILIES[family]
        self._link = self._declared.default_link if own.link is None else own.link
        check_choice("link", self._link, GLM_LINKS)
        option, support = self._declared.option, self._declared.support
        self._power = _read_power(own.power) if option == "power" else None
        self._theta = _read_theta(own.theta) if option == "theta" else None
        self._support = "positive" if self._power is not None and self._power >= 2 else support
        self.own_options = ("link", "exposure", *filter(None, [option]))
        self.own_options += ("trials", "positive") if support == "proportion" else ()
        self.statistics = _STATISTICS if option == "theta" else _STATISTICS[:-2]
        self.methods = ("auto", "newton", "newton-plain")
        self.methods += _METHODS.get((family.removeprefix("quasi"), self._link), ())
        self.methods += _BOUND_METHODS if self._theta is not None and self.link.is_log else ()
        self.has_series = (family, self._link) in _HAVE_SERIES
        # Shared passes have no turn for theta, and least squares needs only its own one.
        self.has_row_kernel = not (option == "theta" and self._theta is None)
        self.has_row_kernel &= (family, self._link) != ("gaussian", "identity")

    def of_fit(self, fit: Any) -> "FamilySpec":
        theta = fit.theta if fit._has_fixed_theta else None
        own = ModelSettings(link=fit.link, power=fit.power, theta=theta)
        return self.with_settings(fit.family, own)

    def held_at(self, fit: Any) -> "FamilySpec":
        if fit.theta is None:
            return self
        own = ModelSettings(link=fit.link, theta=min(fit.theta, _POISSON_THETA))
        return self.with_settings(fit.family, own)

    @property
    def link(self) -> LinkKernels:
        return LINKS[self._link].kernels

    def family(self) -> Family:
        return self._declared.kernels(*filter(None, (self._power, self._theta)))

    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        if "exposure" in data and not self.link.is_log:
            raise InputError(
                f'exposure multiplies the mean, which needs link="log", not {self._link!r}; '
                "for another link pass y / exposure, with the exposures as weights"
            )
        fields: dict[str, Any] = {"family": self.name, "link": self._link}
        fields["_has_exposure"] = "exposure" in data
        fields |= {} if self._power is None else {"power": self._power}
        fields |= {} if self._theta is None else {"_has_fixed_theta": True}
        if self._support != "proportion":
            y = self._read_amounts(data)
        elif holds_proportions(data, own.positive):
            y, fields["classes"] = read_proportions(data)
        else:
            y, fields["classes"] = read_binary(data, own.positive)
        arguments = {"y": y, "trials": data.optional("trials"), "offset": read_offset(data)}
        return Response(arguments, fields)

    def _read_amounts(self, data: FitData) -> Floats:
        y = data.numbers("y")
        whose = f"the {self.name} family" + f" with power={self._power}" * (self._power is not None)
        if self._support == "positive":
            remedy = 'family="tweedie" with power=1.5 takes zeros, and "gaussian" any number'
            data.refuse("y", y <= 0, f"{whose} needs y above 0; {remedy}")
        elif self._support == "nonnegative":
            data.refuse("y", y < 0, f'{whose} needs y of 0 or more; "gaussian" takes any number')
            require_events(data)
        return y

    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        if self._support == "proportion":
            yield from both_outcomes(response)
        elif self._support == "nonnegative":
            yield from some_events(response)

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        is_labels = self._support == "proportion" and not holds_proportions(data, own.positive)
        return ("y",) if is_labels and "trials" not in data else ()

    def blank_fields(self, response: Response, width: int) -> dict[str, Any]:
        return {} if self._theta is None else {"theta": self._theta}

    def why_undefined(self) -> str | None:
        return (
            f"no coefficients were found at which the {self.name} likelihood with "
            f"link={self._link!r} is finite; keep the intercept, check that the offset leaves "
            "every mean in the family's range, and rescale any enormous values of X or y"
        )

    def cov_factor(self, statistics: Mapping[str, Any], freedom: Any, is_robust: bool) -> Any:
        """On a boundary the estimates are not normal, so they have no errors."""
        is_scaled = scales_errors(self.name, self._theta is not None) and not is_robust
        factor = pearson_dispersion(statistics["_pearson"], freedom) if is_scaled else 1
        return np.where(statistics["_rows_on_boundary"] > 0, np.nan, factor)


def _read_power(value: Any) -> float:
    if value is None:
        raise InputError("the tweedie family needs power=; between 1 and 2, y may have zeros")
    power = finite_numbers("power", value)
    if power.ndim or power < 1:
        raise InputError(
            f"power must be one number, 1 or more, not {value!r:.60}: no distribution has a power "
            'between 0 and 1; use family="gaussian" for 0, or "quasipoisson" for 1'
        )
    return float(power)


def _read_theta(value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, float) and value == math.inf:
        raise InputError('theta is inf, which is the Poisson model; use family="poisson"')
    theta = finite_numbers("theta", value)
    if theta.ndim or theta <= 0:
        raise InputError(
            f"theta must be one number above 0, not {value!r:.60}; leave it out to estimate it"
        )
    return float(theta)
