#!/usr/bin/env bash
# Cross-build the manylinux_2_28 wheel for aarch64 and test it under QEMU. Arguments go to pytest.
# Needs Debian 12 with qemu-user.
set -euo pipefail
processor=aarch64
source "$(dirname "$0")/manylinux.sh"
root=$work/root

# Debian's arm64 Python is unpacked, not installed: apt works on lists and a cache of its own.
if [ ! -d "$root" ]; then
    mkdir -p "$work"/apt/{lists,archives}/partial
    apt=(
        apt-get --quiet=2 -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$work/apt" -o Dir::State::status=/dev/null -o Dir::Cache="$work/apt"
        -o Debug::NoLocking=true
    )
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends \
        python3.11 libpython3.11-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do
        dpkg --extract "$package" "$work/apt/root"
    done
    mv "$work/apt/root" "$root"
fi

build_manylinux "$root/usr/include/python3.11"
install_wheel --compile-bytecode

# QEMU would show the real processor here, and onnxruntime crashes on reading that.
mkdir -p "$root/proc"
for number in $(seq 0 $(($(nproc --all) - 1))); do
    printf '%s\t: %s\n' processor "$number" Features "fp asimd" "CPU implementer" 0x41 \
        "CPU architecture" 8 "CPU variant" 0x4 "CPU part" 0xd0c "CPU revision" 1
    echo
done >"$root/proc/cpuinfo"

# With -0 this script is sys.executable, so the tests' child processes are emulated too.
python=$root/usr/bin/python
write_script "$python" "qemu-aarch64 -cpu neoverse-n1 -L '$root' -0 '$python' '${python}3.11'"
mkdir -p "$root/usr/lib/python3/dist-packages"
echo "$packages" >"$root/usr/lib/python3/dist-packages/packages.pth"
"$python" -m pytest --skips=tools/wheels/qemu_skips.txt "$@"
