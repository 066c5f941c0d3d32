"""What is done with a finished batch: tables, scoring by group, saving."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.batches import extras, many, quietly, screen
from support.damage import ODD_VALUES, as_floats, edited, places
from support.models import MODELS, every_model
from support.served import assert_identical

import lbcore
from lbcore import InputError
from lbcore._drivers.batch.collecting import concatenate

FOLDER = Path(__file__).parents[1] / "model_files" / "batches"
LOGISTIC = MODELS["logistic"]


def grouped(model, rng, n_rows=900):
    """A batch whose group "bad" is invalid; its table, groups and arguments for scoring."""
    data = model.data(rng, n_rows) | extras(model, rng, n_rows)
    X = pd.DataFrame(data["X"], columns=["a", "b", "c"])
    X.insert(1, "site", rng.choice(["p", "q", "r"], n_rows))
    groups = rng.choice(["bad", "east", "west"], n_rows)
    data["weights"][groups == "bad"] = -1
    fits = quietly(many, model, data, X=X, groups=groups)
    return fits, X, groups, {name: data[name] for name in ("offset", "exposure") if name in data}


@every_model
def test_rows_are_scored_by_their_group(model, rng):
    fits, X, groups, given = grouped(model, rng)
    groups[0] = "new"
    for method in ("predict", "predict_linear", "predict_class"):
        if not hasattr(fits[1], method):
            with pytest.raises(InputError, match="no classes"):
                fits.predict_class(X, groups=groups)
            continue
        scores = getattr(fits, method)(X.iloc[:, ::-1], groups=groups, unseen="nan", **given)
        assert np.isnan(scores[(groups == "bad") | (groups == "new")]).all()
        for key in ("east", "west"):
            rows = groups == key
            own = {name: values[rows] for name, values in given.items()}
            expected = getattr(fits[fits.keys.index(key)], method)(X[rows], **own)
            np.testing.assert_allclose(scores[rows], expected, rtol=1e-10, atol=1e-12)
            assert_identical(getattr(fits, method)(X[rows], groups=key, **own) + 0.0, scores[rows])


def test_rows_that_cannot_be_scored(rng):
    fits, X, _, _ = grouped(LOGISTIC, rng)
    X = X[:3].copy()
    for groups, message in (
        (["east", "new", "west"], "'new' in row 1.*not among the keys"),
        (["east", "west", "bad"], "'bad' in row 2.*invalid.*negative"),
        (["east", None, "west"], "groups has a missing value"),
        (["east"], "length 1"),
    ):
        with pytest.raises(InputError, match=message):
            fits.predict(X, groups=groups, offset=0)
    with pytest.raises(InputError, match="offset"):
        fits.predict(X, groups="east")
    assert fits.predict(X[:0], groups=[], offset=0).shape == (0,)
    X.loc[0, "a"] = np.nan
    with pytest.raises(InputError, match="row 0, column 'a'"):
        fits.predict(X, groups="east", offset=0)
    scores = fits.predict(X, groups=["east", None, "west"], offset=0, missing="nan")
    assert np.isnan(scores).tolist() == [True, True, False]


@every_model
def test_the_frame_has_a_row_for_each_problem(model, rng):
    fits = grouped(model, rng)[0]
    frame = fits.to_frame().set_index("key")
    assert frame["status"].to_dict() == {"bad": "invalid", "east": "converged", "west": "converged"}
    label = "2.0: site[r]" if model.name == "multinomial" else "site[r]"
    assert fits.to_frame(backend="polars").shape == fits.to_frame(backend="pyarrow").shape
    j = fits.names.index("site[r]")
    for title in ("params", "se"):
        expected = getattr(fits[2], title)[..., j].ravel()[-1]
        assert frame.loc["west", f"{title}[{label}]"] == expected


def test_a_batch_is_an_immutable_sequence(rng):
    fits = grouped(LOGISTIC, rng)[0]
    assert repr(fits) == "<Logistic regression, 3 fits: 2 converged, 1 invalid>"
    assert_identical(fits[-1], fits[np.int8(2)])
    with pytest.raises(IndexError, match="position 3"):
        fits[3]
    with pytest.raises(TypeError, match=r"keys\.index"):
        fits["east"]
    for name in ("params", "se", "status", "reason", "loglik"):
        assert not getattr(fits, name).flags.writeable


@every_model
def test_a_batch_comes_back_to_the_bit(model, rng, tmp_path):
    batches = [grouped(model, rng)[0]]
    if model.name != "multinomial":
        data = model.data(rng)
        candidates = np.column_stack([data["X"][:, 0], rng.normal(size=(200, 2))])
        batches += [quietly(screen, model, data, candidates, cov=cov) for cov in (None, "auto")]
    for fits in batches:
        fits.save(tmp_path / "fits.json")
        for copy in (lbcore.load(tmp_path / "fits.json"), pickle.loads(pickle.dumps(fits))):
            assert type(copy) is type(fits)
            pd.testing.assert_frame_equal(copy.to_frame(), fits.to_frame(), check_exact=True)
            for restored, fit in zip(copy, fits, strict=True):
                assert_identical(restored, fit)
                assert_identical(pickle.loads(pickle.dumps(fit)), fit)


@pytest.mark.parametrize("name", ["batch", "screen"])
def test_files_of_every_release_open(name):
    for fixture in FOLDER.glob(f"{name}-*.json"):
        fits = lbcore.load(fixture)
        expected = json.loads(fixture.with_suffix(".expected").read_text())
        assert (list(fits.keys), fits.status.tolist()) == (expected["keys"], expected["status"])
        np.testing.assert_allclose(fits[-1].predict(expected["X"]), expected["predict"], rtol=1e-12)
        np.testing.assert_allclose(fits.se[-1], expected["se"], rtol=1e-12)
    assert (FOLDER / f"{name}-1.json").exists()


def test_a_saved_batch_still_knows_its_absent_levels():
    fits, row = lbcore.load(FOLDER / "absent-1.json"), {"x": [0.5], "arm": ["c"]}
    assert fits.predict(row, groups=["whole"]) > 0
    with pytest.warns(lbcore.AliasWarning, match="'c'"):
        fits.predict(row, groups=["lacking"])


@pytest.mark.parametrize("name", ["batch", "screen"])
def test_an_edited_file_is_refused_or_taken_at_its_word(name, rng, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    path, n_refused = tmp_path / "fits.json", 0
    for place in list(places(json.loads((FOLDER / f"{name}-1.json").read_bytes()))) * 2:
        content = edited(f"batches/{name}", place, ODD_VALUES[rng.integers(len(ODD_VALUES))])
        path.write_bytes(content)
        try:
            fits = lbcore.load(path)
        except InputError:
            n_refused += 1
            continue
        fits.save(path)
        assert as_floats(json.loads(path.read_bytes())) == as_floats(json.loads(content))
        with np.errstate(all="ignore"):
            assert len(fits.to_frame()) == len(list(fits))
    assert n_refused > 100


@every_model
@pytest.mark.parametrize("level", ["p", "r"])
@pytest.mark.parametrize("options", [{}, {"l2": 1}, {"intercept": False}])
def test_a_level_that_the_group_lacks_warns(model, level, options, rng, tmp_path):
    data, groups = model.data(rng, 600), np.repeat(["east", "west"], 300)
    X = pd.DataFrame({"arm": rng.choice(["u", "v"], 600), "a": data["X"][:, 0]})
    X.insert(2 * (level == "r"), "site", rng.choice(["p", "q", "r"], 600))
    X.loc[(groups == "west") & (X["site"] == level), "site"] = "q"
    quietly(many, model, data, X=X, groups=groups, **options).save(tmp_path / "fits.json")
    fits = lbcore.load(tmp_path / "fits.json")
    west, new = pickle.loads(pickle.dumps(fits[1])), X[:2].assign(site=["q", level])
    expected = west.predict(new, unseen="reference")
    with warnings.catch_warnings(action="error"):
        fits.predict(X, groups=groups)
        fits.predict(new, groups=["west", "east"])
        fits.predict(new, groups="west", unseen="reference")
        fits.predict(new.assign(site="z"), groups="west", unseen="nan")
        west.predict(new.assign(site="z"), unseen="nan")
    for call in (
        lambda: fits.predict(new, groups="west"),
        lambda: west.predict(new),
        lambda: list(map(west.scorer(), new.to_dict("records"))),
    ):
        with pytest.warns(lbcore.AliasWarning, match=f"'site' is '{level}' in row"):
            np.testing.assert_allclose(call(), expected, rtol=1e-10)


def test_levels_that_weights_leave_out_survive_joining():
    X, y = {"site": list("pqr") * 4}, [0] * 6 + [1] * 6
    whole, partial = (
        quietly(lbcore.fit_many, "logistic", X, y, weights=[[1] * 12, [1, 1, last] * 4])
        for last in (1, 0)
    )
    fits = concatenate([whole, partial], keys=(0, 1, 2, 3))
    with pytest.warns(lbcore.AliasWarning, match="'r' in row 3"):
        fits.predict({"site": ["r"] * 4}, groups=[0, 1, 2, 3])


def key_column(keys, backend, rng):
    groups = keys.repeat(30) if isinstance(keys, pd.Index) else np.array(keys, object).repeat(30)
    X, y = rng.normal(size=(len(groups), 1)), rng.poisson(3, len(groups))
    return lbcore.fit_many("poisson", X, y, groups=groups).to_frame(backend=backend)["key"]


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize(
    "keys",
    [
        pd.date_range("1960-01-01", periods=3, freq="ns"),
        pd.date_range("2024-01-01", periods=3, freq="ns", tz="Europe/Rome"),
        pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Rome"),
        pd.to_timedelta([-1, 0, 1]),
    ],
)
def test_times_as_keys_stay_exact(keys, backend, rng):
    column = key_column(keys, backend, rng)
    found = pd.Index(column if backend == "pandas" else column.to_pandas())
    assert found.dtype.kind == keys.dtype.kind
    assert str(getattr(found, "tz", None)) == str(getattr(keys, "tz", None))
    assert found.as_unit("ns").asi8.tolist() == keys.as_unit("ns").asi8.tolist()


@pytest.mark.parametrize("backend", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("first", [2**63 - 1, 2**100, 2**127, 2**300])
def test_long_integers_as_keys_stay_exact(first, backend, rng):
    column = key_column([first, first + 1], backend, rng)
    found = column.to_pylist() if isinstance(column, pa.ChunkedArray) else column.to_list()
    is_text = first == 2**300 and backend != "pandas"
    assert found == [str(key) if is_text else key for key in (first, first + 1)]
