"""Strata in several columns are those of one column that names each combination."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lbcore
from lbcore import InputError

N = 200
RNG = np.random.default_rng(5)
X = RNG.normal(size=(N, 2))
OUTCOME = (np.ceil(RNG.exponential(20, N)), RNG.random(N) < 0.8)
FRAME = pd.DataFrame({"sex": RNG.choice(["m", "f"], N), "site": RNG.integers(0, 3, N)})
JOINED = (FRAME["sex"] + FRAME["site"].astype(str)).to_numpy()
FORMS = {
    "pandas": FRAME,
    "polars": pl.from_pandas(FRAME),
    "pyarrow": pa.table(FRAME),
    "dictionary": FRAME.to_dict("list"),
    "records": FRAME.to_dict("records"),
    "structured": FRAME.to_records(index=False),
    "matrix": FRAME.to_numpy(),
    "tuples": list(FRAME.itertuples(index=False, name=None)),
    "index": pd.MultiIndex.from_frame(FRAME),
}
each_form = pytest.mark.parametrize("strata", FORMS.values(), ids=FORMS)


@each_form
def test_a_fit_and_its_methods(strata, tmp_path):
    def results(fit, strata, one):
        return [
            fit.params,
            fit.predict_survival(X, [5, 20], strata=strata),
            fit.predict_survival(X[:2], [5, 20], strata=one),
            fit.predict_median(X, strata=strata),
            fit.baseline_hazard(strata=one).survival,
            fit.residuals(X, *OUTCOME, strata=strata),
            fit.concordance(X, *OUTCOME, strata=strata),
            fit.test_proportional_hazards(X, *OUTCOME, strata=strata).p_values,
        ]

    lbcore.fit_cox(X, *OUTCOME, strata=strata).save(tmp_path / "model.json")
    fit = lbcore.load(tmp_path / "model.json")
    assert fit.strata == tuple((sex, site) for sex in "fm" for site in range(3))
    want = results(lbcore.fit_cox(X, *OUTCOME, strata=JOINED), JOINED, "m1")
    for found, expected in zip(results(fit, strata, ("m", 1)), want, strict=True):
        assert_array_equal(found, expected)


@each_form
def test_batches_screens_and_paths(strata):
    def results(strata):
        weights = np.arange(2 * N).reshape(2, N) % 3 + 1
        return [
            lbcore.fit_many("cox", X, OUTCOME, groups=np.arange(N) % 2, strata=strata),
            lbcore.fit_many("cox", X, OUTCOME, weights=weights, strata=strata),
            lbcore.fit_many("cox", np.stack([X, -X]), OUTCOME, strata=strata),
            lbcore.fit_screen("cox", None, OUTCOME, X, strata=strata),
            lbcore.fit_path("cox", X, OUTCOME, strata=strata, penalties=3)[-1],
        ]

    for found, expected in zip(results(strata), results(JOINED), strict=True):
        assert_array_equal(found.params, expected.params)


def test_partitions_agree_on_the_strata():
    dd = pytest.importorskip("dask.dataframe")
    frame = FRAME.assign(x=X[:, 0], time=OUTCOME[0], event=OUTCOME[1]).sort_values("site")
    parts = dd.from_pandas(frame, 3, sort=False)
    found, want = (
        lbcore.fit_cox(d[["x"]], d["time"], d["event"], strata=d[["sex", "site"]])
        for d in (parts, frame)
    )
    assert (found.strata, found._strata_columns) == (want.strata, want._strata_columns)
    assert_allclose(found.params, want.params, rtol=1e-6)


def test_a_row_that_lacks_one_label_has_no_stratum():
    gaps = FRAME.assign(site=FRAME["site"].where(FRAME.index != 4))
    with pytest.raises(InputError, match=r"strata has a missing value .* row 4"):
        lbcore.fit_cox(X, *OUTCOME, strata=gaps)
    fit = lbcore.fit_cox(X, *OUTCOME, strata=gaps, missing="drop")
    assert (fit.n_dropped, len(fit.strata)) == (1, 6)
    curves = fit.predict_survival(X, [5], strata=gaps, missing="nan")
    assert np.flatnonzero(np.isnan(curves)).tolist() == [4]


def test_one_stratum_for_all_rows():
    fit = lbcore.fit_cox(X, *OUTCOME, strata=FRAME)
    want = fit.predict_median(X, strata=("f", 2))
    assert_array_equal(fit.predict_median(X, strata={"sex": "f", "site": 2}), want)
    assert np.isnan(fit.predict_median(X, strata=("f", 9), unseen="nan")).all()
    for wrong in ("f", ("f", 2, 0), FRAME["sex"]):
        with pytest.raises(InputError, match="convert it to their type"):
            fit.predict_median(X, strata=wrong, unseen="reference")


def test_refusals():
    with pytest.raises(InputError, match="another order"):
        lbcore.fit_cox(X, *OUTCOME, strata=FRAME).predict_median(X, strata=FRAME[["site", "sex"]])
    with pytest.raises(InputError, match="strata has length 5"):
        lbcore.fit_cox(X, *OUTCOME, strata=FRAME[:5])
    with pytest.raises(InputError, match="different pandas indexes"):
        lbcore.fit_cox(pd.DataFrame(X), *OUTCOME, strata=FRAME[::-1])
    with pytest.raises(InputError, match="weights has 2 columns"):
        lbcore.fit_cox(X, *OUTCOME, weights=FRAME)
