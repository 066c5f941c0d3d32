"""A formula in a model file: an earlier one still opens, and a damaged one does no harm."""

import copy
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import fuzzing
from support.damage import FOLDER

import lbcore

SAVED = FOLDER / "formulas" / "formula-1.json"


def test_a_saved_formula_scores_as_it_did():
    fit, expected = lbcore.load(SAVED), json.loads(SAVED.with_suffix(".expected").read_text())
    assert list(fit.names) == expected["names"]
    assert_allclose(fit.predict(expected["X"]), expected["predict"], rtol=1e-12)
    assert_allclose(fit.predict_survival(expected["X"], [0.5]), expected["survival"], rtol=1e-12)


def widened(formula):
    spline = formula["variables"][0] | {"coefficients": [[[1.0]] * 100] * 4}
    formula["variables"] += [spline | {"name": name} for name in "pqr"]
    last = len(formula["variables"])
    formula["terms"].append({"variables": [*range(last - 3, last)], "has_reference": [False] * 3})


def steps(*new):
    return lambda formula: formula["variables"][0].update(steps=list(new))


X, ADD = {"column": "x"}, {"apply": "add"}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (widened, "columns, over the limit of 100,000"),
        (lambda f: f.update(text="y ~ " + "(" * 1000 + "x" + ")" * 1000), "limit of 32 levels"),
        (lambda f: f.update(text="y ~ " + "*".join("abcdefghijklmnopqrst")), "10,000 terms"),
        (lambda f: f.update(terms=f["terms"] * 2000), "limit of 10,000"),
        (steps(*[X] * 1000, *[ADD] * 999), "deeper than the limit of 255"),
        (steps(X, ADD, X), r"variables\[0\] has steps that do not make one value"),
        (steps(X, {"apply": "eval"}), r"steps\[1\]\.apply must be one of"),
        (steps({"column": "a"}), "needs a column of numbers named 'a'"),
        (steps({"column": "a", "equals": "?"}), "unknown level"),
        (lambda f: f["variables"][0]["knots"].reverse(), "finite and rise"),
        (lambda f: f["variables"][0]["coefficients"].pop(), "one piece more"),
        (lambda f: f["terms"][0].update(variables=[99]), r"terms\[0\] has an unknown variable"),
        (lambda f: f["terms"][0].update(has_reference=[True]), "reference for a number"),
        (lambda f: f.update(offsets=[0]), "offset that is not"),
    ],
)
def test_a_damaged_formula_is_refused(edit, words, tmp_path):
    document = copy.deepcopy(fuzzing.DOCUMENT)
    edit(document["table"]["formula"])
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(lbcore.InputError, match=words):
        lbcore.load(tmp_path / "model.json")


def test_a_screens_last_term_must_be_its_candidate(tmp_path):
    path, columns = tmp_path / "screen.json", fuzzing.COLUMNS
    lbcore.fit_screen("poisson", "count ~ x + z", columns, columns["size"][:, None]).save(path)
    document = json.loads(path.read_text())
    document["template"]["table"]["formula"]["terms"].reverse()
    path.write_text(json.dumps(document))
    with pytest.raises(lbcore.InputError, match="no term for the candidate"):
        lbcore.load(path)


def test_edited_texts_are_refused_or_sound(rng):
    texts = [fuzzing.edited_text(text, rng) for text in fuzzing.TEXTS * 15]
    assert all(map(fuzzing.check_text, fuzzing.TEXTS))
    assert 0.05 < np.mean(list(map(fuzzing.check_text, texts))) < 0.95


def test_edited_files_are_refused_or_sound(rng):
    tables = (fuzzing.edited_table(fuzzing.DOCUMENT["table"], rng) for _ in range(500))
    assert 0.05 < np.mean(list(map(fuzzing.check_table, tables))) < 0.95
