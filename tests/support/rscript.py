"""Call an R function on NumPy data."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def run_r(script, cases):
    """Apply the function `run(case)`, which the R file `script` defines, to each case.

    `cases` maps names to dicts. Their numeric arrays reach R as exact doubles, in the same shape,
    and other values through JSON. Each name comes back with the list that `run` returned for it.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest = {
            label: {key: _stored(value, folder / f"{i}-{key}") for key, value in case.items()}
            for i, (label, case) in enumerate(cases.items())
        }
        request, answer = folder / "request.json", folder / "answer.json"
        request.write_text(json.dumps(manifest))
        driver = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", driver, script, request, answer], check=True, timeout=3600)
        return json.loads(answer.read_text())


def _stored(value, path):
    if not isinstance(value, np.ndarray):
        return value
    # The transpose of a row-major array is R's column-major order.
    np.ascontiguousarray(value.T, dtype=float).tofile(path)
    return {"doubles": str(path), "shape": value.shape}
