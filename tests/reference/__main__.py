"""Rewrite the stored results of the models named on the command line."""

import importlib
import json
import sys

from support.rscript import run_r

from reference import FOLDER

for model in sys.argv[1:]:
    cases = importlib.import_module(f"reference.{model}").cases()
    results = run_r(FOLDER / f"{model}.R", cases)
    lines = [f"{json.dumps(case)}: {json.dumps(values)}" for case, values in results.items()]
    draft = FOLDER / f"{model}.json.part"
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(FOLDER / f"{model}.json")
