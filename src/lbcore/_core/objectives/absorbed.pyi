from collections.abc import Callable
from enum import IntEnum
from typing import Any

from lbcore._core.design.base import Design
from lbcore._core.objectives.families import Family
from lbcore._core.objectives.links import LinkKernels
from lbcore._core.objectives.regression import Regression
from lbcore._core.runtime.arrays import Array, Codes, Floats

class Weighting(IntEnum):
    OBSERVED = 0
    EXPECTED = 1
    LARGER = 2
    CONSTANT = 3
    RESIDUAL = 4
    WORKING = 5

def row_sides(family: Family, link: LinkKernels, y: Floats, trials: Floats | None) -> Array: ...
def count_effects_penalty(objective: Regression, of_effects: Callable[[Floats], float]) -> None: ...

class AbsorbedRows:
    mean_y: float
    model: Regression
    design: Design
    def __init__(self, model: Regression, design: Design, starts: Array, others: Codes) -> None: ...
    def hold(self) -> None: ...
    def traits(self) -> dict[str, Any]: ...
    def null_model(self) -> tuple[float, float, float]: ...
    def set_theta(self, theta: float) -> None: ...
    def saturated_loglik(self, dispersion: float) -> float: ...
    def offset_range(self) -> Floats: ...
    def measure(self, params: Floats, effects: Floats) -> Floats: ...
    def weigh(
        self, params: Floats, effects: Floats, weighting: Weighting, weights: Floats
    ) -> None: ...
    def sum_by_level(
        self,
        params: Floats,
        effects: Floats,
        weighting: Weighting,
        means: Floats,
        level_sums: Floats,
        weights: Floats,
    ) -> tuple[Floats, Floats]: ...
    def within(
        self, params: Floats, effects: Floats, means: Floats, start: int, stop: int
    ) -> tuple[Floats, Floats]: ...
    def moves(self, direction: Floats, effects_direction: Floats) -> Floats: ...
    def overshoot(
        self, params: Floats, effects: Floats, direction: Floats, effects_direction: Floats
    ) -> Floats: ...
