"""A scoring service: `gunicorn --preload --workers 2 --chdir examples service:app`.

POST a JSON object of one row's columns, and get its prediction. The model is the file that the
environment variable MODEL names, or else a fit to penguins.csv.
"""

import csv
import json
import os
from pathlib import Path

import numpy as np

import lbcore

MOST_BYTES = 1 << 16


def fit_penguins():
    with Path(__file__).with_name("penguins.csv").open() as file:
        rows = list(csv.DictReader(file))
    X = {name: [float(row[name]) for row in rows] for name in ("bill_depth_mm", "body_mass_g")}
    X["species"] = [row["species"] for row in rows]
    return lbcore.fit_logistic(X, [row["sex"] for row in rows])


# With --preload this runs once, in the parent, and the workers inherit the result.
fit = lbcore.load(os.environ["MODEL"]) if "MODEL" in os.environ else fit_penguins()
score = fit.scorer()


def answer(environ):
    if environ["REQUEST_METHOD"] != "POST":
        return "405 Method Not Allowed", {"error": "POST a row as a JSON object"}
    body = environ["wsgi.input"].read(MOST_BYTES + 1)
    if len(body) > MOST_BYTES:
        return "413 Content Too Large", {"error": f"the body exceeds {MOST_BYTES} bytes"}
    try:
        row = json.loads(body)
    except (ValueError, RecursionError) as error:
        return "400 Bad Request", {"error": f"the body is not JSON: {error}"}
    if not isinstance(row, dict):
        return "400 Bad Request", {"error": "the body must be an object of columns by name"}
    try:
        prediction = np.asarray(score(row))
    except lbcore.InputError as error:
        return "400 Bad Request", {"error": str(error)}
    if not np.isfinite(prediction).all():  # JSON has no infinity
        return "400 Bad Request", {"error": "the prediction overflows"}
    return "200 OK", {"prediction": prediction.tolist(), "worker": os.getpid()}


def app(environ, start_response):
    status, reply = answer(environ)
    body = json.dumps(reply).encode()
    start_response(
        status, [("Content-Type", "application/json"), ("Content-Length", f"{len(body)}")]
    )
    return [body]
