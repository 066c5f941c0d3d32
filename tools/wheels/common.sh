# Sourced by the script of each platform, which has set `target` to uv's name for that platform.
# All that is downloaded or compiled stays in wheelhouse/, so a second run redoes only what changed.
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
wheelhouse=$PWD/wheelhouse
work=$wheelhouse/$target
tools=$wheelhouse/tools
packages=$work/site-packages  # under any other name, Hypothesis reads all of its sources
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS=1
export LBCORE_CYTHON_CACHE=${LBCORE_CYTHON_CACHE:-$wheelhouse/cython}
export PATH=$tools/bin:$PATH

# A wheel is tagged for the Python that builds it and all later ones.
if [ ! -x "$tools/bin/uv" ]; then
    "${PYTHON:-python3.11}" -m venv "$tools"
    pip install --quiet uv
fi
mkdir -p "$work"
python - >"$work/build-requirements.txt" <<'PYTHON'
import tomllib
with open("pyproject.toml", "rb") as file:
    print(*tomllib.load(file)["build-system"]["requires"], sep="\n")
PYTHON
uv pip install --quiet --python "$tools" --requirements "$work/build-requirements.txt" \
    abi3audit auditwheel build delvewheel ninja ziglang==0.17.1

# install_for_target DIRECTORY ARGUMENT...
install_for_target() {
    uv pip install --quiet --python "$tools" --python-platform "$target" --target "$@"
}

# build_wheel SYSTEM PROCESSOR PLATFORM COMPILER ARCHIVER [MESON_OPTION...]
# Leaves a wheel in $work/built. The caller has described the target's Python in $work/python.json,
# with the keys of PEP 739.
build_wheel() {
    cat >"$work/cross.ini" <<INI
[host_machine]
system = '$1'
cpu_family = '$2'
cpu = '$2'
endian = 'little'

[properties]
needs_exe_wrapper = true

[binaries]
c = '$4'
ar = '$5'
INI
    install_for_target "$work/openblas" "$(grep scipy-openblas32 "$work/build-requirements.txt")"
    local options=(
        --cross-file="$work/cross.ini"
        -Dpython.build_config="$work/python.json"
        -Dopenblas="$work/openblas"
        "${@:6}"
    )
    rm -rf "$work/built" "$work/repaired"
    _PYTHON_HOST_PLATFORM=$3 python -m build --wheel --no-isolation --outdir "$work/built" \
        -Cbuild-dir="$work/build" "${options[@]/#/-Csetup-args=}"
}

# install_wheel [UV_ARGUMENT...]
# Audits the wheel in $work/repaired, and installs it in $packages with what the tests need.
install_wheel() {
    local wheel=("$work"/repaired/*.whl)
    abi3audit --strict --summary "$wheel"
    cp "$wheel" "$wheelhouse"
    install_for_target "$packages" --reinstall-package lbcore "$wheel[test]" "$@"
}

# write_script PATH COMMAND: a program that runs COMMAND with its own arguments added.
write_script() {
    printf '#!/bin/sh\nexec %s "$@"\n' "$2" >"$1"
    chmod +x "$1"
}
