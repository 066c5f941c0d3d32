"""New rows as services pass them, for every model."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from support.served import case, every_kind, every_layout, every_regression

import lbcore
from lbcore import InputError


@every_kind
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_columns_are_matched_by_name(name, make):
    fit, X, extras, _ = case(name)
    columns = {"extra": ["?"] * len(X)} | X.iloc[:, ::-1].to_dict("list")
    assert_allclose(fit.predict(make(columns), **extras), fit.predict(X, **extras), rtol=1e-12)
    del columns["高さ"]
    with pytest.raises(InputError, match="lacks the column '高さ'"):
        fit.predict(make(columns), **extras)


@every_regression
def test_levels_are_matched_by_label(name):
    fit, X, extras, _ = case(name)
    site = pd.Categorical(X["site"], ["Ζάκυνθος", "unused", "south", "north"])
    recoded = X.assign(site=site, grade=X["grade"].astype(int))
    assert_allclose(fit.predict(recoded, **extras), fit.predict(X, **extras), rtol=1e-12)


@every_regression
def test_an_unseen_level(name):
    fit, X, extras, _ = case(name)
    unseen, reference = X.copy(), X.copy()
    unseen.loc[3, "site"], reference.loc[3, "site"] = "east", "north"
    with pytest.raises(InputError, match="'site' is 'east' in row 3"):
        fit.predict(unseen, **extras)
    expected = fit.predict(reference, **extras)
    assert_array_equal(fit.predict(unseen, unseen="reference", **extras), expected)
    expected[3] = np.nan
    assert_array_equal(fit.predict(unseen, unseen="nan", **extras), expected)


def test_an_unseen_stratum():
    fit, X = case("cox").fit, case("cox").X[:2]

    def survival(strata, **options):
        return fit.predict_survival(X, [0.5], strata=strata, offset=0, **options)[:, 0]

    assert_array_equal(survival(pd.Categorical(["a", "b"], ["b", "a"])), survival(["a", "b"]))
    with pytest.raises(InputError, match="'c' in row 1"):
        survival(["b", "c"])
    assert_array_equal(survival(["b", "c"], unseen="reference"), survival(["b", "a"]))
    assert_array_equal(survival(["b", "c"], unseen="nan"), [survival("b")[0], np.nan])


@every_kind
@every_layout
def test_one_row_and_no_rows(name, rich):
    made = case(name, rich)
    batch = made.fit.predict(made.X, **made.extras)
    for X in (made.X[5:6], made.X.iloc[5] if rich else made.X[5]):
        assert_allclose(made.fit.predict(X, **made.extras_of([5])), batch[5:6], rtol=1e-12)
    assert made.fit.predict(made.X[:0], **made.extras_of([])).shape == batch[:0].shape


@every_kind
@every_layout
def test_a_missing_value_spoils_its_own_row_only(name, rich):
    fit, X, extras, _ = case(name, rich)
    expected, X = fit.predict(X, **extras), X.copy()
    (X.iloc if rich else X)[7, 2] = expected[7] = np.nan
    with pytest.raises(InputError, match=r'row 7, column.*missing="nan"'):
        fit.predict(X, **extras)
    assert_allclose(fit.predict(X, missing="nan", **extras), expected, rtol=1e-12)


@every_regression
def test_an_offset_or_exposure_cannot_be_forgotten(name):
    fit, X, extras, _ = case(name)
    for method in {"predict", "predict_linear", "predict_class"} & set(dir(fit)):
        for key in extras:
            with pytest.raises(InputError, match=f"fitted with {key}"):
                getattr(fit, method)(X, **extras | {key: None})


@every_kind
@pytest.mark.parametrize("form", ["csr", "coo", "dok"])
def test_sparse_rows(name, form):
    fit, X, _, _ = case(name, False)
    assert_allclose(fit.predict(sparse.csr_array(X).asformat(form)), fit.predict(X), rtol=1e-12)


@every_kind
def test_names_stay_text(name):
    html = case(name).fit.summary()._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
    assert "高さ" in html


def test_classes_of_mixed_types_keep_them():
    y = pd.Categorical([0, 0, "more", 0, "more", "more"], [0, "more"])
    assert lbcore.fit_logistic(range(6), y).predict_class([0, 5]).tolist() == [0, "more"]
