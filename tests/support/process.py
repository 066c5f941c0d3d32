"""Run Python in a fresh process that sees the same lbcore and helpers, or interrupt this one."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager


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


@contextmanager
def ctrl_c_after(seconds):
    """Press Ctrl-C during the block. Yields a list that then holds the time of the press."""

    def press():
        if os.name == "posix":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        pressed.append(time.monotonic())
        signal.raise_signal(signal.SIGINT)

    # A process that was started in the background inherits the signal ignored, or blocked.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    pressed, timer = [], threading.Timer(seconds, press)
    timer.start()
    try:
        yield pressed
    finally:
        timer.cancel()  # or a block that fails early would have pytest itself interrupted
        timer.join(60)
        signal.signal(signal.SIGINT, handler)
