"""What must hold for any text given as a formula, and for any formula in a model file."""

import copy
import json
import warnings

import numpy as np

import lbcore
from lbcore._io.model_file import from_document, to_document
from lbcore._models.keys.labels import TABLE
from lbcore._models.keys.values import FormatError, nested_lists
from support.damage import DELETE, FOLDER, ODD_VALUES, places
from support.formulas import EVERYTHING, table

COLUMNS = {name: column.to_numpy() for name, column in table(24).items()}
DOCUMENT = json.loads((FOLDER / "formulas" / "formula-1.json").read_text())
TEXTS = [
    *(f"y ~ {term}" for term in EVERYTHING),
    *("cbind(count, k) ~ (a + b + x)^2 - 1 + offset(z)", "I(a == 'p') ~ . - c + a / x %in% b"),
    "Surv(size - 3, time, y + 1) ~ strata(a, b) + scale(`u`, center=FALSE, scale=2)",
    "y ~ ns(u, knots=[40, 60], Boundary.knots=c(0, 99), intercept=T) + cut(x, 3, include.lowest=T)",
]
_WORDS = [
    *TEXTS[-4].split(),
    *"+-*/:^|&!~.,()[]`'=<",
    *COLUMNS,
    "1e308",
    "1e-320",
    "Inf",
    "0",
    "99",
]
_VALUES = [
    *ODD_VALUES,
    *("-Infinity", "x", "a", "spline", "polynomial", "intervals", "factor", "number", 1e308, 2, 5),
    *({"apply": "power"}, {"apply": "log"}, {"column": "x"}, {"number": "NaN"}),
]


def check_text(text):
    """It is refused, or else gives a model that can be saved and scored."""
    model = lbcore.fit_cox if text.startswith("Surv") else lbcore.fit_logistic
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            fit = model(text, COLUMNS, l2=1, cov=None, max_iter=1, threads=1)
        except lbcore.InputError:
            return False
        _check_scores(from_document(_as_json(to_document(fit))))
    return True


def check_table(table):
    """It is refused, or else gives a model that can be saved and scored."""
    document = DOCUMENT | {"table": table}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            fit = from_document(_with_parameters(document))
        except FormatError:
            return False
        assert from_document(_as_json(to_document(fit))).names == fit.names
        _check_scores(fit)
    return True


def edited_text(text, rng):
    """Replace a stretch by a word, or by a stretch of a sound formula."""
    start = int(rng.integers(len(text) + 1))
    other = TEXTS[rng.integers(len(TEXTS))].partition("~")[2]
    patch = (_WORDS[rng.integers(len(_WORDS))], f" +{other}", f":{other}", "")[rng.integers(4)]
    return text[:start] + patch + text[start + int(rng.integers(3)) :]


def edited_table(table, rng):
    """Delete a value, or replace it by an odd one or by another of the table's."""
    table = copy.deepcopy(table)
    if not (everywhere := list(places(table))):
        return DOCUMENT["table"]
    place, source = (everywhere[i] for i in rng.integers(len(everywhere), size=2))
    value = _VALUES[rng.integers(len(_VALUES))] if rng.random() < 0.7 else _at(table, source)
    if value is DELETE:
        del _at(table, place[:-1])[place[-1]]
    else:
        _at(table, place[:-1])[place[-1]] = copy.deepcopy(value)
    return table


def _at(node, place):
    for step in place:
        node = node[step]
    return node


def _as_json(document):
    return json.loads(json.dumps(document, default=nested_lists, allow_nan=False))


def _with_parameters(document):
    """Give it as many as its terms need, so that a change of width is not refused for that."""
    ones = [0.1] * len(TABLE.read(document["table"], {}).names)
    return document | dict.fromkeys(("params", "baseline_row", "l2"), ones)


def _check_scores(fit):
    schema = fit._schema
    pairs = zip(schema.columns, schema.levels, strict=True)
    row = {column: levels[-1] if levels else 1.0 for column, levels in pairs} or {"": 0}
    options = {"missing": "nan", "unseen": "nan"}
    try:
        expected = fit.predict([row], **options)[0]
    except lbcore.InputError:  # a level that no frame can hold
        return
    score = fit.scorer(**options)(row)
    # Enormous terms may cancel, or overflow, in one order of addition and not in another.
    is_tame = 1e-6 < expected < 1e6 and np.abs(fit.params).max(initial=0) < 1e3
    assert not is_tame or np.isclose(score, expected, rtol=1e-3), (score, expected)
