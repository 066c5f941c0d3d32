"""What importing lbcore does to the process, and what it leaves alone."""

import itertools
import json
import os
import re
import sys
from pathlib import Path

import pytest
from support.process import run_python

import lbcore
from lbcore._api.config import available_instruction_sets
from lbcore._core.linalg import blas

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc or ELF symbols")
PACKAGE = Path(blas.__file__).parents[2]

# With RTLD_GLOBAL every library may capture the calls of those loaded later: the worst case.
IMPORT_GLOBALLY = """
import importlib, os, sys
sys.setdlopenflags(os.RTLD_NOW | os.RTLD_GLOBAL)
for name in sys.argv[1:]:
    importlib.import_module(name)
"""
BINDING = re.compile(r"binding file (\S+) \[\d+\] to (\S+) \[\d+\]: normal symbol")


@linux_only
@pytest.mark.parametrize(
    "order", list(itertools.permutations(["lbcore", "numpy", "scipy.linalg"])), ids=" ".join
)
def test_no_symbol_is_bound_between_our_blas_and_another(order, tmp_path):
    log = tmp_path / "bindings"
    run_python("-c", IMPORT_GLOBALLY, *order, LD_DEBUG="bindings", LD_DEBUG_OUTPUT=str(log))
    text = "".join(file.read_text() for file in tmp_path.iterdir())
    bindings = {(Path(user), Path(provider).name) for user, provider in set(BINDING.findall(text))}

    users = {user.name for user, provider in bindings if provider == "liblbcore_blas.so"}
    assert users - {"liblbcore_blas.so"} == {Path(blas.__file__).name}
    users_of_others = {user for user, provider in bindings if "openblas" in provider}
    assert users_of_others
    assert not [user for user in users_of_others if user.is_relative_to(PACKAGE)]


def test_other_blas_libraries_keep_their_threads():
    program = """
{}
import json, numpy, scipy.linalg, threadpoolctl
pools = threadpoolctl.threadpool_info()
print(json.dumps({{pool["filepath"]: pool["num_threads"] for pool in pools}}))
"""
    without, beside = (
        json.loads(run_python("-c", program.format(first), OPENBLAS_NUM_THREADS="2"))
        for first in ("", "import lbcore")
    )
    assert beside == without


@linux_only
def test_our_blas_starts_no_threads():
    program = """
import os
import numpy  # starts threads of its own
before = os.listdir("/proc/self/task")
from lbcore._core.linalg import blas
print(blas.threads(), os.listdir("/proc/self/task") == before)
"""
    assert run_python("-c", program, OPENBLAS_NUM_THREADS="2").split() == ["1", "True"]


# Windows deletes a variable that is set to nothing.
@pytest.mark.parametrize("threads", [None, "3"] if os.name == "nt" else [None, "", "3"])
def test_import_leaves_the_environment_unchanged(threads, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    # A child shows the environment that C sees, which os.environ only mirrors.
    program = """
import os, subprocess, sys
def environments():
    child = [sys.executable, "-S", "-c", "import os; print(sorted(os.environ.items()))"]
    return dict(os.environ), subprocess.check_output(child)
before = environments()
import lbcore
print(environments() == before)
"""
    environment = {} if threads is None else {"OPENBLAS_NUM_THREADS": threads}
    assert run_python("-c", program, **environment).strip() == "True"


@pytest.mark.parametrize("name", ["", *available_instruction_sets()])
def test_an_instruction_set_can_be_forced(name):
    program = f"import os; os.environ['LBCORE_ISA'] = {name!r}; import lbcore; lbcore.show_config()"
    output = run_python("-c", program)
    assert f"instruction set  {name or available_instruction_sets()[-1]} (" in output


@pytest.mark.parametrize(
    "name", ["avx", "AVX2", "avx2 ", *sorted({"avx2", "avx512"} - {*available_instruction_sets()})]
)
def test_an_unknown_or_absent_instruction_set_is_refused(name):
    program = "try:\n import lbcore\nexcept ImportError as error:\n print(error)"
    message = run_python("-c", program, LBCORE_ISA=name)
    assert f"LBCORE_ISA is {name!r}" in message
    assert ", ".join(available_instruction_sets()) in message


@linux_only
def test_available_instruction_sets_are_those_of_the_processor():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {
        "baseline": set(),
        "avx2": {"avx2", "fma"},
        "avx512": {"avx2", "fma", "avx512f", "avx512dq", "avx512vl", "avx512bw"},
    }
    assert available_instruction_sets() == [name for name in needs if needs[name] <= flags]


def test_show_config(capsys):
    lbcore.show_config()
    shown = dict(
        re.split(r"\s{2,}", line, maxsplit=1) for line in capsys.readouterr().out.splitlines()
    )
    build_file = (Path(__file__).parents[2] / "meson.build").read_text()
    assert f"  version: '{shown['lbcore']}'," in build_file
    assert shown["BLAS"].startswith("OpenBLAS")
    assert shown["BLAS kernel"] in shown["BLAS"]
    assert 1 <= int(shown["usable threads"]) <= os.cpu_count()


def test_the_package_ships_licence_and_types_but_no_c_or_cython():
    assert "OpenBLAS" in (PACKAGE / "_core/linalg/OPENBLAS_LICENSE.txt").read_text(encoding="utf8")
    assert (PACKAGE / "py.typed").exists()
    assert not {file.suffix for file in PACKAGE.rglob("*")} & {".c", ".h", ".pxd", ".pyx"}
