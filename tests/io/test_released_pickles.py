"""Whatever a release pickled still opens, and is what the same calls give today."""

import pickle
import runpy
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import InconsistentVersionWarning
from support.served import case

# The models that every release has had.
NAMES = ["logistic", "probit", "multinomial", "poisson", "cox", "mixture"]
FOLDER = Path(__file__).parents[1] / "model_files" / "pickles"
RECIPE = runpy.run_path(str(FOLDER / "make.py"))
today = cache(RECIPE["kept_things"])


@pytest.fixture(params=sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def released(request):
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        return pickle.loads(request.param.read_bytes())


@pytest.mark.parametrize(
    ("name", "attribute"),
    [
        *((f"{name} fit", "params") for name in NAMES),
        *((name, "params") for name in ("batch", "screen", "path", "maximum")),
        ("estimator", "coef_"),
        ("ratio test", "p_value"),
        ("baseline", "survival"),
        ("hazards test", "statistics"),
    ],
)
def test_a_result(released, name, attribute):
    old, new = released[name], today()[name]
    assert type(old) is type(new)
    assert_allclose(getattr(old, attribute), getattr(new, attribute), rtol=1e-3, atol=1e-5)


def test_a_trace_and_a_summary(released):
    assert released["trace"].objective[-1] == pytest.approx(today()["trace"].objective[-1])
    assert str(released["summary"]).startswith("Logistic regression\n")


@pytest.mark.parametrize("name", NAMES)
def test_a_scorer_keeps_its_fit_and_its_options(released, name):
    score, X = released[f"{name} scorer"], case(name, False).X
    assert_allclose(score(X[0]), released[f"{name} fit"].predict(X[:1])[0], rtol=1e-12)
    assert np.isnan(score([np.nan, 1, 1])).all()


def test_new_pickles_name_what_released_ones_do():
    assert b"clbcore._storage.model_file\nfrom_document\n" in pickle.dumps(today()["path"], 0)
    assert b"clbcore.sklearn\nLogisticRegression\n" in pickle.dumps(today()["estimator"], 0)
