"""Optional dependencies, imported on first use."""

from importlib import import_module
from typing import Any


def import_extra(module: str, purpose: str, extra: str | None = None) -> Any:
    """Import a module, or say how to install it: through lbcore's `extra`, if it has one."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        requirement = package if extra is None else f'"lbcore[{extra}]"'
        raise ImportError(f"{purpose} needs {package}; run: pip install {requirement}") from error
