#!/usr/bin/env bash
# Install the last commit from a wheel, from the sdist and from a git URL, outside the checkout,
# and run the example each time. Audit the wheel. Linux only.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
source "$checkout/tools/scratch.sh"
commit=$(git -C "$checkout" rev-parse HEAD)
cd "$scratch"

enter_new_venv packaging
pip install --quiet abi3audit auditwheel build patchelf
git clone --quiet "$checkout" clone
git -C clone checkout --quiet "$commit"
python -m build --outdir dist clone
auditwheel repair --wheel-dir repaired dist/*.whl
abi3audit --strict --summary repaired/*.whl
du -h dist/* repaired/*
cp -r clone/examples .
rm -rf clone

# install_and_run NAME REQUIREMENT
install_and_run() {
    enter_new_venv "$1"
    pip install --quiet "$2"
    python -W error examples/quickstart.py
}

install_and_run wheel repaired/*.whl
install_and_run sdist dist/*.tar.gz
install_and_run git "git+file://$checkout@$commit"
