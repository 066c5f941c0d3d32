"""The `progress` option, as the callback that the core takes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, TypeAlias

from lbcore._data.arrays import Floats, read_only
from lbcore._extras import import_extra

_BAR_DELAY = 0.5  # seconds; quicker work shows nothing


class Step(NamedTuple):
    """One step of a fit, as a `progress` callable gets it."""

    iteration: int
    objective: float
    params: Floats


class Tally(NamedTuple):
    """How far a batch has got, as a `progress` callable gets it."""

    done: int
    total: int


Progress: TypeAlias = bool | Callable[[Step], object]
BatchProgress: TypeAlias = bool | Callable[[Tally], object]
Callback: TypeAlias = Callable[[int, float, Any], None]


def reporting(progress: Progress, title: str) -> AbstractContextManager[Callback | None]:
    """Return a context that gives `callback(iteration, objective, params)`, or None."""
    if not callable(progress):
        return _StepBar(title) if progress else nullcontext()

    def report(iteration: int, objective: float, params: Any) -> None:
        progress(Step(iteration, objective, read_only(params)))

    return nullcontext(report)


def open_bar(title: str, unit: str, total: int | None = None) -> Any:
    """Return a tqdm bar that appears once the work has proved long."""
    tqdm = import_extra("tqdm.auto", "progress=True", "progress").tqdm
    return tqdm(desc=title, unit=unit, total=total, delay=_BAR_DELAY)


class _StepBar(AbstractContextManager[Callback]):
    def __init__(self, title: str) -> None:
        self._bar = open_bar(title, " steps")

    def __enter__(self) -> Callback:
        return self._advance

    def __exit__(self, *exception: object) -> None:
        self._bar.close()

    def _advance(self, iteration: int, objective: float, params: Any) -> None:
        self._bar.set_postfix_str(f"objective {objective:.10g}", refresh=False)
        self._bar.update(iteration - self._bar.n)
