"""A damaged model file is refused, or else loads as exactly what it now says."""

import json
import os

import numpy as np
import pytest
from support.damage import DELETE, ODD_VALUES, as_floats, edited, original, places
from support.served import every_kind

import lbcore
from lbcore import InputError


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # hundreds of saves need not wait for a disk
    return tmp_path / "model.json"


def assert_faithful_or_refused(content, path):
    path.write_bytes(content)
    try:
        fit = lbcore.load(path)
    except InputError:
        return
    fit.save(path)
    said, held = (as_floats(json.loads(text)) for text in (content, path.read_bytes()))
    if fit.aliased or fit.infinite:  # their covariances are blanked
        del said["cov"], held["cov"]
    assert held == said
    schema = fit._schema
    pairs = zip(schema.columns, schema.levels, strict=True)
    row = {column: [levels[-1] if levels else 0.5] for column, levels in pairs}
    extras = {"offset": np.zeros((1, *fit.params.shape[:-1]))} if fit._has_offset else {}
    if getattr(fit, "_has_exposure", False):
        extras["exposure"] = 1
    with np.errstate(all="ignore"):
        assert fit.status in str(fit.summary())
        assert len(fit.predict(row, missing="nan", **extras)) == 1


@every_kind
def test_edited_values(name, path, rng):
    everywhere = list(places(json.loads(original(name))))
    for place in everywhere * 2:
        values = [*ODD_VALUES, *rng.standard_cauchy(3).tolist()]
        assert_faithful_or_refused(edited(name, place, values[rng.integers(len(values))]), path)


@every_kind
def test_edited_bytes(name, path, rng):
    content = original(name)
    for _ in range(100):
        start = rng.integers(rng.choice([1000, len(content)]))
        patch = bytes(rng.choice(list(b'[]{}",:-.e019 \\\xff\0'), rng.integers(3)).tolist())
        damaged = content[:start] + patch + content[start + rng.integers(3) :]
        assert_faithful_or_refused(damaged, path)


@every_kind
def test_a_file_cut_short(name, path, rng):
    content = original(name).rstrip()
    for length in (0, len(content) - 1, *rng.integers(len(content), size=20)):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="cut short"):
            lbcore.load(path)


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("logistic", ["version"], 2, "version is 2.*upgrade"),
        ("logistic", ["format"], "other", "not an lbcore model"),
        ("logistic", ["kind"], "_results.fit.Fit", "kind must be one of"),
        ("logistic", ["link"], "cloglog", "unknown key 'link'"),
        ("logistic", ["has_offset"], DELETE, "lacks the key 'has_offset'"),
        ("logistic", ["has_intercept"], False, "params must be an array of shape 7"),
        ("logistic", ["params", 0], True, "params must be a number"),
        ("logistic", ["params", 0], "1.5", "params must be a number"),
        ("logistic", ["params", 0], "NaN", "not finite"),
        ("logistic", ["params", 0], float("nan"), "NaN must be in quotes"),
        ("logistic", ["cov", 1, 0], DELETE, "cov must be an array of shape 8 x 8"),
        ("logistic", ["cov_kind"], None, "no cov_kind"),
        ("logistic", ["classes"], [1, True], "classes holds a label twice"),
        ("logistic", ["classes"], [1, 2, 3], "at most 2"),
        ("logistic", ["aliased"], ["weight"], "name in aliased"),
        ("logistic", ["aliased"], ["age"], "not 0"),
        ("logistic", ["l2"], [-1] * 7, "penalty"),
        ("logistic", ["table", "columns", 1, "levels", 0], None, r"table.columns\[1\].levels\[0\]"),
        ("logistic", ["table", "columns", 1, "name"], "age", "name twice"),
        ("logistic", ["table", "columns", 0, "name"], "intercept", "both an intercept"),
        ("logistic", ["table", "columns", 4, "has_reference"], False, "has_reference"),
        ("probit", ["trace", "objective", 0], DELETE, "trace.params must"),
        ("multinomial", ["reference"], "never", "not among"),
        ("multinomial", ["reference"], "no", "not 0"),
        ("mixture", ["params", 0], 0.9, "sum to 1"),
        ("mixture", ["has_intercept"], True, "must be false"),
        ("cox", ["baseline_starts", 1], 10**6, "baseline_starts"),
        ("cox", ["strata"], None, "baseline_starts"),
        ("cox", ["baseline_times", 0], 1e9, "out of order"),
        ("cox", ["baseline_log_hazard", 0], "NaN", "not defined"),
    ],
)
def test_a_refusal_says_what_is_wrong(name, place, value, message, path):
    path.write_bytes(edited(name, place, value))
    with pytest.raises(InputError, match=message):
        lbcore.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"n_obs": 120', b'"n_obs": 120, "n_obs": 5', "'n_obs' twice"),
        (b'"n_obs": 120', b'"n_obs": ' + b"1" * 5000, "not JSON"),
        (b'"params": [', b'"l2": [1e999, 0, 0, 0, 0, 0, 0], "params": [', "l2 must be a number"),
        (b'"aliased": []', b'"aliased": ' + b"[" * 100_000, "limit of 32"),
        (b'"aliased": []', b'"aliased": "' + b'\\"' * 100_000, "not JSON"),
        (b"{", b"\x80\x04", "not JSON"),
    ],
    ids=["repeated key", "long number", "overflow", "depth", "open string", "pickle"],
)
def test_text_that_parsers_disagree_on(old, new, message, path):
    path.write_bytes(original("logistic").replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        lbcore.load(path)


def test_names_cannot_exhaust_memory(path):
    column = {"name": "x" * 100_000, "levels": list(range(20_000)), "has_reference": True}
    path.write_bytes(edited("logistic", ["table", "columns", 1], column))
    with pytest.raises(InputError, match="names too long"):
        lbcore.load(path)
