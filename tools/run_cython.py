"""Translate the Cython modules to C, leaving untouched each C file that would not change.

Meson's own rule is not used. It starts Cython once per module, which takes longer than most
translations, and Cython's dependency files miss `from package cimport module`.

Translations are cached by content, in the directory LBCORE_CYTHON_CACHE if that is set.
"""

import argparse
import gc
import hashlib
import importlib
import multiprocessing
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import Cython
from list_sources import SOURCE

# Holds the one copy of Cython's memoryview code, and has no source.
SHARED_MODULE = "lbcore._core.runtime.cython_shared"
CIMPORT = re.compile(r"^[ \t]*(?:from\s+\.*([\w.]*)\s+)?cimport\s+(\([^)]*\)|.*)", re.MULTILINE)


def source_of(module: str, suffix: str) -> Path:
    return SOURCE / (module.replace(".", "/") + suffix)


def cimported(file: Path) -> set[Path]:
    """The .pxd files that the file names. Any name after `from package` may be a module."""
    modules = []
    for package, names in CIMPORT.findall(file.read_text("utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"[\w.]+", names))]
    patterns = {"/".join(re.findall(r"\w+", module)) + ".pxd" for module in modules}
    return {path for path in SOURCE.rglob("*.pxd") if any(map(path.match, patterns))}


def inputs_of(module: str) -> set[Path]:
    own = (source_of(module, ".pyx"), source_of(module, ".pxd"))
    unread = {*filter(Path.exists, own), *SOURCE.rglob("*.pxi")}
    inputs = set()
    while unread:
        file = unread.pop()
        inputs.add(file)
        unread |= cimported(file) - inputs
    return inputs


def fingerprint(module: str, directives: str) -> str:
    digest = hashlib.sha256(f"{Cython.__version__} {module} {directives}".encode())
    for file in [Path(__file__), *sorted(inputs_of(module))]:
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def translate(module: str, directives: str, cached: Path) -> bool:
    from Cython.Compiler import Main

    with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
        # The shared module takes its name from this file's.
        output = Path(scratch, module.rpartition(".")[2] + ".c")
        if module == SHARED_MODULE:
            arguments = ["--generate-shared", output]
        else:
            arguments = ["--shared", SHARED_MODULE, "--module-name", module]
            arguments += ["--include-dir", SOURCE, "--output-file", output]
            arguments += [source_of(module, ".pyx")]
        sys.argv = ["cython", "--directive", directives, *map(str, arguments)]
        try:
            Main.main(command_line=True)
        except SystemExit:
            return False
        if fingerprint(module, directives) != cached.name:
            print(f"{module} was edited during its translation; build again.", file=sys.stderr)
            return False
        output.replace(cached)
    return True


def translate_all(jobs: list[tuple[str, str, Path]]) -> bool:
    """Load the compiler once, and let each worker keep its caches over several modules."""
    gc.disable()
    importlib.import_module("Cython.Compiler.Main")
    importlib.import_module("Cython.Compiler.ParseTreeTransforms")
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with context.Pool(min(len(jobs), os.cpu_count() or 1, 8), maxtasksperchild=24) as pool:
        return all(pool.starmap(translate, jobs, chunksize=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directives")
    parser.add_argument("outputs", nargs="+", type=lambda name: Path(name).resolve())
    options = parser.parse_args()

    cache = Path(os.environ.get("LBCORE_CYTHON_CACHE", "cython_cache")).resolve()
    cache.mkdir(parents=True, exist_ok=True)
    cached = {c: cache / fingerprint(c.stem, options.directives) for c in options.outputs}
    jobs = [(c.stem, options.directives, file) for c, file in cached.items() if not file.exists()]
    # From here, tracebacks name a source as lbcore/_core/linalg/blas.pyx.
    os.chdir(SOURCE)
    if jobs and not translate_all(jobs):
        sys.exit(1)
    for output, file in cached.items():
        if not output.exists() or output.read_bytes() != file.read_bytes():
            shutil.copyfile(file, output)


if __name__ == "__main__":
    main()
