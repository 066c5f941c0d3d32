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
    from lbcore._api.config import show_config
    from lbcore._api.maximize import maximize
    from lbcore._drivers.batch.many import fit_many
    from lbcore._drivers.batch.screen import fit_screen
    from lbcore._drivers.mixture.fitting import fit_mixture
    from lbcore._drivers.path.fitting import fit_path
    from lbcore._io.model_file import load
    from lbcore._models.binomial import fit_logistic, fit_probit
    from lbcore._models.cox import fit_cox
    from lbcore._models.multinomial import fit_multinomial
    from lbcore._models.poisson import fit_poisson
else:
    # A scoring service should not pay at start-up for the code that fits.
    _HOMES = {
        "fit_cox": "_models.cox",
        "fit_logistic": "_models.binomial",
        "fit_many": "_drivers.batch.many",
        "fit_mixture": "_drivers.mixture.fitting",
        "fit_multinomial": "_models.multinomial",
        "fit_path": "_drivers.path.fitting",
        "fit_poisson": "_models.poisson",
        "fit_probit": "_models.binomial",
        "fit_screen": "_drivers.batch.screen",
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
