"""What this installation of lbcore runs on."""

from lbcore._core.linalg import blas
from lbcore._core.runtime import isa
from lbcore._data.machine import usable_threads

# meson.build has the same; a test holds the two together.
VERSION = "0.1.0"


def available_instruction_sets() -> list[str]:
    """The values that LBCORE_ISA may take on this machine, the fastest last."""
    return isa.available()


def show_config() -> None:
    """Print the version, the instruction set, the BLAS and the number of usable threads.

    Examples
    --------
    >>> import lbcore
    >>> lbcore.show_config()  # doctest: +ELLIPSIS
    lbcore ...
    usable threads ...
    """
    print(
        f"lbcore           {VERSION}",
        f"instruction set  {isa.running()} (available: {', '.join(isa.available())})",
        f"BLAS             {blas.build()}",
        f"BLAS kernel      {blas.kernel()}",
        f"usable threads   {usable_threads()}",
        sep="\n",
    )
