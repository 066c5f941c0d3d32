"""Fast, monotone maximum-likelihood fitting."""

import importlib as _importlib
import typing as _typing

from lbcore import _core  # noqa: F401  (loads BLAS and checks LBCORE_ISA)
from lbcore._errors import AliasWarning, ConvergenceWarning, InputError, SeparationWarning

# `Path` is public too, but `import *` must not put it in the place of pathlib's.
__all__ = [
    "AliasWarning",
    "BaselineHazard",
    "Batch",
    "ConditionalLogitFit",
    "ConvergenceWarning",
    "CoxFit",
    "Fit",
    "GLMFit",
    "InputError",
    "LikelihoodRatioTest",
    "LogisticFit",
    "MarginalEffects",
    "Maximum",
    "MixtureFit",
    "MultinomialFit",
    "OrdinalFit",
    "PoissonFit",
    "ProbitFit",
    "ProportionalHazardsTest",
    "Screen",
    "SeparationWarning",
    "Summary",
    "TermTests",
    "Trace",
    "WaldTest",
    "fit_conditional_logit",
    "fit_cox",
    "fit_glm",
    "fit_logistic",
    "fit_many",
    "fit_mixture",
    "fit_multinomial",
    "fit_ordinal",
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
        fit_conditional_logit,
        fit_cox,
        fit_glm,
        fit_logistic,
        fit_multinomial,
        fit_ordinal,
        fit_poisson,
        fit_probit,
    )
    from lbcore._io.model_file import load
    from lbcore._results.batch import Batch, Screen
    from lbcore._results.binary import LogisticFit, ProbitFit
    from lbcore._results.comparison import LikelihoodRatioTest
    from lbcore._results.conditional_logit import ConditionalLogitFit
    from lbcore._results.cox import BaselineHazard, CoxFit
    from lbcore._results.effect_table import MarginalEffects
    from lbcore._results.fit import Fit, Trace
    from lbcore._results.glm import GLMFit, PoissonFit
    from lbcore._results.maximum import Maximum
    from lbcore._results.mixture import MixtureFit
    from lbcore._results.multinomial import MultinomialFit
    from lbcore._results.ordinal import OrdinalFit
    from lbcore._results.path import Path as Path
    from lbcore._results.proportional_hazards import ProportionalHazardsTest
    from lbcore._results.summary import Summary
    from lbcore._results.wald import TermTests, WaldTest
else:
    # A scoring service should not pay at start-up for the code that fits.
    _HOMES = {
        "BaselineHazard": "_results.cox",
        "Batch": "_results.batch",
        "ConditionalLogitFit": "_results.conditional_logit",
        "CoxFit": "_results.cox",
        "Fit": "_results.fit",
        "GLMFit": "_results.glm",
        "LikelihoodRatioTest": "_results.comparison",
        "LogisticFit": "_results.binary",
        "MarginalEffects": "_results.effect_table",
        "Maximum": "_results.maximum",
        "MixtureFit": "_results.mixture",
        "MultinomialFit": "_results.multinomial",
        "OrdinalFit": "_results.ordinal",
        "Path": "_results.path",
        "PoissonFit": "_results.glm",
        "ProbitFit": "_results.binary",
        "ProportionalHazardsTest": "_results.proportional_hazards",
        "Screen": "_results.batch",
        "Summary": "_results.summary",
        "TermTests": "_results.wald",
        "Trace": "_results.fit",
        "WaldTest": "_results.wald",
        "fit_conditional_logit": "_api.regressions",
        "fit_cox": "_api.regressions",
        "fit_glm": "_api.regressions",
        "fit_logistic": "_api.regressions",
        "fit_many": "_api.batches",
        "fit_mixture": "_api.mixture",
        "fit_multinomial": "_api.regressions",
        "fit_ordinal": "_api.regressions",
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
        return [*__all__, "Path"]
