"""The arguments of the functions that take a model by its name."""

from typing import Any

from lbcore._data.options import ModelSettings, Settings
from lbcore._errors import InputError
from lbcore._models.problem import Call, new_call
from lbcore._models.registry import find_regression
from lbcore._models.spec import RegressionSpec, Route

_SHARED_ROWS = ("weights", "frequencies", "offset", "cluster", "absorb")


def named_call(
    route: Route,
    model: Any,
    X: Any,
    y: Any,
    rows: dict[str, Any],
    settings: Settings,
    own: ModelSettings,
) -> Call:
    """Find the model, and take `y` apart if it has several responses."""
    spec = find_regression(model, route, own)
    check_own_options(spec, rows, own)
    if len(spec.responses) == 1 or isinstance(X, str):  # after a formula, y is its table
        y = (y, *[None] * (len(spec.responses) - 1))
    elif not (isinstance(y, tuple | list) and len(y) == len(spec.responses)):
        names = ", ".join(spec.responses)
        raise InputError(f"y must be a pair for the {spec.name} model; pass ({names})")
    return new_call(spec, X, dict(zip(spec.responses, y, strict=True)) | rows, settings, own)


def check_own_options(spec: RegressionSpec, rows: dict[str, Any], own: ModelSettings) -> None:
    """Refuse the options that the model lacks."""
    for option, value in (rows | own._asdict()).items():
        default = own._field_defaults.get(option)
        is_default = type(value) is type(default) and value == default
        if not is_default and option not in (*_SHARED_ROWS, *spec.own_options):
            raise InputError(f"the {spec.name} model has no option {option}=; leave it out")
