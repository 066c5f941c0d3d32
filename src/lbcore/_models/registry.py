"""Every model that lbcore has. No other table lists them."""

from lbcore._errors import InputError, listing
from lbcore._models.binomial import LogisticSpec, ProbitSpec
from lbcore._models.cox import CoxSpec
from lbcore._models.mixture import MixtureSpec
from lbcore._models.multinomial import MultinomialSpec
from lbcore._models.poisson import PoissonSpec
from lbcore._models.spec import ModelSpec, RegressionSpec, Route
from lbcore._results.fit import Fit

MODELS: dict[str, ModelSpec] = {
    spec.name: spec()
    for spec in (LogisticSpec, ProbitSpec, MultinomialSpec, PoissonSpec, CoxSpec, MixtureSpec)
}
REGRESSIONS = {name: spec for name, spec in MODELS.items() if isinstance(spec, RegressionSpec)}


def find_regression(name: object, route: Route) -> RegressionSpec:
    """Return the model that a caller has named, unless it refuses the route."""
    choices = [choice for choice, spec in REGRESSIONS.items() if route not in spec.refusals]
    spec = MODELS.get(name) if isinstance(name, str) else None
    if spec is not None and spec.name in choices:
        return REGRESSIONS[spec.name]
    reason = "" if spec is None else f": {spec.refusals[route]}"
    raise InputError(f"model must be one of {listing(choices, 20)}, not {name!r}{reason}")


def spec_of(fit: Fit) -> RegressionSpec:
    """Return the model that a regression's fit came from."""
    return next(spec for spec in REGRESSIONS.values() if spec.fit_type is type(fit))
