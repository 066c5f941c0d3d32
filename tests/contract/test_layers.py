"""Imports run only downward, in Python, in stubs and in Cython."""

import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "src" / "lbcore"
FILES = sorted(p for suffix in ("py", "pyi", "pyx", "pxd") for p in SOURCE.rglob(f"*.{suffix}"))
CORE = ("scoring", "batch", "solvers", "objectives", "design", "linalg", "runtime", "kernels")
LAYERS = (
    *("__init__", "sklearn", "_storage", "_serving"),
    *("_api", "_drivers", "_io", "_models", "_results", "_data", "_families", "_links"),
    *("_core.__init__", *(f"_core.{name}" for name in CORE), "_core.scorer"),
    *("_extras", "_errors", "_types", "_docstrings"),
)
# A fit's methods reach these from inside the call, so a service loads only what it uses.
LAZY_FROM_RESULTS = ("_io.", "_drivers.refit.")
# All that a solver may know of an objective.
INTERFACE = ("base", "coarsening", "conditioning", "leverage", "parts", "regression", "working_set")
IMPORT = re.compile(
    r"^( *)(?:from +([\w.]+) +c?import +(\([^)]*\)|.*)|c?import +([\w.]+))", re.MULTILINE
)


def imports(text):
    """Yield each module of lbcore's that the text may name, and whether that line is indented."""
    for indent, package, names, module in IMPORT.findall(text):
        assert not package.startswith("."), "a relative import would escape this check"
        names = re.findall(r"(\w+)(?: as \w+)?", names.partition("#")[0])
        for name in [f"{package}.{name}" for name in names] or [module]:
            if name.startswith("lbcore."):
                yield name.removeprefix("lbcore."), bool(indent)


def depth(module):
    module = "_core.__init__" if module == "_core" else module
    (found,) = (k for k, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}."))
    return found


def is_allowed(user, used, is_lazy):
    if user.startswith("_core.solvers.") and used.startswith("_core.objectives."):
        return used.split(".")[2] in INTERFACE
    if user.startswith(("_drivers.", "_io.")) and used.startswith("_models."):
        return used.split(".")[1] in ("spec", "registry", "problem", "layout", "keys")
    if is_lazy and user.startswith("_results.") and used.startswith(LAZY_FROM_RESULTS):
        return True
    return depth(user) <= depth(used)


def faults(user, text):
    return [used for used, is_lazy in imports(text) if not is_allowed(user, used, is_lazy)]


def test_imports_run_downward():
    assert len(FILES) > 100
    found = {
        path.relative_to(SOURCE).as_posix(): faults(
            ".".join(path.relative_to(SOURCE).with_suffix("").parts), path.read_text("utf-8")
        )
        for path in FILES
    }
    assert {path: used for path, used in found.items() if used} == {}


@pytest.mark.parametrize(
    ("user", "text"),
    [
        ("_data.table", "from lbcore._results.fit import Fit"),
        ("_data.table", "def f():\n    import lbcore._io.kinds"),
        ("_results.fit", "from lbcore._io import model_file"),
        ("_core.design.dense", "from lbcore._core.objectives.base cimport (\n    Point)"),
        ("_core.solvers.auto", "from lbcore._core.objectives cimport glm"),
        ("_drivers.single", "from lbcore._models.cox import CoxSpec"),
    ],
)
def test_an_upward_import_is_noticed(user, text):
    assert faults(user, text)


def test_the_core_has_no_loose_files():
    assert [p.name for p in (SOURCE / "_core").iterdir() if p.is_file()] == ["__init__.py"]
