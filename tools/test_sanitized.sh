#!/usr/bin/env bash
# Run the tests under AddressSanitizer and UBSan with Cython's bounds checks on.
# Arguments go to pytest. Needs Linux and GCC.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/scratch.sh

enter_new_venv sanitized
pip install --quiet ".[test]" \
    --config-settings setup-args=-Dbounds_checks=true \
    --config-settings setup-args=-Db_sanitize=address,undefined \
    --config-settings setup-args=-Db_ndebug=false \
    --config-settings setup-args="-Dc_args=-O1 -g1 -fno-sanitize-recover=all"

# Python is not instrumented, so the runtime is preloaded. It needs libstdc++ from the start to
# intercept the exceptions that other packages throw.
runtime="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
# Python frees little at exit, which would all be reported as leaks.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
export UBSAN_OPTIONS=print_stacktrace=1
export PYTHONMALLOC=malloc
# With pytest's default capture, a report would vanish with the process.
LD_PRELOAD=$runtime pytest --capture=sys -n auto "$@"
