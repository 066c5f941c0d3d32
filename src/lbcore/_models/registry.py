"""Every model that lbcore has. No other table lists them."""

from lbcore._data.options import ModelSettings
from lbcore._errors import InputError, listing
from lbcore._families import FAMILIES
from lbcore._models.binomial import LogisticSpec, ProbitSpec
from lbcore._models.conditional_logit import ConditionalLogitSpec
from lbcore._models.cox import CoxSpec
from lbcore._models.family import FamilySpec
from lbcore._models.mixture import MixtureSpec
from lbcore._models.multinomial import MultinomialSpec
from lbcore._models.ordinal import OrdinalSpec
from lbcore._models.poisson import PoissonSpec
from lbcore._models.spec import ModelSpec, RegressionSpec, Route
from lbcore._results.fit import Fit

GLM = FamilySpec()
_NAMED = (
    LogisticSpec,
    ProbitSpec,
    MultinomialSpec,
    OrdinalSpec,
    PoissonSpec,
    CoxSpec,
    ConditionalLogitSpec,
    MixtureSpec,
)
MODELS: dict[str, ModelSpec] = {spec.name: spec() for spec in _NAMED} | {GLM.name: GLM}
REGRESSIONS = {name: spec for name, spec in MODELS.items() if isinstance(spec, RegressionSpec)}


def find_regression(name: object, route: Route, own: ModelSettings) -> RegressionSpec:
    """Return the model that a caller has named, unless it refuses the route.

    A family's name serves too. One that a model also has means the family if there is a link.
    """
    given, name = name, name if isinstance(name, str) else ""
    if name in FAMILIES and (name not in MODELS or own.link is not None):
        return GLM.with_settings(name, own)
    offered = [spec.name for spec in REGRESSIONS.values() if route not in spec.refusals]
    choices = list(dict.fromkeys(choice for choice in (*offered, *FAMILIES) if choice != GLM.name))
    if name in choices:
        return REGRESSIONS[name]
    reason = MODELS[name].refusals.get(route) if name in MODELS else None
    ending = "" if reason is None else f": {reason}"
    raise InputError(f"model must be one of {listing(choices, 20)}, not {given!r}{ending}")


def spec_of(fit: Fit) -> RegressionSpec:
    """Return the model that a regression's fit came from."""
    return next(spec for spec in REGRESSIONS.values() if spec.fit_type is type(fit)).of_fit(fit)
