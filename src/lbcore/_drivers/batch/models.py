"""The models of a batch by name, each read as its own fit_* function reads it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lbcore._core.objectives.binomial import Logistic, Probit
from lbcore._data.arrays import Mask
from lbcore._data.data import FitData
from lbcore._data.options import Options, check_choice
from lbcore._drivers.single import Model, known_fields, shared_options
from lbcore._errors import InputError
from lbcore._models.binomial import LOGISTIC_METHODS, PROBIT_METHODS, binomial_model
from lbcore._models.cox import COX_METHODS, cox_model
from lbcore._models.multinomial import MULTINOMIAL_METHODS, multinomial_model, read_response
from lbcore._models.poisson import POISSON_METHODS, poisson_model
from lbcore._results.batch import FIT_TYPES
from lbcore._results.fit import Fit

_ROW_ARGUMENTS = ("trials", "exposure", "entry", "strata", "weights", "offset", "cluster")
_WITH_INTERCEPT = ("logistic", "probit", "multinomial", "poisson")
# The options that only some models have: the default, and those models.
_SPECIFIC: dict[str, tuple[Any, tuple[str, ...]]] = {
    "trials": (None, ("logistic", "probit")),
    "positive": (None, ("logistic", "probit")),
    "reference": (None, ("multinomial",)),
    "exposure": (None, ("poisson",)),
    "entry": (None, ("cox",)),
    "strata": (None, ("cox",)),
    "ties": ("efron", ("cox",)),
    "firth": (False, ("logistic", "cox")),
    "intercept": (True, _WITH_INTERCEPT),
}


class Task(NamedTuple):
    """A model with its data and options."""

    name: str
    model: Model
    data: FitData
    options: Options

    @property
    def width(self) -> int:
        """The number of columns, the intercept's included."""
        return len(self.data.table.schema.names) + self.options.intercept

    @property
    def n_predictors(self) -> int:
        """The number of linear predictors that are estimated."""
        n_classes = int(self.model.arguments.get("n_classes", 1))
        has_reference = n_classes > 1 and self.options.l1 is None
        return n_classes - has_reference

    @property
    def is_plain(self) -> bool:
        """Whether only the maximum of a smooth likelihood is asked for, by whatever route."""
        options = self.options
        return (
            options.method == "auto"
            and options.start is None
            and options.max_iter is None
            and options.l1 is None
        )

    def template(self) -> Fit:
        """Return a fit that has what all the problems share, and blanks for the rest."""
        fit_type = FIT_TYPES[self.name]
        blank: dict[str, Any] = {
            "params": self.model.layout.params(np.zeros(self.n_predictors * self.width)),
            "cov": None,
            "loglik": np.nan,
            "null_loglik": np.nan,
            "n_obs": 1,
            "status": "max_iter",
            "n_iter": 0,
        }
        if self.name == "poisson":
            blank |= {"deviance": np.nan, "_pearson": np.nan}
        if self.name == "cox":
            blank |= {
                "n_events": 1,
                "_reference": np.zeros(self.width),
                "_stratum_starts": (0,) * (1 + len(self.model.fields["strata"] or [None])),
                "_event_times": np.empty(0),
                "_log_hazard": np.empty(0),
            }
        return fit_type(**blank, **known_fields(self.model, self.data, self.options))


def row_arguments(name: str, given: dict[str, Any], choices: tuple[str, ...]) -> dict[str, Any]:
    """Check that the options suit the model, and pick those that have a value for each row."""
    check_choice("model", name, choices)
    for option, (default, models) in _SPECIFIC.items():
        value = given.get(option, default)
        is_default = type(value) is type(default) and value == default
        if name not in models and not is_default and (option, value) != ("intercept", False):
            raise InputError(f"the {name} model has no option {option}=; leave it out")
    arguments = {key: given[key] for key in _ROW_ARGUMENTS if given[key] is not None}
    y = given["y"]
    if name != "cox":
        return {"y": y, **arguments}
    if not (isinstance(y, tuple | list) and len(y) == 2):
        raise InputError("y must be a pair for the cox model; pass (time, event)")
    return {"time": y[0], "event": y[1], **arguments}


def read_task(name: str, data: FitData, given: dict[str, Any]) -> Task:
    """Read the response and the options among the arguments of `fit_many` or `fit_screen`."""
    if name == "multinomial":
        n_obs = data.n_obs
        response, classes = read_response(data, given["y"])
        if data.n_obs < n_obs:  # the labels of a refused problem are not classes
            response, classes = read_response(data, given["y"])
        options = shared_options(data, MULTINOMIAL_METHODS, given, len(classes))
        model = multinomial_model(data, response, classes, given["reference"], options)
    elif name == "cox":
        options = shared_options(data, COX_METHODS, given | {"intercept": False})
        model = cox_model(data, given["ties"], firth=options.firth)
    elif name == "poisson":
        options = shared_options(data, POISSON_METHODS, given)
        model = poisson_model(data)
    elif name == "probit":
        options = shared_options(data, PROBIT_METHODS, given)
        model = binomial_model(Probit, data, given["positive"])
    else:
        options = shared_options(data, LOGISTIC_METHODS, given)
        model = binomial_model(Logistic, data, given["positive"], firth=options.firth)
    return Task(name, model, data, options)


def response_needs(task: Task) -> Iterator[tuple[Mask, str]]:
    """Yield flags of which every problem needs one in its rows, and the fault if it has none."""
    arguments, classes = task.model.arguments, task.model.fields.get("classes", ())
    if task.name == "cox":
        yield arguments["event"] != 0, "event has no events in the rows used; a fit needs one"
    elif task.name == "poisson":
        yield arguments["y"] != 0, "y has no events: every count is 0; a fit needs one"
    elif task.name == "multinomial":
        layout: Any = task.model.layout
        labels = arguments.get("labels")
        for label, k in zip(classes, layout.positions, strict=True):
            flags = arguments["counts"][:, k] != 0 if labels is None else labels == k
            yield flags, f"y never has the class {label!r}, and all problems share their classes"
    else:
        trials = 1 if arguments["trials"] is None else arguments["trials"]
        for label, value in zip(classes, (0, trials), strict=True):
            yield arguments["y"] != value, f"y has only one class ({label!r}); a fit needs two"
