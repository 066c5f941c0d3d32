"""The options that all models share, checked."""

import math
from collections import Counter
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS, Floats, is_instance, to_array
from lbcore._data.frames import check_order, labels_of
from lbcore._data.machine import require_memory, usable_threads
from lbcore._data.progress import Progress
from lbcore._data.schema import INTERCEPT, Schema
from lbcore._data.vectors import plain
from lbcore._errors import InputError, listing

ONE_CLUSTER = (
    "cluster has only one label in the rows used, which would make every standard error 0; "
    "pass labels for two or more clusters, or leave cluster out"
)
SANDWICHES = ("robust", "HC1", "HC2", "HC3")
_BY_LEVERAGE = ("HC2", "HC3")
_COVARIANCES = ("auto", "model", "expected", *SANDWICHES, None)
_FIRTH_METHODS = ("auto", "newton")
_AUTO_COV_LIMIT = 1000  # parameters
_COV_COPIES = 3  # the information, its inverse, and the fit's own copy
_LARGEST_COUNT = 2**31 - 1  # the core counts in C ints
_REALS = (float, int, np.floating, np.integer)


class Settings(NamedTuple):
    """The options that all models share, as the caller gave them."""

    intercept: Any = True
    l2: Any = 0.0
    l1: Any = 0.0
    cov: Any = "auto"
    method: Any = "auto"
    start: Any = None
    tol: Any = 1e-10
    max_iter: Any = None
    missing: Any = "raise"
    trace: Any = False
    threads: Any = None
    progress: Any = False


class ModelSettings(NamedTuple):
    """The options that only some models have, as the caller gave them."""

    positive: Any = None
    reference: Any = None
    ties: Any = "efron"
    firth: Any = False
    link: Any = None
    power: Any = None
    theta: Any = None


class Options(NamedTuple):
    """Checked options, with `cov="auto"` and `threads=None` resolved."""

    intercept: bool
    l2: Floats | None  # one per name in the schema; None if all are zero
    l1: Floats | None
    cov: str | None
    method: str
    start: Floats | None  # laid out as `params`; a copy
    tol: float
    max_iter: int | None  # None leaves it to the method
    trace: bool
    threads: int
    progress: Progress
    firth: bool


def read_options(
    schema: Schema,
    settings: Settings,
    *,
    methods: Sequence[str],
    clustered: bool = False,
    n_classes: int | None = None,
    thresholds: tuple[str, ...] = (),
    firth: Any = False,
    absorbs_intercept: bool = False,
    default_cov: str = "model",
    has_leverage: bool = False,
) -> Options:
    """Check the options of a model with these `methods`; `n_classes` makes `params` a matrix."""
    intercept = check_flag("intercept", settings.intercept)
    method, tol, progress = settings.method, settings.tol, settings.progress
    if thresholds:
        _check_threshold_names(schema.parameter_names(False, thresholds))
    elif intercept and schema.named and INTERCEPT in schema.names:
        raise InputError(
            f"X has a column named {INTERCEPT!r}, and the model adds its own; "
            "remove or rename the column, or pass intercept=False"
        )
    names = schema.parameter_names(intercept, thresholds)
    width = len(names)
    if not (width or absorbs_intercept):
        raise InputError("X has no columns and there is no intercept; pass at least one column")
    shape = (width,) if n_classes is None else (n_classes, width)
    check_choice("method", method, methods)
    if isinstance(tol, bool) or not (isinstance(tol, _REALS) and 0 <= tol < math.inf):
        raise InputError(f"tol must be a finite number, 0 or more, not {tol!r}")
    l1 = _read_penalty("l1", settings.l1, schema)
    if l1 is not None:
        _check_beside_l1(method, settings.cov, clustered)
    cov = _choose_cov(settings.cov, math.prod(shape), clustered, l1 is not None)
    if cov in _BY_LEVERAGE and not has_leverage:
        raise InputError(
            f'cov="{cov}" needs a leverage for each row, which only generalised linear models '
            'have; pass cov="HC1" or "robust"'
        )
    if cov == "model" and settings.cov == "auto":
        cov = default_cov
    if firth := check_flag("firth", firth):
        _check_firth(method, l1 is not None)
        # The solver's Hessian has the penalty's curvature in it, so ask for the information.
        cov = "expected" if cov == "model" else cov
    return Options(
        intercept,
        _read_penalty("l2", settings.l2, schema),
        l1,
        cov,
        method,
        None if settings.start is None else _read_start(settings.start, shape, names),
        float(tol),
        None if settings.max_iter is None else check_count("max_iter", settings.max_iter, least=0),
        check_flag("trace", settings.trace),
        read_threads(settings.threads),
        progress if callable(progress) else check_flag("progress", progress, " or a callable"),
        firth,
    )


def _check_threshold_names(names: tuple[str, ...]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"{listing(repeated)} would name both a threshold and another parameter; rename the "
            "column, or the classes of y"
        )


def _check_firth(method: str, has_l1: bool) -> None:
    if method not in _FIRTH_METHODS:
        raise InputError(
            f"firth=True cannot be used with method={method!r}, which would not be sure to raise "
            f"Firth's penalised likelihood; use one of {listing(_FIRTH_METHODS)}"
        )
    if has_l1:
        raise InputError(
            "firth=True cannot be used with l1, as Firth's penalty depends on which columns are "
            "in the model; leave one of them out"
        )


