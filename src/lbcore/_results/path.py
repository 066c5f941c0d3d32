"""What `fit_path` returns."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lbcore._data.arrays import Floats, read_only
from lbcore._errors import InputError
from lbcore._results.fit import Fit
from lbcore._results.record import Saveable


class Path(Saveable):
    """A sequence of ordinary fits, one for each of `penalties`, which fall.

    With cross-validation, `cv_loss` is minus the held-out log-likelihood per row and `cv_se` its
    standard error; otherwise both are None.
    """

    penalties: Floats
    l1_ratio: float
    cv_loss: Floats | None = None
    cv_se: Floats | None = None
    _fits: tuple[Fit, ...]

    def __len__(self) -> int:
        return len(self._fits)

    def __getitem__(self, index: int) -> Fit:
        return self._fits[index]

    def __iter__(self) -> Iterator[Fit]:
        return iter(self._fits)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter."""
        return self[0].names

    @cached_property
    def params(self) -> Floats:
        """The fits' `params`, stacked."""
        return read_only(np.stack([fit.params for fit in self]))

    @property
    def best_index(self) -> int:
        """Where `cv_loss` is least."""
        return int(self._validation()[0].argmin())

    @property
    def one_se_index(self) -> int:
        """The first place where `cv_loss` is within one standard error of its least."""
        (loss, se), best = self._validation(), self.best_index
        return int(np.argmax(loss <= loss[best] + se[best]))

    @property
    def best(self) -> Fit:
        """The fit at `best_index`."""
        return self[self.best_index]

    @property
    def one_se(self) -> Fit:
        """The fit at `one_se_index`: the most penalised that is about as good as the best."""
        return self[self.one_se_index]

    def plot_coefficients(self, *, ax: Any = None) -> Any:
        """Draw the coefficients against the penalty. Return the matplotlib axes."""
        from lbcore._results.path_plots import plot_coefficients

        return plot_coefficients(self, ax)

    def plot_cv(self, *, ax: Any = None) -> Any:
        """Draw the held-out loss and its standard error against the penalty. Return the axes."""
        from lbcore._results.path_plots import plot_cv

        return plot_cv(self, ax)

    def __repr__(self) -> str:
        best = "" if self.cv_loss is None else f", best {self.penalties[self.best_index]:.4g}"
        return (
            f"<{self[0]._title()} path: {len(self):,} penalties from {self.penalties[0]:.4g} "
            f"to {self.penalties[-1]:.4g}{best}>"
        )

    def _validation(self) -> tuple[Floats, Floats]:
        if self.cv_loss is None or self.cv_se is None:
            raise InputError("this path was not cross-validated; fit it again with cv=10")
        return self.cv_loss, self.cv_se
