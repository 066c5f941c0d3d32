#!/usr/bin/env bash
# Look for reads of uninitialised memory, which the sanitizers miss, in the lbcore that `python3`
# or $PYTHON imports. Arguments go to valgrind: --track-origins=yes tells where a value came from.
set -euo pipefail
cd "$(dirname "$0")/.."
# The interpreter itself, in case the command is a script that starts it.
python=$("${PYTHON:-python3}" -c "import sys; print(sys.executable)")

export PYTHONPATH=$PWD/tests${PYTHONPATH:+:$PYTHONPATH} OPENBLAS_NUM_THREADS=1
# With plain malloc, Python 3.11's number zero would count as uninitialised wherever it went.
export PYTHONMALLOC=pymalloc
valgrind --quiet --error-exitcode=1 --leak-check=no --fair-sched=yes \
    --suppressions=tools/valgrind.supp "$@" "$python" tools/valgrind_fits.py
