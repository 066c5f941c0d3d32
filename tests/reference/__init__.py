"""Reference values from R, stored so that the tests need no R.

A model has three files here: `<model>.py`, whose `cases()` maps names to data; `<model>.R`, whose
`run(case)` returns a list of numbers; and `<model>.json`, written from inside `tests/` by

    python -m reference <model>
"""

import functools
import json
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


@functools.cache
def from_r(model):
    """R's results as {case: {quantity: array}}, with NaN for NA."""
    stored = json.loads((FOLDER / f"{model}.json").read_text())
    return {
        case: {quantity: np.array(value, dtype=float) for quantity, value in results.items()}
        for case, results in stored.items()
    }
