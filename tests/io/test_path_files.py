"""Paths saved by earlier releases still open."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import lbcore

FILES = sorted((Path(__file__).parents[1] / "model_files").glob("paths/*.json"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_a_released_path_opens(file):
    path, expected = lbcore.load(file), json.loads(file.with_suffix(".expected").read_text())
    assert path.cv_loss.tolist() == expected["cv_loss"]
    assert_allclose(path.best.predict(expected["X"]), expected["predict"], rtol=1e-12)
