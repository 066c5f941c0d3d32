# Sourced by the two Linux scripts, which have set `processor`.
target=$processor-manylinux_2_28
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

# build_manylinux HEADERS: compile against Python's HEADERS with Zig's Clang, for glibc 2.28.
build_manylinux() {
    local zig
    zig=$(python -c "import ziglang; print(ziglang.__path__[0])")/zig
    # Debian keeps pyconfig.h beside the C library's headers, which must not hide Zig's.
    write_script "$work/cc" "'$zig' cc -target $processor-linux-gnu.2.28 -g0 -idirafter '$1/..'"
    write_script "$work/ar" "'$zig' ar"
    cat >"$work/python.json" <<JSON
{
  "schema_version": "1.0",
  "base_prefix": "$1/../..",
  "platform": "linux-$processor",
  "language": {"version": "3.11"},
  "implementation": {"name": "cpython"},
  "abi": {"flags": [], "extension_suffix": ".so", "stable_abi_suffix": ".abi3.so"},
  "libpython": {"link_extensions": false},
  "c_api": {"headers": "$1"}
}
JSON
    # Zig's run-time library is left out, or its memcpy, exp and the like would replace glibc's.
    build_wheel linux "$processor" "linux-$processor" "$work/cc" "$work/ar" -Db_pch=false \
        -Dc_args="-fomit-frame-pointer -Wno-unused-function" -Dc_link_args=-rtlib=none
    auditwheel repair --wheel-dir "$work/repaired" "$work"/built/*.whl
}
