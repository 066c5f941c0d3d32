#!/usr/bin/env bash
# Build one wheel, then run the tests on it with the oldest NumPy and narwhals that it declares,
# and with the newest on each interpreter given: tools/test_versions.sh python3.12 python3.13
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/scratch.sh

enter_new_venv oldest
pip wheel --quiet --no-deps --wheel-dir "$scratch" .
wheel=$(echo "$scratch"/lbcore-*.whl)
oldest=$(python - <<'PYTHON'
import tomllib
with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        if "sys_platform" not in requirement:
            print(requirement.replace(">=", "~=") + ".0")
PYTHON
)
# The newest PyArrow refuses NumPy 1 without declaring it.
pip install --quiet "$wheel[test]" $oldest "pyarrow<22"
pytest --quiet -n auto

for interpreter in "$@"; do
    enter_new_venv "$("$interpreter" --version | tr -d ' ')" "$interpreter"
    pip install --quiet "$wheel[test]"
    pytest --quiet -n auto
done
