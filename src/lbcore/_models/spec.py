"""What a model must declare. A driver asks this, never the model's name."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from lbcore._core.objectives.families import Family
from lbcore._core.objectives.links import LinkKernels
from lbcore._core.objectives.regression import Regression
from lbcore._data.absorbed import AbsorbedTerms
from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.data import FitData
from lbcore._data.options import ModelSettings, Options
from lbcore._data.vectors import Levels
from lbcore._models.keys.values import COUNT, Key
from lbcore._models.layout import Layout
from lbcore._results.fit import Fit

# Every model has a single fit, a file and a pickle. These it may refuse.
Route: TypeAlias = Literal["many", "screen", "path", "dask", "estimator", "scorer", "onnx"]
ObjectiveType: TypeAlias = Callable[..., Regression]


class Response(NamedTuple):
    """A model's reading of the arguments that have a value for each row."""

    arguments: dict[str, Any]  # the objective's, apart from the weights and the penalty
    fields: dict[str, Any]  # the fit's, where they are known before solving
    n_classes: int | None = None  # if `params` has a row for each


class ModelSpec:
    """What is declared of every model. The link is the fit type's."""

    name: str  # in calls and in files, so it never changes
    fit_type: type[Fit]
    methods: tuple[str, ...]
    refusals: Mapping[Route, str] = MappingProxyType({})  # with the reason for each
    # The keys of its file, in the order of reading, and the rules that join several of them.
    keys: Mapping[str, Key]
    checks: tuple[Callable[[Any], None], ...] = ()


class RegressionSpec(ModelSpec, ABC):
    """A model whose linear predictors are made from the columns of X."""

    responses: tuple[str, ...] = ("y",)
    # Its row arguments and `ModelSettings`, beyond those that all models have.
    own_options: tuple[str, ...] = ()
    # The keys of the numbers that its objective reports after a fit, in the objective's order.
    statistics: tuple[str, ...] = ()

    # Whether each class has a linear predictor, so that `y` and `offset` may be matrices.
    by_class = False
    # Whether something else takes up a constant, so that there is never an intercept.
    absorbs_intercept = False
    # Whether factors can be absorbed; and those that are, once a call has some.
    can_absorb = False
    absorbed_terms: AbsorbedTerms = ()
    # Whether its fits have a baseline hazard.
    has_baseline = False
    # Whether the log-likelihood is a sum over rows, so that any rows can be judged alone.
    separable_rows = True
    # If it is a sum over sets of rows, the argument that labels them. Nothing may split a set.
    set_argument: str | None = None
    # Whether a row adds a function of one linear predictor, so that problems can share a pass;
    # and whether the error of the screen's series for that function is known.
    has_row_kernel = False
    has_series = False
    # Whether each row has one leverage, as HC2 and HC3 need.
    has_leverage = False
    # What `cov="auto"` means, without clusters.
    default_cov = "model"

    @abstractmethod
    def read_response(self, data: FitData, own: ModelSettings) -> Response:
        """Read and check the response, and the other row arguments of the objective."""

    @abstractmethod
    def objective_type(self, options: Options) -> ObjectiveType:
        """Return what builds an objective from a design, a thread pool and its arguments."""

    @abstractmethod
    def requirements(self, response: Response) -> Iterator[tuple[Mask, str]]:
        """Yield flags of which any rows to be fitted need one, and the fault if they have none."""

    @abstractmethod
    def outcome_kinds(self, response: Response) -> Array:
        """Label the rows, so that each fold can be given its share of every label."""

    @property
    def adds_up(self) -> bool:
        """Whether the log-likelihood is a sum over rows, or over sets of them."""
        return self.separable_rows or self.set_argument is not None

    def check_options(self, response: Response, options: Options) -> None:
        """Refuse options that have no meaning for this response."""

    def threshold_names(self, classes: Levels) -> tuple[str, ...]:
        """Name the parameters that take the intercept's place, given the classes of y."""
        return ()

    def statistic_types(self) -> dict[str, type]:
        """Return the fit's field for each of `statistics`, with its type."""
        keys = map(self.keys.__getitem__, self.statistics)
        return {key.attribute: int if key.codec is COUNT else float for key in keys}

    def absorbing(self, terms: AbsorbedTerms) -> Self:
        """Return the model with absorbed factors in the intercept's place."""
        spec = copy.copy(self)
        spec.absorbs_intercept, spec.absorbed_terms = True, terms
        return spec

    def of_fit(self, fit: Any) -> "RegressionSpec":
        """Return the spec with the settings that made this fit, which is of its `fit_type`."""
        return self

    def held_at(self, fit: Any) -> "RegressionSpec":
        """Return the fit's own spec with any ancillary parameter fixed at its estimate."""
        return self

    def row_kernels(self) -> tuple[Family, LinkKernels]:
        """Return the compiled family and link, if each row has one mean."""
        raise NotImplementedError

    def why_undefined(self) -> str | None:
        """Say why finite data gave no finite likelihood, if overflow is not the only cause."""
        return None

    def cov_factor(self, statistics: Mapping[str, Any], freedom: Any, is_robust: bool) -> Any:
        """Return what multiplies the covariance, for one fit or each of many; None for nothing.

        `statistics` are by field, and `freedom` is the rows less the estimated coefficients.
        """
        return None

    def layout(self, response: Response, options: Options) -> Layout:
        """Return how `params` relate to the objective's vector."""
        return Layout()

    def fitted_fields(
        self, response: Response, objective: Any, params: Floats, has_cov: bool
    ) -> dict[str, Any]:
        """Return the fields, other than the statistics, that depend on the solution."""
        return {}

    def blank_fields(self, response: Response, width: int) -> dict[str, Any]:
        """Return the same fields for a fit that has no solution."""
        return {}

    # On partitions, a few pseudo-observations have the null model of all the rows.

    def labelled(self, own: ModelSettings, data: FitData) -> tuple[str, ...]:
        """Name the arguments whose labels all partitions must code alike."""
        return ()

    @abstractmethod
    def summarize(self, arguments: Mapping[str, Any]) -> Any:
        """Reduce the objective's arguments, with weights, on a partition's rows in use."""

    def merge(self, a: Any, b: Any) -> Any:
        """Join two summaries."""
        return a + b

    def summary_fields(self, summary: Any) -> dict[str, Any]:
        """Return the fit's fields that only the summary of all the partitions has."""
        return {}

    @abstractmethod
    def pseudo_observations(self, summary: Any, has_offset: bool) -> dict[str, Any]:
        """Return the objective's arguments, with weights, for the pseudo-observations."""
