"""Edits to the committed model files."""

import json
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "model_files"
DELETE = object()
ODD_VALUES = [
    *(DELETE, None, True, False, 0, 1, -1, 2**31, 2**63, 10**400, 0.5, -1e308, "", "NaN"),
    *("Infinity", "intercept", "age", "diverged", "cox", "probit", [], [[]], {}, [0], ["age"]),
    *({"type": tag, "value": v} for tag in ("float", "date", "tuple", []) for v in (1, "NaN", [])),
]


def original(name):
    return (FOLDER / f"{name}-1.json").read_bytes()


def edited(name, place, value):
    parent = document = json.loads(original(name))
    for step in place[:-1]:
        parent = parent[step]
    if value is DELETE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return json.dumps(document).encode()


def places(node):
    """The paths to every key, and to the ends and second entry of every list."""
    if isinstance(node, dict):
        steps = list(node)
    else:
        steps = sorted({0, 1, len(node) - 1} & {*range(len(node))}) if type(node) is list else []
    for step in steps:
        yield (step,)
        yield from ((step, *rest) for rest in places(node[step]))


def as_floats(node):
    if isinstance(node, dict):
        return {key: as_floats(value) for key, value in node.items()}
    if isinstance(node, list):
        return [as_floats(item) for item in node]
    return repr(float(node)) if type(node) in (int, float) else node
