#!/usr/bin/env bash
# Build the manylinux_2_28 wheel for x86-64 and test it. Arguments go to pytest.
set -euo pipefail
processor=x86_64
source "$(dirname "$0")/manylinux.sh"

build_manylinux "$(python -c "import sysconfig; print(sysconfig.get_path('include'))")"
install_wheel
python -m venv --without-pip "$work/venv"
echo "$packages" >"$work/venv/lib/python3.11/site-packages/packages.pth"
"$work/venv/bin/python" -m pytest "$@"
