"""Write a batch and a screen, and what they give: `PYTHONPATH=tests python <this file>`.

Every later release must open these files, so those that exist are never written again.
"""

import json
from pathlib import Path

import numpy as np
from support.batches import many, quietly, screen
from support.models import MODELS

from lbcore._io.model_file import VERSION


def batch(rng):
    data = MODELS["cox"].data(rng, 60, 2)
    groups = np.repeat(["censored", "aliased", "sound"], 20)
    data["event"][:20] = data["X"][20:40, 1] = 0
    return quietly(many, MODELS["cox"], data, groups=groups, strata=np.arange(60) % 2)


def screened(rng):
    data = MODELS["poisson"].data(rng, 60, 1)
    return quietly(screen, MODELS["poisson"], data, rng.normal(size=(60, 3)) * [1, 0, 1])


def lacking_a_level(rng):
    X = {"x": rng.normal(size=90), "arm": np.tile(["a", "b", "c"], 30)}
    X["arm"][47::3] = "b"
    data = {"X": X, "y": rng.poisson(2, 90)}
    return quietly(many, MODELS["poisson"], data, groups=np.repeat(["whole", "lacking"], 45))


if __name__ == "__main__":
    X = [[0.5, -1.0], [2.0, 0.25]]
    for name, make in (("batch", batch), ("screen", screened)):
        path = Path(__file__).with_name(f"{name}-{VERSION}.json")
        if not path.exists():
            fits = make(np.random.default_rng(5))
            fits.save(path)
            expected = {"keys": fits.keys, "status": fits.status.tolist(), "X": X}
            expected |= {"predict": fits[-1].predict(X).tolist(), "se": fits.se[-1].tolist()}
            path.with_suffix(".expected").write_text(json.dumps(expected) + "\n")
    if not (path := Path(__file__).with_name(f"absent-{VERSION}.json")).exists():
        lacking_a_level(np.random.default_rng(5)).save(path)
