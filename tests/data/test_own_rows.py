"""A fit scores the rows that it was fitted on, in whatever form they come back."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import lbcore
from lbcore import InputError

N = 60
CODES = np.arange(N) % 3
HOURS = pd.date_range("2025-11-02 05:00", periods=3, freq="h", tz="UTC")
CATEGORIES = {
    "text": ["c", "a", "b"],
    "intervals": pd.interval_range(0.5, 2, 3),
    "dates": [dt.date(2020, 1, k) for k in (1, 2, 3)],
    "timestamps": pd.date_range("2020-01-01", periods=3),
    "repeated hour": HOURS.tz_convert("America/New_York"),
    "nanoseconds": pd.to_datetime([1, 2, 3]),
    "durations": pd.to_timedelta([1, 2, 3], unit="D"),
    "periods": pd.period_range("2020-01", periods=3, freq="M"),
    "decimals": [Decimal("0.10"), Decimal("1.50"), Decimal(2)],
    "long integers": [2**60, 2**60 + 1, 2**60 + 2],
}
FORMS = {
    "records": lambda frame: frame.to_dict("records"),
    "lists": lambda frame: frame.to_dict("list"),
    "structured": lambda frame: frame.to_records(index=False),
    "structured rows": lambda frame: list(frame.to_records(index=False)),
    "tuples": lambda frame: list(frame.itertuples(index=False)),
    "objects": lambda frame: frame.astype(object).to_numpy(),
    "not categorical": lambda frame: frame.assign(g=np.asarray(frame["g"])),
}


def fitted(categories, rng):
    frame = pd.DataFrame({"g": pd.Categorical.from_codes(CODES, categories), "u": rng.random(N)})
    return lbcore.fit_poisson(frame, rng.poisson(3 + CODES)), frame


@pytest.mark.parametrize("categories", CATEGORIES.values(), ids=CATEGORIES)
def test_categories_of_any_type(categories, rng, tmp_path):
    fit, frame = fitted(categories, rng)
    want = fit.predict(frame)
    fit.save(tmp_path / "model.json")
    fit = lbcore.load(tmp_path / "model.json")
    for name, form in FORMS.items():
        rows = form(frame)
        assert_allclose(fit.predict(rows), want, err_msg=name)
        if name not in ("lists", "not categorical"):
            assert_allclose(list(map(fit.scorer(), rows[:3])), want[:3], err_msg=name)


def test_dates_from_another_library(rng):
    fit, frame = fitted(CATEGORIES["timestamps"], rng)
    days = pa.array([CATEGORIES["dates"][code] for code in CODES])
    for column in (days, days.dictionary_encode(), pl.from_arrow(days), days.to_numpy(False)):
        assert_allclose(fit.predict({"g": column, "u": frame["u"]}), fit.predict(frame))


def test_an_unseen_category_is_no_mistake_of_type(rng):
    for name, label in [("intervals", pd.Interval(7, 8)), ("dates", dt.date(1999, 1, 1))]:
        fit, _ = fitted(CATEGORIES[name], rng)
        assert np.isnan(fit.predict({"g": label, "u": 0}, unseen="nan"))
    fit, _ = fitted(CATEGORIES["text"], rng)
    with pytest.raises(InputError, match="convert it to their type"):
        fit.predict({"g": dt.date(1999, 1, 1), "u": 0}, unseen="reference")


def test_records_are_a_table(rng):
    _, frame = fitted(CATEGORIES["text"], rng)
    records, y = frame.to_dict("records"), rng.poisson(3, N)
    records[1] = dict(reversed(records[1].items()))
    fit = lbcore.fit_poisson(records, y)
    assert_allclose(fit.params, lbcore.fit_poisson(frame.to_dict("list"), y).params)
    assert len(lbcore.fit_many("poisson", records, y, groups=np.arange(N) % 2)) == 2
    with pytest.raises(InputError, match=r"missing value .* row 1, column 'u'"):
        fit.predict([records[0], {"g": "a"}])
    with pytest.raises(InputError, match=r"row 1 is .* every row as a dictionary"):
        fit.predict([records[0], ["a", 1.0]])


def test_records_go_by_name_after_a_fit_to_an_array(rng):
    fit = lbcore.fit_poisson(rng.random((N, 2)), rng.poisson(3, N))
    assert fit.predict([{"x1": 2, "x0": 1}]) == fit.predict([[1, 2]])


@pytest.mark.parametrize("half", [Decimal("0.5"), Fraction(1, 2), np.array(0.5)], ids=repr)
def test_one_number_of_any_type_stands_for_every_row(half, rng):
    x, y = rng.random(N), rng.poisson(3, N)
    fit = lbcore.fit_poisson(x, y, exposure=x + 1, offset=x)
    want = fit.predict(x, exposure=0.5, offset=0.5)
    assert_allclose(fit.predict(x, exposure=half, offset=half), want)
    assert_allclose(fit.scorer()(x[:1], exposure=half, offset=half), want[0])


def test_a_category_that_is_a_tuple(rng):
    fit, frame = fitted(pd.Index([("a", 1), ("a", 2), ("b", 1)], tupleize_cols=False), rng)
    records = frame.to_dict("records")
    assert_allclose(fit.predict(records), fit.predict(frame))
    assert_allclose(fit.scorer()(records[0]), fit.predict(frame)[0])
