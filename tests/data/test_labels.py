"""A label is the same in every container: never rounded, merged or reordered."""

import datetime as dt
import pickle
import sys
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lbcore
from lbcore import InputError

ZONE = "America/New_York"
LAST_SUMMER_HOUR = pd.Timestamp("2025-11-02 05:00", tz="UTC")
N_LABELS, N_ROWS = 4, 120


def objects(items):
    return np.fromiter(items, object)


def in_chunks(array):
    """Each chunk has its own dictionary, in order of appearance."""
    return pa.chunked_array([array[:7].dictionary_encode(), array[7:].dictionary_encode()])


def arrow_forms(kind):
    def build(items):
        return pa.array(items, kind)

    return {
        "arrow": build,
        "arrow table": lambda items: pa.table({"a": build(items)}),
        "arrow in pandas": lambda items: pd.Series(pd.arrays.ArrowExtensionArray(build(items))),
        "dictionary": lambda items: in_chunks(build(items)),
        "polars": lambda items: pl.from_arrow(build(items)),
    }


def instants(steps, step):
    return [(LAST_SUMMER_HOUR + k * step).tz_convert(ZoneInfo(ZONE)) for k in steps]


ANY = {
    "list": list,
    "tuple": tuple,
    "column of lists": lambda items: [[item] for item in items],
    "objects": objects,
    "pandas objects": lambda items: pd.Series(objects(items), dtype=object),
}
PANDAS = {"pandas": pd.Series, "categorical": lambda items: pd.Series(items).astype("category")}
NUMPY_TIMES = {
    "numpy": lambda items: pd.Series(items).to_numpy(),
    "numpy scalars": lambda items: objects(pd.Series(items).to_numpy()),
}
# For each kind: labels for some rising whole numbers, and the containers that can hold them.
KINDS = {
    "text": (lambda ks: [f"id {k + 50}" for k in ks], arrow_forms(pa.string()) | PANDAS),
    "int64": (
        lambda ks: [2**62 + k for k in ks],
        arrow_forms(pa.int64()) | {"nullable": lambda items: pd.array(items, "Int64")},
    ),
    "uint64": (
        lambda ks: [1] + [2**63 + 9 + k for k in ks[1:]],
        arrow_forms(pa.uint64()) | {"nullable": lambda items: pd.array(items, "UInt64")},
    ),
    "int128": (
        lambda ks: [2**100 + k for k in ks],
        {
            "signed": lambda items: pl.Series(items, dtype=pl.Int128),
            "unsigned": lambda items: pl.Series(items, dtype=pl.UInt128),
        },
    ),
    "integers beside a float": (lambda ks: [1.0] + [2**60 + k for k in ks[1:]], {}),
    "long decimals": (
        lambda ks: [Decimal(10**30 + k) for k in ks],
        arrow_forms(pa.decimal128(38, 0)),
    ),
    "fine decimals": (
        lambda ks: [Decimal(f"0.1{k + 50:024}") for k in ks],
        arrow_forms(pa.decimal128(30, 25)),
    ),
    "dates": (
        lambda ks: [dt.date(2020, 1, 15 + k) for k in ks],
        arrow_forms(pa.date32()) | PANDAS | {"numpy": lambda items: np.array(items, "M8[D]")},
    ),
    "repeated hour": (
        lambda _: [t.to_pydatetime() for t in instants(range(-1, 3), pd.Timedelta(hours=1))],
        arrow_forms(pa.timestamp("us", ZONE))
        | {"pandas": lambda items: pd.Series(items).dt.tz_convert(ZONE)},
    ),
    "nanoseconds": (
        lambda ks: [pd.Timestamp(k) for k in ks],
        arrow_forms(pa.timestamp("ns")) | PANDAS | NUMPY_TIMES,
    ),
    "nanoseconds in a zone": (
        lambda ks: instants(ks, pd.Timedelta(1)),
        arrow_forms(pa.timestamp("ns", ZONE)) | PANDAS,
    ),
    "short durations": (
        lambda ks: [pd.Timedelta(k) for k in ks],
        arrow_forms(pa.duration("ns")) | PANDAS | NUMPY_TIMES,
    ),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def sample(kind, seed, *, gaps=False):
    """Return each row's rank, and its label in every container."""
    rng = np.random.default_rng(seed)
    make, containers = KINDS[kind]
    labels = make(sorted(rng.choice(range(-5, 6), N_LABELS, replace=False).tolist()))
    ranks = rng.permutation(N_ROWS) % N_LABELS
    items = [labels[rank] for rank in ranks]
    if gaps:
        items[3] = items[8] = None
    return ranks, {name: build(items) for name, build in (ANY | containers).items()}


@pytest.fixture
def x(rng):
    return rng.normal(size=N_ROWS)


@pytest.fixture
def counts(rng):
    return rng.poisson(3, N_ROWS) + 1


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_every_container_gives_the_same_groups(kind, seed, x, counts, tmp_path):
    ranks, forms = sample(kind, seed)
    want = lbcore.fit_many("poisson", x, counts, groups=ranks)
    for name, groups in forms.items():
        fits = lbcore.fit_many("poisson", x, counts, groups=groups)
        assert_array_equal(fits.params, want.params, name)
        fits.save(tmp_path / "model.json")
        loaded = lbcore.load(tmp_path / "model.json")
        assert loaded.keys == pickle.loads(pickle.dumps(fits)).keys == fits.keys, name
        for other, new in forms.items():
            scores = loaded.predict(x, groups=new)
            assert_array_equal(scores, want.predict(x, groups=ranks), f"{name}, then {other}")


@each_kind
def test_a_missing_label_rounds_no_other(kind, x, counts):
    ranks, forms = sample(kind, 0, gaps=True)
    ranks = np.ma.array(ranks, mask=np.isin(np.arange(N_ROWS), [3, 8]))
    want = lbcore.fit_many("poisson", x, counts, groups=ranks, missing="drop")
    for name, groups in forms.items():
        fits = lbcore.fit_many("poisson", x, counts, groups=groups, missing="drop")
        assert_array_equal(fits.params, want.params, name)


@each_kind
def test_every_argument_that_holds_labels(kind, x, counts):
    def results(labels):
        cox = lbcore.fit_cox(x, counts, counts < 6, strata=labels)
        path = lbcore.fit_path("poisson", x, counts, cv=labels, penalties=2)
        stack = lbcore.fit_many("poisson", x, [counts, counts[::-1]], cluster=labels)
        curves = cox.predict_survival(x, [3], strata=labels)
        return [curves, path.cv_loss, stack.se, lbcore.fit_poisson(x, counts, cluster=labels).se]

    ranks, forms = sample(kind, 0)
    want, classes = results(ranks), lbcore.fit_multinomial(x, ranks).params
    for name, labels in forms.items():
        for found, expected in zip(results(labels), want, strict=True):
            assert_array_equal(found, expected, name)
        if kind != "fine decimals":  # fractions are not classes
            assert_array_equal(lbcore.fit_multinomial(x, labels).params, classes, name)


def test_rarer_containers_of_long_integers(x, counts):
    ids = range(2**63 - N_ROWS // 2, 2**63 + N_ROWS // 2)
    assert lbcore.fit_cox(x, counts, counts > 0, strata=ids, l2=1).strata == tuple(ids)
    gaps = pd.Series([np.nan, 2**60, 2**60 + 1] * (N_ROWS // 3), dtype=object)
    groups = gaps.astype(pd.SparseDtype(np.int64, np.nan))
    assert len(lbcore.fit_many("poisson", x, counts, groups=groups, missing="drop")) == 2


def test_an_instant_is_the_same_in_every_zone(x, counts):
    hours = instants(range(-1, 3), pd.Timedelta(hours=1))
    groups = hours * (N_ROWS // 8) + [hour.tz_convert("UTC") for hour in hours] * (N_ROWS // 8)
    assert lbcore.fit_many("poisson", x, counts, groups=groups).keys == tuple(hours)


def test_a_stack_of_long_labels(x, counts):
    y = [[1.0 if k % 2 else 2**60 + 1 for k in row] for row in (counts, counts[::-1])]
    assert lbcore.fit_many("logistic", x, y)[0].classes == (1, 2**60 + 1)


def test_a_long_level_in_rows_that_hold_floats(x, counts):
    ids = [2**60 + k % 3 for k in range(N_ROWS)]
    X = {"x": x, "id": pd.Categorical(ids)}
    fit, rows = lbcore.fit_poisson(X, counts), list(zip(x.tolist(), ids, strict=True))
    assert_allclose(fit.predict(rows), fit.predict(X))
    assert_allclose(fit.predict(rows[1]), fit.predict(X)[1])


def test_a_neighbour_of_a_known_label_is_unseen(x, counts):
    ticks = np.arange(N_ROWS) % 2
    for labels in (
        lambda ks: pa.array([Decimal(2**60 + k) for k in ks.tolist()]),
        lambda ks: ks.astype("M8[ns]"),
    ):
        fits = lbcore.fit_many("poisson", x, counts, groups=labels(ticks))
        scores = fits.predict(x[:3], groups=labels(np.arange(3)), unseen="nan")
        assert np.isnan(scores).tolist() == [False, False, True]


def test_labels_that_an_earlier_release_rounded_still_match(x, counts):
    ranks = np.arange(N_ROWS) % 2
    fits = lbcore.fit_many("poisson", x, counts, groups=ranks)
    first, second = (t.to_pydatetime() for t in instants([0, 1], pd.Timedelta(hours=1)))
    for keys, given in [
        ((0.1, 2e17), pa.array([Decimal("0.1"), Decimal(2 * 10**17 + 1)])),
        ((1.0, 2.0**100), pl.Series([1, 2**100 + 1], dtype=pl.Int128)),
        ((1.0, 2.0**63), [1, 2**63 + 1]),
        (
            (dt.datetime(1970, 1, 1), dt.datetime(1970, 1, 1, 0, 0, 0, 1)),
            np.array([1, 1001], "M8[ns]"),
        ),
        ((first - dt.timedelta(1), first), pl.Series([first - dt.timedelta(1), second])),
    ]:
        old = type(fits)(**fits._fields() | {"keys": keys})
        assert_array_equal(old.predict(x[:2], groups=given), fits.predict(x[:2], groups=[0, 1]))


def test_short_decimals_go_with_floats(x, counts):
    doses = pa.array([Decimal("0.1"), Decimal("0.3")] * (N_ROWS // 2))
    fits = lbcore.fit_many("poisson", x, counts, groups=doses)
    assert fits.keys == (Decimal("0.1"), Decimal("0.3"))
    assert fits.predict(x[1:2], groups=0.3) == fits.predict(x, groups=doses)[1]
    with pytest.raises(InputError, match="a class is a whole number"):
        lbcore.fit_multinomial(x, doses)
    flags = pa.array([Decimal(k % 2) for k in counts.tolist()], pa.decimal128(4, 2))
    assert lbcore.fit_logistic(x, flags).predict_class(x).dtype == float


@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series, list])
def test_decimals_are_still_numbers(make, counts):
    values = np.arange(1, N_ROWS + 1) / 100
    column = make([Decimal(f"{value:.2f}") for value in values])
    fit = lbcore.fit_poisson({"a": column}, column, weights=column, offset=column)
    want = lbcore.fit_poisson({"a": values}, values, weights=values, offset=values)
    assert_allclose(fit.params, want.params)


@pytest.mark.parametrize(
    "times",
    [
        pl.Series([1, 2]).cast(pl.Time),
        pa.array([1, 2], pa.time64("ns")),
        np.array([1, 2], "m8[ps]"),
    ],
)
def test_times_that_python_cannot_tell_apart_are_refused(times):
    with pytest.raises(InputError, match=r"cluster .* less than a microsecond.*integers"):
        lbcore.fit_poisson([1, 2], [1, 2], cluster=times)


def test_nanoseconds_are_not_merged_without_pandas(monkeypatch, x, counts):
    monkeypatch.setitem(sys.modules, "pandas", None)
    ticks = np.arange(N_ROWS) % 2 + 1
    assert len(lbcore.fit_many("poisson", x, counts, groups=(1001 * ticks).astype("M8[ns]"))) == 2
    with pytest.raises(InputError, match="less than a microsecond"):
        lbcore.fit_many("poisson", x, counts, groups=ticks.astype("M8[ns]"))


def test_only_an_ordered_dictionary_chooses_the_positive_class(x, counts):
    codes = counts % 2
    for ordered, classes in [(False, ("no", "yes")), (True, ("yes", "no"))]:
        y = pa.DictionaryArray.from_arrays(codes, ["yes", "no"], ordered=ordered)
        for form in (y, pa.table({"y": y}), pd.Series(pd.arrays.ArrowExtensionArray(y))):
            assert lbcore.fit_logistic(x, form).classes == classes
        assert lbcore.fit_poisson(pa.table({"a": y}), counts).names[1] == "a[no]"


def test_dictionaries_that_differ_between_chunks():
    def chunk(prefix):
        words = [None, *(f"{prefix}{k}" for k in range(100))]
        return pa.DictionaryArray.from_arrays(pa.array([*range(101), None], pa.int8()), words)

    column = pa.chunked_array([chunk("b"), chunk("c")[:0], chunk("a")])
    y = 1 + np.arange(len(column)) % 5
    fit = lbcore.fit_poisson(pa.table({"g": column}), y, missing="drop")
    assert (len(fit.names), fit.names[1], fit.n_dropped) == (200, "g[b1]", 4)
    scores = fit.predict({"g": column}, missing="nan")
    assert_allclose(
        scores, np.where(column.is_null().to_numpy() | np.isnan(scores), np.nan, y), 1e-4
    )
    empty = pa.chunked_array([pa.nulls(2).dictionary_encode()] * 2)
    assert np.isnan(fit.predict({"g": empty}, missing="nan")).all()


def test_classes_that_are_tuples(x, counts):
    y = objects(("a", k % 2) for k in counts.tolist())
    fit = lbcore.fit_logistic(x, y, positive=("a", 0))
    assert fit.classes == (("a", 1), ("a", 0))
    assert set(fit.predict_class(x, missing="nan")) <= set(fit.classes)
