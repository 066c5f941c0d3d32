"""Saving, loading and pickling."""

import datetime as dt
import json
import os
import pickle
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.models import MODELS, every_model
from support.served import NAMES, assert_identical, case, every_kind, every_layout

import lbcore
from lbcore import InputError
from lbcore._io import text
from lbcore._io.kinds import KINDS

FIXTURES = sorted((Path(__file__).parents[1] / "model_files").glob("*.json"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def assert_survives(fit, path):
    fit.save(path)
    json.loads(path.read_bytes(), parse_constant=pytest.fail)
    for copy in (lbcore.load(path), pickle.loads(pickle.dumps(fit))):
        assert_identical(copy, fit)
        assert str(copy.summary()) == str(fit.summary())


@every_kind
@every_layout
def test_a_fit_comes_back_to_the_bit(name, rich, path):
    fit, X, extras, _ = case(name, rich)
    assert_survives(fit, path)
    assert_identical(lbcore.load(str(path)).predict(X, **extras), fit.predict(X, **extras))


@every_model
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_unusual_fits_come_back(model, rng, path):
    data = model.data(rng)
    X = data["X"]
    outcome = data["y"] == 0 if "y" in data else data["time"] < np.quantile(data["time"], 0.1)
    wild = np.full(model.fit(data).params.shape, 30.0)
    for options in (
        {"X": np.column_stack([X, X[:, 0]])},
        {"X": np.column_stack([X, outcome & (X[:, 0] > 0)])},
        {"X": X * 1e-150, "cov": None},
        {"l2": [1, 0, 2], "cluster": np.arange(len(X)) % 20},
        {"max_iter": 0, "trace": True},
        {"method": "newton-plain", "start": wild * rng.normal(size=wild.shape), "trace": True},
        {"X": X[:, :0]} if model.has_intercept else {"ties": "breslow"},
    ):
        assert_survives(model.fit(data, **options), path)


def test_extreme_numbers_come_back(path):
    fit = case("logistic", False).fit
    params = np.array([-0.0, 5e-324, np.finfo(float).max, 0.1 + 0.2])
    cov = np.diag([np.inf, np.nan, -np.inf, 1])
    type(fit)(**fit._fields() | {"params": params, "cov": cov, "loglik": -np.inf}).save(path)
    loaded = lbcore.load(path)
    assert (loaded.params.tobytes(), loaded.loglik) == (params.tobytes(), -np.inf)
    assert_identical(loaded.cov, cov)


def fit_to_labels(pair):
    y = np.empty(6, object)
    y[:] = [pair[i] for i in (0, 1, 0, 1, 1, 0)]
    return lbcore.fit_logistic(np.arange(6.0), y)


@pytest.mark.parametrize(
    "pair",
    [
        (False, True),
        (-1, 1),
        (1.0, 2.0),
        (2**53 + 1, 10**30),
        ("NaN", "1"),
        ('"[\\', "\0\ud800😀"),
        (b"\xff", b""),
        (Decimal("1.50"), Decimal("1E+3")),
        (dt.date(2020, 1, 1), dt.date(2021, 1, 1)),
        (dt.datetime(2020, 1, 1, tzinfo=dt.UTC), dt.datetime(2020, 1, 1, 0, 0, 0, 1, dt.UTC)),
        (dt.time(1), dt.time(2, 3)),
        (dt.timedelta(-1), dt.timedelta(9999999, 0, 1)),
        (("a", 1), ("b", (2.5, True))),
        (pd.Timestamp(1), pd.Timestamp(2)),
        (pd.Timedelta(-1), pd.Timedelta(1001)),
    ],
    ids=ascii,
)
def test_labels_keep_their_type(pair, path):
    fit = fit_to_labels(pair)
    assert set(fit.classes) == set(pair)
    assert_survives(fit, path)


@pytest.mark.parametrize(
    "pair", [(uuid.UUID(int=1), uuid.UUID(int=2)), (pd.Period("2020-01"), pd.Period("2020-02"))]
)
def test_other_labels_are_pickled_but_not_saved(pair, path):
    fit = fit_to_labels(pair)
    assert pickle.loads(pickle.dumps(fit)).classes == pair
    with pytest.raises(InputError, match=f"{type(pair[0]).__name__}.*convert"):
        fit.save(path)
    assert not os.listdir(path.parent)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        case("logistic").fit.save(path)
    assert (os.listdir(path.parent), path.read_text()) == ([path.name], "old")


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
def test_saving_keeps_the_mode_and_follows_a_link(path):
    path.touch(0o600)
    link = path.with_name("current.json")
    link.symlink_to(path)
    case("logistic").fit.save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert lbcore.load(path).converged


def test_paths(path):
    with pytest.raises(FileNotFoundError):
        lbcore.load(path)
    with pytest.raises(FileNotFoundError, match=r"model\.json"):
        case("logistic").fit.save(path.parent / "absent" / path.name)
    for action in (lbcore.load, case("logistic").fit.save):
        with pytest.raises(InputError, match="path"):
            action(None)


def test_the_size_limit_holds_both_ways(path, monkeypatch):
    fit = case("logistic").fit
    fit.save(path)
    monkeypatch.setattr(text, "MOST_BYTES", path.stat().st_size - 1)
    for action in (lbcore.load, fit.save):
        with pytest.raises(InputError, match="larger than the limit"):
            action(path)


def test_every_model_has_a_fixture():
    assert {fixture.stem.rpartition("-")[0] for fixture in FIXTURES} >= {*NAMES, *MODELS}


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda fixture: fixture.stem)
def test_files_of_every_release_open(fixture):
    fit, expected = lbcore.load(fixture), json.loads(fixture.with_suffix(".expected").read_text())
    X, extras = expected["X"], expected["extras"]
    np.testing.assert_allclose(fit.predict(X, **extras), expected["predict"], rtol=1e-12)
    assert (list(fit.names), fit.aic) == (expected["names"], expected["aic"])
    assert "高さ" in str(fit.summary())
    assert "<script>" not in fit.summary()._repr_html_()
    if "curves" in expected:
        survival = fit.predict_survival(X, **expected["curves"], **extras)
        np.testing.assert_allclose(survival, expected["survival"], rtol=1e-12)


def test_the_manual_names_every_kind_and_key():
    manual = (Path(__file__).parents[2] / "docs" / "model-file.md").read_text(encoding="utf8")
    names = {*KINDS, *(key for kind in KINDS.values() for key in kind.keys)}
    assert [name for name in names if f"`{name}`" not in manual] == []
