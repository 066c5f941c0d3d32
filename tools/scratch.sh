# Sourced by the check scripts: a directory outside the checkout, removed on exit.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
export PIP_DISABLE_PIP_VERSION_CHECK=1
# Compile to bytecode only the modules that get imported, and each only once.
export PIP_COMPILE=0
unset PYTHONDONTWRITEBYTECODE
base_python=$(command -v "${PYTHON:-python3}")

# enter_new_venv NAME [INTERPRETER]
enter_new_venv() {
    echo "== $1"
    "${2:-$base_python}" -m venv "$scratch/$1"
    source "$scratch/$1/bin/activate"
}
