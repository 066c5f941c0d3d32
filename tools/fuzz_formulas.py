"""Fuzz the formula parser and the formulas in model files, guided by coverage.

    pip install atheris && python tools/fuzz_formulas.py [seconds for each of the two]

It stops at the first input that raises anything but a refusal, crashes or takes ten seconds, and
writes that input to a file in the current folder.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
with atheris.instrument_imports(include=["lbcore"], enable_loader_override=False):
    from support import fuzzing

    # These load the modules that are imported on demand.
    fuzzing.check_text(fuzzing.TEXTS[0])
    fuzzing.check_table(fuzzing.DOCUMENT["table"])


def try_text(data):
    fuzzing.check_text(data.decode(errors="replace"))


def mutate_text(data, most, seed):
    if seed % 2:
        return atheris.Mutate(data, most)
    text = fuzzing.edited_text(data.decode(errors="replace"), np.random.default_rng(seed))
    return text.encode()[:most]


def parsed(data):
    try:
        return json.loads(data, parse_constant=int)
    except (ValueError, RecursionError):  # `load` refuses these before it looks at any key
        return None


def try_table(data):
    fuzzing.check_table(parsed(data))


def mutate_table(data, most, seed):
    if seed % 4 == 0:
        return atheris.Mutate(data, most)
    table = fuzzing.edited_table(parsed(data), np.random.default_rng(seed))
    return json.dumps(table).encode()[:most]


TARGETS = {
    "text": (try_text, mutate_text, fuzzing.TEXTS, 600),
    "file": (try_table, mutate_table, [json.dumps(fuzzing.DOCUMENT["table"])], 8000),
}

if __name__ == "__main__":
    seconds = sys.argv[1] if len(sys.argv) > 1 else "60"
    if len(sys.argv) < 3:  # the fuzzer ends its process, so each target has its own
        for name, (_, _, seeds, _) in TARGETS.items():
            with tempfile.TemporaryDirectory() as corpus:
                for i, seed in enumerate(seeds):
                    Path(corpus, str(i)).write_text(seed)
                subprocess.run([sys.executable, __file__, seconds, name, corpus], check=True)
    else:
        check, mutate, _, length = TARGETS[sys.argv[2]]
        limits = [f"-max_total_time={seconds}", "-timeout=10", f"-max_len={length}"]
        atheris.Setup([__file__, *limits, sys.argv[3]], check, custom_mutator=mutate)
        atheris.Fuzz()
