"""Problems for batches, and the comparison of a batch's fit with a single one."""

import warnings

import numpy as np
import pytest

import lbcore
from support.models import assert_within_errors

# Survival bands and Firth's tests.
ONLY_IN_SINGLE_FITS = {"_knots", "_knot_variances", "_knot_means", "_ratio_p_values"}


def leading(data):
    arguments = dict(data)
    X = arguments.pop("X")
    y = arguments.pop("y") if "y" in data else (arguments.pop("time"), arguments.pop("event"))
    return X, y, arguments


def many(model, data, **options):
    X, y, arguments = leading(model.settings | data | options)
    return lbcore.fit_many(model.name, X, y, **arguments)


def screen(model, data, candidates, **options):
    X, y, arguments = leading(model.settings | data | options)
    return lbcore.fit_screen(model.name, X, y, candidates, **arguments)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*arguments, **options)


def stack(problems):
    return {key: np.stack([problem[key] for problem in problems]) for key in problems[0]}


def shuffled_table(rng, problems):
    """All the rows in a random order, and each one's problem."""
    groups = np.repeat(np.arange(len(problems)), [len(problem["X"]) for problem in problems])
    order = rng.permutation(len(groups))
    table = {key: np.concatenate([p[key] for p in problems])[order] for key in problems[0]}
    return table, groups[order]


def extras(model, rng, n_rows):
    """Every further row argument that the model has; some weights are zero."""
    given = {
        "offset": model.offset(rng, n_rows),
        "weights": rng.integers(0, 4, n_rows) / 2,
        "cluster": rng.integers(0, 25, n_rows),
    }
    if model.name == "poisson" and not model.settings:
        given["exposure"] = rng.uniform(0.5, 2, n_rows)
    if model.name == "cox":
        given |= {"strata": rng.choice(["a", "b"], n_rows), "entry": -rng.integers(0, 2, n_rows)}
    return given


def assert_equals_single(fit, single, *, baseline=True):
    """Every field agrees, as far as the default tolerance determines it."""
    assert type(fit) is type(single)
    scale = np.full(single.params.shape, 0.3) if single.se is None else single.se
    assert_within_errors(fit.params, single.params, scale)
    skipped = {"params", "n_iter"}
    if not baseline:
        skipped |= {"_reference", "_stratum_starts", "_event_times", "_log_hazard"}
    for name in single._field_names.keys() - skipped - ONLY_IN_SINGLE_FITS:
        value, expected = getattr(fit, name), getattr(single, name)
        if isinstance(expected, np.ndarray):
            floor = 1e-4 * np.nanmax(np.abs(expected), initial=0)
            np.testing.assert_allclose(value, expected, rtol=1e-4, atol=floor, err_msg=name)
        elif isinstance(expected, float):
            assert value == pytest.approx(expected, rel=1e-5, nan_ok=True), name
        else:
            assert value == expected, name


def assert_columns_match_fits(fits):
    for name in ("params", "se", "p_values", "loglik", "status", "converged", "n_obs"):
        if getattr(fits, name) is not None:
            np.testing.assert_array_equal(getattr(fits, name), [getattr(f, name) for f in fits])
