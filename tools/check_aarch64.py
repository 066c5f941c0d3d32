"""Cross-compile every C kernel for aarch64 and run the checks in kernel_checks/ under QEMU.

Needs aarch64-linux-gnu-gcc and qemu-aarch64. To add a check, put a C program in kernel_checks/
that includes check.h and ends with `return failures != 0`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
CORE = TOOLS.parent / "src/lbcore/_core"
COMPILER = ["aarch64-linux-gnu-gcc", "-std=gnu11", "-Wall", "-Wextra", f"-I{CORE}"]
KERNEL_FLAGS = ["-O3", "-DLB_ISA=baseline", "-ffp-contract=fast", "-fno-math-errno"]


def main():
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        kernels = sorted(CORE.glob("kernels/*.c"))
        subprocess.run([*COMPILER, *KERNEL_FLAGS, "-c", *kernels], cwd=folder, check=True)
        objects = sorted(Path(folder).glob("*.o"))
        for source in sorted(TOOLS.glob("kernel_checks/*.c")):
            program = Path(folder) / source.stem
            link = [*COMPILER, "-O1", "-static", source, *objects, "-lm", "-o", program]
            subprocess.run(link, check=True)
            failed |= subprocess.run(["qemu-aarch64", program], check=False).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