def check_cluster_count(count: int) -> None:
    """Refuse a lone cluster: its scores sum to zero at the maximum, and so would the errors."""
    if count < 2:
        raise InputError(ONE_CLUSTER)


def check_choice(name: str, value: object, choices: Sequence[str | None]) -> None:
    """Refuse a value that is not among `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise InputError(f"{name} must be one of {listing(choices, 20)}, not {value!r}")


def check_flag(name: str, value: object, alternative: str = "") -> bool:
    """Return an option that must be True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False{alternative}, not {value!r}")
    return bool(value)


def check_count(name: str, value: object, *, least: int) -> int:
    """Return an option that must be a whole number."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise InputError(f"{name} must be an integer, {least} or more, not {value!r}")
    return min(int(value), _LARGEST_COUNT)


def read_threads(threads: object) -> int:
    """Return the number of threads asked for; None means all that are usable."""
    return usable_threads() if threads is None else check_count("threads", threads, least=1)


def _check_beside_l1(method: str, cov: Any, clustered: bool) -> None:
    if method != "auto":
        raise InputError(
            f'method="{method}" needs a smooth objective and cannot take l1; pass method="auto"'
        )
    check_choice("cov", cov, _COVARIANCES)
    if clustered or cov not in ("auto", None):
        name = "cluster" if clustered else f'cov="{cov}"'
        raise InputError(
            f"{name} cannot be combined with l1: standard errors do not hold for estimates that "
            f"the penalty has shrunk and selected; leave out {name}, or use l2= alone"
        )


def _choose_cov(cov: str | None, n_params: int, clustered: bool, has_l1: bool) -> str | None:
    check_choice("cov", cov, _COVARIANCES)
    if cov == "auto":
        if has_l1 or n_params > _AUTO_COV_LIMIT:
            return None
        return "robust" if clustered else "model"
    if cov is not None:
        if clustered and cov not in ("robust", "HC1"):
            raise InputError(
                f'cov="{cov}" would ignore cluster; pass cov="robust" or "HC1", or no cluster'
            )
        purpose = f'cov="{cov}" for {n_params:,} parameters'
        require_memory(_COV_COPIES * 8 * n_params**2, purpose, "pass cov=None")
    return cov


def finite_numbers(name: str, value: Any) -> Floats:
    """Return a float64 copy of an option that must hold finite numbers."""
    array, masked = to_array(value, name)
    if array.dtype.kind in NUMBER_KINDS:
        numbers = array.astype(np.float64, order="C")
    else:
        numbers = np.array([_real_or_nan(item) for item in array.flat]).reshape(array.shape)
    bad = ~np.isfinite(numbers) if masked is None else masked | ~np.isfinite(numbers)
    if not bad.any():
        return numbers
    i = int(bad.argmax())
    found = "masked" if masked is not None and masked.flat[i] else f"{plain(array.flat[i])!r:.60}"
    if not array.ndim:
        raise InputError(f"{name} is {found}; it takes only finite numbers")
    place = tuple(map(int, np.unravel_index(i, array.shape))) if array.ndim > 1 else i
    raise InputError(f"{name} is {found} at position {place}; pass finite numbers")


def _real_or_nan(item: Any) -> float:
    is_real = isinstance(item, Real | np.bool_) and not isinstance(item, np.timedelta64)
    is_real |= is_instance(item, "decimal", "Decimal")
    try:
        return float(item) if is_real else math.nan
    except (OverflowError, ValueError):
        return math.nan


def _read_penalty(name: str, value: Any, schema: Schema) -> Floats | None:
    if isinstance(value, (float, int)) and value == 0:
        return None
    if value is None:
        raise InputError(f"{name} is None; for no penalty pass {name}=0, or leave it out")
    penalty = finite_numbers(name, value)
    width = len(schema.names)
    expected = schema.names if penalty.size == width else tuple(schema.terms)
    check_order(name, labels_of(value, name), expected)
    if (penalty < 0).any():
        raise InputError(f"{name} cannot be negative, but has {penalty.min()}; pass 0 or more")
    if penalty.ndim == 0:
        penalty = np.full(width, penalty)
    elif penalty.shape != (width,):
        if penalty.shape != (len(schema.terms),):
            raise InputError(
                f"{name} has shape {penalty.shape}; pass one number, or one for each of the "
                f"{width} columns (the intercept is never penalised)"
            )
        # One value per term: a factor's levels, or a spline's columns, share theirs.
        penalty = np.repeat(penalty, list(schema.terms.values()))
    return penalty if penalty.any() else None


def _read_start(value: Any, shape: tuple[int, ...], names: tuple[str, ...]) -> Floats:
    start = finite_numbers("start", value)
    labels = labels_of(value, "start")
    check_order("start", labels, names)
    if start.shape != shape:
        raise InputError(
            f"start has shape {start.shape}, but must have shape {shape}; "
            "lay it out as fit.params, with any intercept or thresholds first"
        )
    return start
