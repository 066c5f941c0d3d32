"""A call of a model, and the problem that it poses once its arguments are read."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.base import Design
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.threads import ThreadPool
from lbcore._data.data import FitData
from lbcore._data.machine import require_memory
from lbcore._data.options import (
    SANDWICHES,
    ModelSettings,
    Options,
    Settings,
    check_flag,
    read_options,
    read_threads,
)
from lbcore._data.vectors import Levels
from lbcore._models.layout import Layout
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response

if TYPE_CHECKING:
    from lbcore._data.formula.draft import Draft

_FOR_LARGE_SETS = (
    "for so many cases in one set or at one time, use fit_logistic with the sets as a factor, or "
    'ties="efron"'
)


class Problem(NamedTuple):
    """A model with its data and options, all checked."""

    spec: RegressionSpec
    data: FitData
    options: Options
    response: Response
    # These two go together, and stay as they are when the options change.
    objective_type: ObjectiveType
    layout: Layout

    @property
    def width(self) -> int:
        """The number of columns, with one for the intercept or for each threshold."""
        return len(self.data.table.schema.names) + self.options.intercept + self.layout.lead

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each of those."""
        thresholds = self.spec.threshold_names(self.response.fields.get("classes", ()))
        return self.data.table.schema.parameter_names(self.options.intercept, thresholds)

    def on_rows(self, rows: Any) -> "Problem":
        """Return the same problem on other rows of its table."""
        return self._replace(data=self.data.on_rows(rows))

    def with_options(self, **changes: Any) -> "Problem":
        """Return the same objective type and data under other options."""
        return self._replace(options=self.options._replace(**changes))

    def with_arguments(self, arguments: dict[str, Any]) -> "Problem":
        """Return the same problem with other arguments for its objective."""
        return self._replace(response=self.response._replace(arguments=arguments))

    def without_columns(self) -> "Problem":
        """Return the null model, on the same rows."""
        data = self.data.on_rows(self.data.rows)
        data.table = data.table._replace(parts=())
        return self._replace(data=data).with_options(l2=None)

    def design(self) -> Design:
        """Return a new design over the rows in use."""
        table, rows = self.data.table, self.data.rows
        design = assemble_design(table.parts, table.n_rows, self.options.intercept)
        return design if rows is None else design.view(rows)

    def objective_on(self, design: Design, pool: ThreadPool) -> Regression:
        """Return the objective on any design over the table, in the design's present units."""
        weights, arguments = self.data.optional("weights"), self.response.arguments
        return self.objective_type(design, pool, weights=weights, l2=self.options.l2, **arguments)

    def objective(self, pool: ThreadPool, design: Design | None = None) -> Regression:
        """Return the objective, ready to solve; by default on the rows in use."""
        objective = self.objective_on(self.design() if design is None else design, pool)
        objective.prepare()
        require_memory(objective.recursion_bytes, "the exact likelihood", _FOR_LARGE_SETS)
        return objective

    def cov_factor(self, statistics: dict[str, Any], n_obs: Any, freedom: Any) -> Any:
        """Return what multiplies the core's covariance, or None."""
        if self.spec.set_argument and self.options.cov == "HC1" and "cluster" not in self.data:
            # The core's correction counts rows, but here the observations are the sets.
            n_sets = (self.response.fields | statistics)["n_sets"]
            left = n_sets - (n_obs - freedom)
            return n_sets / np.where(left > 0, left, np.nan) * freedom / np.maximum(n_obs, 1)
        return self.spec.cov_factor(statistics, freedom, self.options.cov in SANDWICHES)

    def known_fields(self) -> dict[str, Any]:
        """Return the fields of the fit that do not depend on the solution."""
        data, options = self.data, self.options
        return {
            "method": options.method,
            "_schema": data.table.schema,
            "_cov_kind": cov_kind(data, options),
            "_has_intercept": options.intercept,
            "_has_offset": "offset" in data,
            "_l2": options.l2,
            "_l1": options.l1,
            **({"firth": True} if options.firth else {}),
            **self.response.fields,
            **self.layout.fields(),
        }


class Call(NamedTuple):
    """What a public function was given, not yet checked."""

    spec: RegressionSpec
    X: Any
    rows: dict[str, Any]  # the responses first, then the row arguments that are not None
    settings: Settings
    own: ModelSettings
    draft: "Draft | None" = None  # of a formula, whose columns X then holds

    def read_data(self, **more_rows: Any) -> FitData:
        """Read X and the row arguments as one table."""
        missing, by_class = self.settings.missing, self.spec.by_class
        return FitData(self.X, missing=missing, matrix_y=by_class, **self.rows, **more_rows)

    def apply_formula(self, data: FitData) -> None:
        """Give the data the columns of the formula's terms, if they still lack them."""
        if self.draft is not None and data.table.schema.formula is None:
            from lbcore._data.formula.rows import expand_draft

            expand_draft(data, self.draft, read_threads(self.settings.threads))

    def read_options(self, data: FitData, n_classes: int | None, classes: Levels = ()) -> Options:
        """Without an intercept, or something in its place, this also recodes the first factor."""
        has_intercept, settings = check_flag("intercept", self.settings.intercept), self.settings
        if self.spec.absorbs_intercept:
            settings = settings._replace(intercept=False)
        elif data.table.schema.has_factors and not has_intercept and self.draft is None:
            data.table = data.table.with_full_factor()
        return read_options(
            data.table.schema,
            settings,
            methods=self.spec.methods,
            clustered="cluster" in data,
            n_classes=n_classes,
            thresholds=self.spec.threshold_names(classes),
            firth=self.own.firth,
            absorbs_intercept=self.spec.absorbs_intercept,
            default_cov=self.spec.default_cov,
            has_leverage=self.spec.has_leverage,
        )

    def read_problem(self, data: FitData) -> Problem:
        """Read the response and the options beside data that have been read."""
        self.apply_formula(data)
        response = self.spec.read_response(data, self.own)
        options = self.read_options(data, response.n_classes, response.fields.get("classes", ()))
        return new_problem(self.spec, data, options, response)


def new_problem(
    spec: RegressionSpec, data: FitData, options: Options, response: Response
) -> Problem:
    """Choose the objective and the layout that suit the options."""
    spec.check_options(response, options)
    layout = spec.layout(response, options)
    if (frequencies := data.optional("frequencies")) is not None:
        response = response._replace(arguments=response.arguments | {"frequencies": frequencies})
    return Problem(spec, data, options, response, spec.objective_type(options), layout)


def cov_kind(data: FitData, options: Options) -> str | None:
    """Return the kind of covariance, as a fit records it."""
    if "cluster" not in data or options.cov is None:
        return options.cov
    return "clustered" if options.cov == "robust" else f"clustered {options.cov}"


def new_call(
    spec: RegressionSpec, X: Any, rows: dict[str, Any], settings: Settings, own: ModelSettings
) -> Call:
    """Leave out the row arguments that were not given."""
    given = {name: v for name, v in rows.items() if v is not None or name in spec.responses}
    return Call(spec, X, given, settings, own)
