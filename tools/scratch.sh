# Sourced by the check scripts: a directory outside the checkout, removed on exit.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH
export PIP_DISABLE_PIP_VERSION_CHECK=1
base_python=$(command -v "${PYTHON:-python3}")

# enter_new_venv NAME [INTERPRETER]
enter_new_venv() {
    echo "== $1"
    "${2:-$base_python}" -m venv "$scratch/$1"
    source "$scratch/$1/bin/activate"
}
