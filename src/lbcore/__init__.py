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
    from lbcore._batch.many import fit_many
    from lbcore._batch.screen import fit_screen
    from lbcore._config import show_config
    from lbcore._models.binomial import fit_logistic, fit_probit
    from lbcore._models.cox import fit_cox
    from lbcore._models.maximize import maximize
    from lbcore._models.mixture import fit_mixture
    from lbcore._models.multinomial import fit_multinomial
    from lbcore._models.poisson import fit_poisson
    from lbcore._path.fitting import fit_path
    from lbcore._storage.model_file import load
else:
    # A scoring service should not pay at start-up for the code that fits.
    _HOMES = {
        "fit_cox": "_models.cox",
        "fit_logistic": "_models.binomial",
        "fit_many": "_batch.many",
        "fit_mixture": "_models.mixture",
        "fit_multinomial": "_models.multinomial",
        "fit_path": "_path.fitting",
        "fit_poisson": "_models.poisson",
        "fit_probit": "_models.binomial",
        "fit_screen": "_batch.screen",
        "load": "_storage.model_file",
        "maximize": "_models.maximize",
        "show_config": "_config",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'lbcore' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"lbcore.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return __all__
