"""Fast, monotone maximum-likelihood fitting."""

import importlib as _importlib
import typing as _typing

from lbcore import _core  # noqa: F401  (loads BLAS and checks LBCORE_ISA)
from lbcore._errors import AliasWarning, ConvergenceWarning, InputError, SeparationWarning

__all__ = [
    "AliasWarning",
    "ConvergenceWarning",
    "InputError",
    "SeparationWarning",
    "fit_cox",
    "fit_glm",
    "fit_logistic",
    "fit_many",
    "fit_mixture",
    "fit_multinomial",
    "fit_path",
    "fit_poisson",
    "fit_probit",
    "fit_screen",
    "load",
    "maximize",
    "show_config",
]

if _typing.TYPE_CHECKING:
    from lbcore._api.batches import fit_many, fit_screen
    from lbcore._api.config import show_config
    from lbcore._api.maximize import maximize
    from lbcore._api.mixture import fit_mixture
    from lbcore._api.path import fit_path
    from lbcore._api.regressions import (
        fit_cox,
        fit_glm,
        fit_logistic,
        fit_multinomial,
        fit_poisson,
        fit_probit,
    )
    from lbcore._io.model_file import load
else:
    # A scoring service should not pay at start-up for the code that fits.
    _HOMES = {
        "fit_cox": "_api.regressions",
        "fit_glm": "_api.regressions",
        "fit_logistic": "_api.regressions",
        "fit_many": "_api.batches",
        "fit_mixture": "_api.mixture",
        "fit_multinomial": "_api.regressions",
        "fit_path": "_api.path",
        "fit_poisson": "_api.regressions",
        "fit_probit": "_api.regressions",
        "fit_screen": "_api.batches",
        "load": "_io.model_file",
        "maximize": "_api.maximize",
        "show_config": "_api.config",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'lbcore' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"lbcore.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return __all__
