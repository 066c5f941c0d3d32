"""Write a cross-validated path, and what it gives: `PYTHONPATH=tests python <this file>`.

Every later release must open the file, so one that exists is never written again.
"""

import json
from pathlib import Path

import numpy as np
from support.models import MODELS

import lbcore
from lbcore._io.model_file import VERSION

if __name__ == "__main__":
    file = Path(__file__).with_name(f"path-{VERSION}.json")
    if not file.exists():
        X, y = MODELS["multinomial"].data(np.random.default_rng(5), 90, 2).values()
        path = lbcore.fit_path("multinomial", X, y, l1_ratio=0.5, penalties=[20, 5, 1], cv=3)
        path.save(file)
        expected = {"X": X[:2], "predict": path.best.predict(X[:2]), "cv_loss": path.cv_loss}
        text = json.dumps({key: values.tolist() for key, values in expected.items()})
        file.with_suffix(".expected").write_text(text + "\n")
