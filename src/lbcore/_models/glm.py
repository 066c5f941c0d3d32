"""What the generalised linear models share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from lbcore._core.objectives.families import Family
from lbcore._core.objectives.glm import GLM
from lbcore._core.objectives.links import LinkKernels
from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.options import Options
from lbcore._links import LINKS
from lbcore._models.spec import ObjectiveType, RegressionSpec, Response


class GLMSpec(RegressionSpec):
    """One pseudo-observation, with the mean response and a typical offset, has its null model."""

    has_row_kernel = True
    has_leverage = True
    can_absorb = True

    @abstractmethod
    def family(self) -> Family:
        """Return the compiled family."""

    @property
    def link(self) -> LinkKernels:
        """The fit type's link, so that fitting and scoring cannot disagree."""
        return LINKS[self.fit_type._link].kernels

    def row_kernels(self) -> tuple[Family, LinkKernels]:
        return self.family(), self.link

    def objective_type(self, options: Options) -> ObjectiveType:
        return partial(GLM, family=self.family(), link=self.link)

    def outcome_kinds(self, response: Response) -> Array:
        return np.asarray(response.arguments["y"] > 0)

    def summarize(self, arguments: Mapping[str, Any]) -> Floats:
        """The weighted sums of 1, y and offset; the log of that of exp(offset); the largest y."""
        weights, offset = (
            arguments["weights"] * arguments.get("trials", 1),
            arguments.get("offset", 0),
        )
        top, total = np.max(offset), np.sum(arguments["weights"] * arguments["y"])
        log_exposure = top + np.log(np.sum(weights * np.exp(offset - top)))
        return np.array(
            [weights.sum(), total, np.sum(weights * offset), log_exposure, arguments["y"].max()]
        )

    def merge(self, a: Floats, b: Floats) -> Floats:
        return np.append(a[:3] + b[:3], (np.logaddexp(a[3], b[3]), max(a[4], b[4])))

    def pseudo_observations(self, summary: Floats, has_offset: bool) -> dict[str, Any]:
        weight, total, offset, log_exposure, largest = summary[:, None]
        # As with an offset, the null model's value must then be summed over the rows themselves.
        has_offset |= largest[0] > self.family().huge_y
        typical = log_exposure - np.log(weight) if self.link.is_log else offset / weight
        return {"y": total / weight, "weights": weight, "offset": typical if has_offset else None}


def both_outcomes(response: Response) -> Iterator[tuple[Mask, str]]:
    """The requirements of a binomial response."""
    y, trials = response.arguments["y"], response.arguments["trials"]
    extremes = 0, 1 if trials is None else trials
    for label, value in zip(response.fields["classes"], extremes, strict=True):
        yield y != value, f"y has only one class ({label!r}); a fit needs two"


def some_events(response: Response) -> Iterator[tuple[Mask, str]]:
    """The requirement of a response that is never negative."""
    yield response.arguments["y"] != 0, "y has no events: every count is 0; a fit needs one"
