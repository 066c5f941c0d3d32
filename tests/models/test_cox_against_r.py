"""Cox fits, and all that follows from them, against R's survival package."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import from_r
from reference.cox import ROWS_KEPT, cases, lung

import lbcore

every_case = pytest.mark.parametrize("name", cases())


def rows_of(name):
    wanted = ("X", "time", "event", "entry", "strata", "weights", "offset")
    return {key: value for key, value in cases()[name].items() if key in wanted}


@functools.cache
def fitted(name, **options):
    return lbcore.fit_cox(**rows_of(name), ties=cases()[name]["ties"], tol=1e-18, **options)


def digest(values):
    values = values.reshape(len(values), -1)
    kept = (np.arange(1, ROWS_KEPT + 1) * len(values) - 1) // ROWS_KEPT
    return np.vstack([values[kept], np.sum(values**2, axis=0)])


@every_case
def test_estimates_and_likelihood(name):
    fit, r = fitted(name), from_r("cox")[name]
    assert fit.converged
    for quantity in ("params", "cov", "loglik", "null_loglik", "aic", "bic"):
        assert_allclose(getattr(fit, quantity), r[quantity], rtol=1e-7, err_msg=quantity)


@every_case
def test_robust_and_clustered_errors(name):
    case = cases()[name]
    fit = lbcore.fit_cox(
        **rows_of(name), ties=case["ties"], cov="robust", cluster=case.get("cluster"), tol=1e-18
    )
    assert_allclose(fit.cov, from_r("cox")[name]["robust_cov"], rtol=1e-6)


@every_case
@pytest.mark.parametrize("kind", ["martingale", "deviance", "score", "schoenfeld"])
def test_residuals(name, kind):
    rows = rows_of(name)
    residuals = fitted(name).residuals(**rows, kind=kind)
    if kind == "schoenfeld":
        assert np.isnan(residuals[rows["event"] == 0]).all()
        order = np.lexsort([rows["time"], rows.get("strata", rows["time"])])
        residuals = residuals[order[rows["event"][order] == 1]]
    assert_allclose(digest(residuals), from_r("cox")[name][kind], rtol=1e-6, atol=1e-7)


@every_case
def test_concordance(name):
    expected = from_r("cox")[name]["concordance"]
    assert fitted(name).concordance(**rows_of(name)) == pytest.approx(expected, rel=1e-9)


@every_case
def test_curves(name):
    fit, rows, r = fitted(name), rows_of(name), from_r("cox")[name]
    middle = len(rows["X"]) // 2 - 1
    x = rows["X"][[middle]]
    extras = {key: rows[key][middle] for key in ("strata", "offset") if key in rows}
    times, survival, hazard = r["curve"].T
    assert_allclose(fit.predict_survival(x, times, **extras), [survival], rtol=1e-6)
    median = np.nan_to_num(r["median"], nan=np.inf)
    assert fit.predict_median(x, **extras) == median

    baseline = fit.baseline_hazard(strata=extras.get("strata"))
    ratio = np.exp((x[0] - baseline.reference) @ fit.params + extras.get("offset", 0))
    steps = np.append(0, baseline.cumulative_hazard)[baseline.time.searchsorted(times, "right")]
    assert_allclose(ratio * steps, hazard, rtol=1e-6)


@every_case
@pytest.mark.parametrize("transform", ["km", "rank", "identity", "log"])
def test_proportional_hazards(name, transform):
    test = fitted(name).test_proportional_hazards(**rows_of(name), transform=transform)
    statistics, p_values = from_r("cox")[name][transform].T
    assert_allclose([*test.statistics, test.global_statistic], statistics, rtol=1e-5, atol=1e-9)
    assert_allclose([*test.p_values, test.global_p_value], p_values, rtol=1e-5)


@pytest.mark.parametrize("method", ["lb", "lb-extended", "newton", "newton-plain"])
@pytest.mark.parametrize("name", ["lung, efron", "veteran strata entry weights, breslow"])
def test_named_methods_rise_to_the_maximum(name, method):
    fit = lbcore.fit_cox(**rows_of(name), ties=cases()[name]["ties"], method=method, trace=True)
    r = from_r("cox")[name]
    assert fit.converged
    assert np.all(np.abs(fit.params - r["params"]) < 1e-4 * fit.se)
    assert np.diff(fit.trace.objective).min() > -1e-11


@pytest.mark.parametrize(("method", "steps"), [("lb", 576), ("lb-extended", 36)])
def test_steps_on_the_lung_data(method, steps):
    fit = lbcore.fit_cox(**lung(), method=method, trace=True)
    shortfall = from_r("cox")["lung, efron"]["loglik"] - fit.trace.objective
    assert np.argmax(shortfall < 1e-6) == steps
