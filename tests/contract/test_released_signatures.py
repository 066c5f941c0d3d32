"""A program written against a release keeps working: no name, argument or default goes away.

At a release, `PYTHONPATH=tests python <this file>` adds what is new to the list.
"""

import inspect
import json
import runpy
from functools import cache
from pathlib import Path

import pytest

import lbcore
import lbcore.sklearn

LIST = Path(__file__).with_name("released_signatures.json")
RELEASED = json.loads(LIST.read_text())
RECIPE = Path(__file__).parents[1] / "model_files" / "pickles" / "make.py"


def arguments(thing):
    """Each argument as text, with "*" before the keyword-only ones; None for a plain value."""
    if not (inspect.isfunction(thing) or hasattr(thing, "get_params")):
        return None
    signature = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return ["*" * (each.kind is each.KEYWORD_ONLY) + str(each) for each in bare]


def attributes(kind):
    """Those that lbcore defines; the rest are scikit-learn's or Python's."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("lbcore")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


@cache
def public_interface():
    found = {name: arguments(getattr(lbcore, name)) for name in lbcore.__all__}
    estimators = [getattr(lbcore.sklearn, name) for name in lbcore.sklearn.__all__]
    found |= {f"sklearn.{kind.__name__}": arguments(kind) for kind in estimators}
    results = map(type, runpy.run_path(str(RECIPE))["kept_things"]().values())
    for kind in (*estimators, *results):
        for name in attributes(kind):
            found[f"{kind.__name__}.{name}"] = arguments(getattr(kind, name, None))
    return found


def keeps(old, new):
    """Whether every call that suited the arguments `old` means the same under `new`.

    A required argument may gain a default, and new ones must have one.
    """
    if old is None or new is None:
        return old is new
    required = {text.partition("=")[0]: text for text in new}
    old = [required.get(text, text) for text in old]
    before, after = ([text for text in each if text[0] != "*"] for each in (old, new))
    is_optional = all("=" in text or text.startswith("**") for text in {*new} - {*old})
    return after[: len(before)] == before and {*old} <= {*new} and is_optional


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_takes_what_it_took(name):
    assert keeps(RELEASED[name], public_interface()[name])


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        (["X", "y", "*tol=1", "*more=None"], True),
        (["X", "y=None", "*tol=1"], True),
        (["y", "X", "*tol=1"], False),
        (["X", "y", "*tol=2"], False),
        (["X", "y"], False),
        (["X", "y", "*tol=1", "*needed"], False),
        (None, False),
    ],
)
def test_a_break_is_noticed(new, is_kept):
    assert keeps(["X", "y", "*tol=1"], new) == is_kept


if __name__ == "__main__":
    assert all(keeps(old, public_interface()[name]) for name, old in RELEASED.items())
    lines = (json.dumps({name: new})[1:-1] for name, new in sorted(public_interface().items()))
    LIST.write_text("{\n" + ",\n".join(lines) + "\n}\n")
