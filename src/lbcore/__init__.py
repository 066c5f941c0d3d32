"""Fast, monotone maximum-likelihood fitting."""

from importlib import import_module as _import_module

_HOMES = {
    "AliasWarning": "_errors",
    "ConvergenceWarning": "_errors",
    "InputError": "_errors",
    "SeparationWarning": "_errors",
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


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    try:
        return getattr(_import_module(f"lbcore.{_HOMES[name]}"), name)
    except ModuleNotFoundError as error:
        raise AttributeError(name) from error


_import_module("lbcore._core")
