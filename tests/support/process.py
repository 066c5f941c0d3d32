"""Run Python in a fresh process that sees the same lbcore and the same helpers."""

import os
import subprocess
import sys


def run_python(*arguments, cwd=None, timeout=120, **environment):
    """The standard output of `python *arguments`, which has to succeed."""
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    child = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": search_path} | environment,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert child.returncode == 0, child.stdout + child.stderr
    return child.stdout
