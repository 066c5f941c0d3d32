"""Copy the library of scipy-openblas32, and its licence, under names no other package uses.

Usage: copy_openblas.py LIBRARY LICENCE DIRECTORY

scipy-openblas32 is looked for in DIRECTORY, or among this Python's packages if that is empty.
"""

import importlib.metadata
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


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


def find(pattern: str, directory: str) -> Path:
    """The one file of scipy-openblas32 that matches."""
    search_path = [directory] if directory else sys.path
    for package in importlib.metadata.distributions(name="scipy-openblas32", path=search_path):
        for file in package.files or []:
            if file.match(pattern):
                return Path(file.locate())
    sys.exit(f"No scipy-openblas32 with a file {pattern} is installed in {search_path}.")


def copy_library(original: Path, library: Path) -> None:
    shutil.copy(original, library)
    if library.suffix == ".dylib":
        rename_mach_o(library)
    elif library.suffix == ".dll":
        rename_dll(library, original.name)
    else:
        rename_elf(library)


if __name__ == "__main__":
    library, licence, directory = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
    copy_library(find(f"lib/*scipy_openblas*{library.suffix}", directory), library)
    shutil.copyfile(find("LICENSE.txt", directory), licence)
