"""Write a model file of each kind, and what it predicts: `PYTHONPATH=tests python <this file>`.

Every later release must open these files, so those that exist are never written again.
"""

import json
from pathlib import Path

from support.served import NAMES, case

from lbcore._io.model_file import VERSION

ROWS = slice(4)
TIMES = [0.1, 0.5, 2.0]


def expectations(name):
    made = case(name)
    X, extras = made.X[ROWS], made.extras_of(ROWS)
    expected = {
        "X": X.to_dict("list"),
        "extras": {key: value.tolist() for key, value in extras.items()},
        "predict": made.fit.predict(X, **extras).tolist(),
        "names": made.fit.names,
        "aic": made.fit.aic,
    }
    if name == "cox":
        curves = {"times": TIMES, "strata": made.strata[ROWS].tolist()}
        survival = made.fit.predict_survival(X, **curves, **extras)
        expected |= {"curves": curves, "survival": survival.tolist()}
    return expected


if __name__ == "__main__":
    for name in NAMES:
        path = Path(__file__).with_name(f"{name}-{VERSION}.json")
        if not path.exists():
            case(name).fit.save(path)
            path.with_suffix(".expected").write_text(json.dumps(expectations(name)) + "\n")
