"""Rare variants and missing entries take shortcuts, which must not show."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from support.batches import assert_equals_single, quietly, screen
from support.models import MODELS
from support.served import assert_identical

import lbcore
from lbcore import InputError

CODE = -127
LOGISTIC = MODELS["logistic"]
FREQUENCIES = (0.004, 0.01, 0.03, 0.1, 0.2, 0.5, 0.99)


def genotypes(rng, n_rows, missing_share=0.01, frequencies=FREQUENCIES):
    """Each variant twice: complete, and with some entries missing."""
    doses = rng.binomial(2, frequencies, (n_rows, len(frequencies))).astype(np.int8)
    return np.hstack([doses, np.where(rng.random(doses.shape) < missing_share, CODE, doses)])


def decoded(doses):
    return np.where(doses == CODE, np.nan, doses)


def newton(fit, data, column, **options):
    """The plain fits, with and without the candidate, on its complete rows."""
    kept = {name: values[~np.isnan(column)] for name, values in data.items()}
    X = np.column_stack([kept["X"], column[~np.isnan(column)]])
    options |= {"method": "newton", "tol": 1e-18}
    return quietly(fit, kept | {"X": X}, **options), quietly(fit, kept, **options | {"l2": 0})


def assert_as_newton(model, data, doses, **options):
    fits = quietly(screen, model, data, doses, missing="drop", missing_code=CODE, **options)
    for found, statistic, column in zip(fits, fits._lr_statistics, decoded(doses).T, strict=True):
        full, base = newton(model.fit, data, column, **options)
        assert (found.status, found.infinite) == (full.status, full.infinite)
        assert (found.n_obs, found.n_dropped) == (full.n_obs, fits.n_obs[0] - full.n_obs)
        assert np.nanmax(np.abs(found.params - full.params) / full.se) < 2e-5
        assert_allclose(found.se, full.se, rtol=2e-5)
        assert_allclose(
            [found.loglik, found.null_loglik], [full.loglik, full.null_loglik], rtol=0, atol=2e-6
        )
        if hasattr(full, "deviance"):
            assert found.deviance == pytest.approx(full.deviance, abs=4e-6)
            assert found.dispersion == pytest.approx(full.dispersion, rel=1e-6)
        if "l2" not in options:
            assert statistic == pytest.approx(2 * (full.loglik - base.loglik), abs=4e-6)
    return fits


@pytest.mark.parametrize("name", ["logistic", "probit", "poisson"])
@pytest.mark.parametrize(("n_rows", "share"), [(12_000, 0.005), (1_500, 0.1)])
def test_each_route_agrees_with_newton(name, n_rows, share, rng):
    """With many rows the moments suffice; with few, and many missing, the series finish."""
    data = MODELS[name].data(rng, n_rows, 3)
    data["X"][:, 2] = np.exp(data["X"][:, 2]) / 4
    assert_as_newton(MODELS[name], data, genotypes(rng, n_rows, share))


@pytest.mark.parametrize(
    "options",
    [{"cov": "robust"}, {"cov": "HC3"}, {"intercept": False}, {"l2": [5, 0, 50, 0]}],
    ids=str,
)
def test_options(options, rng):
    assert_as_newton(LOGISTIC, LOGISTIC.data(rng, 4000, 3), genotypes(rng, 4000), **options)


@pytest.mark.parametrize("extra", ["offset", "weights", "frequencies", "trials", "aliased"])
def test_row_arguments(extra, rng):
    data, counts = LOGISTIC.data(rng, 4000, 3), rng.integers(0, 4, 4000)
    data |= {
        "offset": {"offset": rng.normal(size=4000)},
        "weights": {"weights": counts / 2},
        "frequencies": {"frequencies": counts},
        "trials": {"trials": counts + 1, "y": rng.binomial(counts + 1, 0.2)},
        "aliased": {"X": data["X"][:, [0, 1, 0, 2]]},
    }[extra]
    assert_as_newton(LOGISTIC, data, genotypes(rng, 4000))


@pytest.mark.parametrize(("family", "size"), [("binomial", 1), ("poisson", 1), ("poisson", 10**9)])
def test_a_familys_statistics(family, size, rng):
    X, doses = rng.normal(size=(3000, 2)), genotypes(rng, 3000, frequencies=[0.02, 0.5])
    y = rng.logistic(X[:, 0]) > 0 if family == "binomial" else rng.poisson(size * np.exp(X[:, 0]))
    options = {"offset": rng.normal(0, 1 / size, 3000), "missing": "drop"}
    options["link"] = "logit" if family == "binomial" else "log"
    fits = lbcore.fit_screen(family, X, y, doses, missing_code=CODE, **options)
    for found, column in zip(fits, decoded(doses).T, strict=True):
        single = lbcore.fit_glm(np.column_stack([X, column]), y, family=family, **options)
        assert_equals_single(found, single)


@pytest.mark.parametrize("scale", [1, 1e9])
def test_a_quantitative_trait(scale, rng):
    X, doses = rng.normal(size=(3000, 3)), genotypes(rng, 3000)
    y = scale * (X[:, 0] + doses[:, 2] + rng.normal(size=3000))
    fits = lbcore.fit_screen("gaussian", X, y, doses, missing="drop", missing_code=CODE)
    for found, column in zip(fits, decoded(doses).T, strict=True):
        single = lbcore.fit_glm(np.column_stack([X, column]), y, missing="drop")
        assert_equals_single(found, single)
    assert_allclose(fits.lr_p_values, fits.p_values[:, -1], rtol=1e-6)  # F is t squared


def test_carriers_with_one_outcome_or_nearly(rng):
    data = LOGISTIC.data(rng, 5000, 3)
    cases, controls = (np.flatnonzero(data["y"] == outcome) for outcome in (1, 0))
    doses = np.zeros((5000, 6), np.int8)
    doses[cases[0], 0] = doses[controls[:30], 1] = doses[[*controls[:50], cases[0]], 2] = 1
    doses[controls[0], 1], doses[[*cases[:20], controls[0]], 3] = 2, 1
    doses[:, 4] = 2 - doses[:, 1]
    doses[:, 5], doses[cases[0], 5] = doses[:, 2], CODE
    fits = assert_as_newton(LOGISTIC, data, doses)
    assert fits.converged.tolist() == [False, False, True, True, False, False]


def test_entries_that_are_missing_for_a_whole_batch(rng):
    data, doses = LOGISTIC.data(rng, 5000, 2), genotypes(rng, 5000, 0, [0.02, 0.5])
    data["X"][:, 1] = np.arange(5000) < 100
    doses[:100, 2:] = CODE
    assert assert_as_newton(LOGISTIC, data, doses)[3].aliased == ("x1",)


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
def test_the_mean_is_that_of_the_rows_in_use(name, rng):
    model, doses = MODELS[name], genotypes(rng, 2000, frequencies=[0.02, 0.1, 0.5])
    data = model.data(rng, 2000, 2) | {"frequencies": rng.integers(0, 3, 2000)}
    means = np.nanmean(np.repeat(decoded(doses), data["frequencies"], axis=0), axis=0)
    fits = screen(model, data, doses, missing="mean", missing_code=CODE)
    filled = screen(model, data, np.where(doses == CODE, means, doses), tol=1e-18)
    assert not fits.n_dropped.any()
    for found, expected in zip(fits, filled, strict=True):
        assert_equals_single(found, expected)
    assert_allclose(fits.lr_p_values, filled.lr_p_values, rtol=1e-5)


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_a_result_depends_on_neither_storage_nor_company(missing, rng, tmp_path):
    data, doses = LOGISTIC.data(rng, 2003, 3), np.hstack([genotypes(rng, 2003) for _ in range(9)])
    options = {"missing": missing, "missing_code": CODE}
    expected = screen(LOGISTIC, data, doses, threads=1, **options)
    np.save(tmp_path / "doses.npy", np.asfortranarray(doses))
    private = np.load(tmp_path / "doses.npy", mmap_mode="c")
    for candidates, changes in (
        (doses, {"threads": 3}),
        (np.load(tmp_path / "doses.npy", mmap_mode="r"), {}),
        *((doses.astype(dtype), {}) for dtype in ("i2", "i4", "i8", "f4")),
        (doses.view(np.uint8), {"missing_code": 256 + CODE}),
        (np.repeat(doses, 2, axis=1)[:, ::2], {}),
        (sparse.csc_array(doses), {}),
        (decoded(doses).copy("F"), {"missing_code": None}),
        (np.ma.masked_equal(doses, CODE), {"missing_code": None}),
        (pd.DataFrame(decoded(doses)).astype("Int8"), {"missing_code": None}),
    ):
        found = screen(LOGISTIC, data, candidates, **options | changes)
        assert_array_equal(found.params, expected.params)
        assert_array_equal(found.lr_p_values, expected.lr_p_values)
    assert_identical(screen(LOGISTIC, data, doses[:, ::-3], **options).se, expected.se[::-3])
    private[0, 0] = 7
    screen(LOGISTIC, data, private, **options)
    assert private[0, 0] == 7


@pytest.mark.parametrize("missing", ["raise", "drop", "mean"])
def test_candidates_with_nothing_to_fit(missing, rng):
    data, doses = LOGISTIC.data(rng, 500, 2), np.zeros((500, 4), np.int8)
    doses[:, 1], doses[9, 2], doses[::2, 3] = CODE, CODE, 1
    fits = quietly(screen, LOGISTIC, data, doses, missing=missing, missing_code=CODE)
    assert fits.status.tolist() == [*["invalid"] * 3, "converged"]
    phrases = ("row 0", 'missing="mean"') if missing == "raise" else ("every row", "constant")
    for reason, phrase in zip(fits.reason, ("constant", *phrases), strict=False):
        assert phrase in reason


def test_bad_options_are_refused(rng):
    data, doses = LOGISTIC.data(rng, 50, 2), np.eye(50, 2, dtype=np.uint8)
    for options, message in (
        ({"missing_code": -1}, "uint8.*as it is stored"),
        ({"missing_code": np.nan}, "integer"),
        ({"missing_code": True}, "integer"),
        ({"missing": "median"}, "'mean'"),
        ({"firth": "always"}, '"auto"'),
        ({"firth": "auto", "l1": 1}, "l1"),
        ({"missing": "mean", "offset": np.full(50, np.nan)}, "offset"),
    ):
        with pytest.raises(InputError, match=message):
            screen(LOGISTIC, data, doses, **options)
    with pytest.raises(InputError, match="no option firth"):
        lbcore.fit_screen("probit", data["X"], data["y"], doses, firth="auto")


@pytest.mark.parametrize("name", ["logistic", "cox"])
@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_firth_for_those_that_separate_or_stand_out(name, missing, rng, tmp_path):
    model, doses = MODELS[name], genotypes(rng, 400, frequencies=[0.1] * 8)
    data = model.data(rng, 400, 2)
    outcome = data["event" if name == "cox" else "y"] != 0
    doses[:, 0], doses[:, 1] = ~outcome & (rng.random(400) < 0.03), 0
    doses[:, 2] += outcome & (rng.random(400) < 0.4)
    options = {"missing": missing, "missing_code": CODE}
    plain, full, fits = (
        quietly(screen, model, data, doses, firth=firth, **options)
        for firth in (False, True, "auto")
    )
    least_p = np.fmin(plain.p_values[:, -1], plain.lr_p_values)
    assert_array_equal(fits.firth, (least_p < 0.05) | (plain.status == "separated"))
    assert fits.firth[:3].tolist() == [True, False, True]
    assert not plain.firth.any()
    assert_array_equal(full.firth, full.converged)
    for j, is_corrected in enumerate(fits.firth):
        source = full if is_corrected else plain
        assert_identical(fits[j], source[j])
        assert_array_equal(fits.lr_p_values[j], source.lr_p_values[j])
    assert fits.lr_p_values[2] < stats.chi2.sf(3.84, 1)
    assert_array_equal(fits.to_frame()["firth"], fits.firth)
    fits.save(tmp_path / "screen.json")
    assert_identical(lbcore.load(tmp_path / "screen.json"), fits)


def test_a_file_cannot_mark_a_model_that_has_no_correction(rng, tmp_path):
    data, path = MODELS["poisson"].data(rng, 50, 1), tmp_path / "screen.json"
    screen(MODELS["poisson"], data, rng.normal(size=50)).save(path)
    path.write_text(path.read_text().replace('"lr_statistics"', '"firth": [true], "lr_statistics"'))
    with pytest.raises(ValueError, match="firth"):
        lbcore.load(path)


def test_on_dask(rng):
    array = pytest.importorskip("dask.array")
    data, doses = LOGISTIC.data(rng, 600, 2), genotypes(rng, 600, frequencies=[0.05, 0.3, 0.5])
    doses[:, 4] = np.where(rng.random(600) < 0.3, data["y"], doses[:, 4])
    options = {"missing": "mean", "missing_code": CODE, "firth": "auto"}
    fits = screen(LOGISTIC, data, array.from_array(doses, (600, 2)), **options)
    assert fits.firth[4]
    assert_identical(fits, screen(LOGISTIC, data, doses, **options))
