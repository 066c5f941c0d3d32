"""Copy the library of scipy-openblas32, and its licence, under names no other package uses.

Usage: copy_openblas.py LIBRARY LICENCE
"""

import importlib.metadata
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import scipy_openblas32


def rename_elf(library: Path) -> None:
    """Rename the symbols too: ELF binds a symbol to whichever library offered it first."""
    listing = subprocess.check_output(["nm", "--dynamic", "--defined-only", library], text=True)
    symbols = [line.split()[-1] for line in listing.splitlines()]
    with tempfile.NamedTemporaryFile("w") as renames:
        renames.writelines(f"{name} lbcore_{name}\n" for name in symbols)
        renames.flush()
        subprocess.check_call(["patchelf", "--rename-dynamic-symbols", renames.name, library])
    subprocess.check_call(["patchelf", "--set-soname", library.name, library])


def rename_mach_o(library: Path) -> None:
    subprocess.check_call(["install_name_tool", "-id", f"@rpath/{library.name}", library])
    subprocess.check_call(["codesign", "--force", "--sign", "-", library])


def rename_dll(library: Path, old_name: str) -> None:
    """Overwrite the name in the export table, which is the one that the linker records."""
    old = old_name.encode() + b"\0"
    library.write_bytes(
        library.read_bytes().replace(old, library.name.encode().ljust(len(old), b"\0"))
    )


def copy_library(library: Path) -> None:
    (original,) = Path(scipy_openblas32.get_lib_dir()).glob(f"*scipy_openblas*{library.suffix}")
    shutil.copy(original, library)
    if library.suffix == ".dylib":
        rename_mach_o(library)
    elif library.suffix == ".dll":
        rename_dll(library, original.name)
    else:
        rename_elf(library)


def copy_licence(licence: Path) -> None:
    files = importlib.metadata.files("scipy-openblas32") or []
    (original,) = (file for file in files if file.name == "LICENSE.txt")
    licence.write_bytes(original.read_binary())


if __name__ == "__main__":
    copy_library(Path(sys.argv[1]))
    copy_licence(Path(sys.argv[2]))
