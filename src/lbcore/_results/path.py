"""What `fit_path` returns."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lbcore._data.arrays import Floats, read_only
from lbcore._errors import InputError
from lbcore._results.fit import Fit
from lbcore._results.parameters import (
    report_parameters,
)
from lbcore._results.record import Saveable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Path(Saveable):
    """A sequence of ordinary fits at falling penalties, as `fit_path` returns it.

    ``path[i]`` is the fit at ``penalties[i]``. The fits have no standard errors.

    Attributes
    ----------
    penalties : ndarray
        From the largest to the least.
    l1_ratio : float
        The share of each penalty that is the lasso's.
    cv_loss : ndarray or None
        With `cv`, minus the held-out log-likelihood per unit of weight, at each penalty.
    cv_se : ndarray or None
        Its standard error over the folds.

    Examples
    --------
    >>> import lbcore
    >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
    >>> len(path.penalties), path.l1_ratio, path.names, path.params.shape
    (100, 1.0, ('intercept', 'x0'), (100, 2))
    >>> path.cv_loss[[0, -1]].round(2), path.cv_se[[0, -1]].round(2)
    (array([3.07, 1.94]), array([0.49, 0.14]))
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
        """The name of each parameter.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.names
        ('intercept', 'x0')
        """
        return self[0].names

    @cached_property
    def params(self) -> Floats:
        """The fits' `params`, stacked.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.params.shape
        (100, 2)
        """
        return read_only(np.stack([fit.params for fit in self]))

    @property
    def best_index(self) -> int:
        """Where `cv_loss` is least.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.cv_loss[path.best_index].round(2).item()
        1.93
        """
        return int(self._validation()[0].argmin())

    @property
    def one_se_index(self) -> int:
        """The first place where `cv_loss` is within one standard error of its least.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.one_se_index <= path.best_index
        True
        """
        (loss, se), best = self._validation(), self.best_index
        return int(np.argmax(loss <= loss[best] + se[best]))

    @property
    def best(self) -> Fit:
        """The fit at `best_index`.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.best.coef.round(1)
        array([0.3])
        """
        return self[self.best_index]

    @property
    def one_se(self) -> Fit:
        """The fit at `one_se_index`: the most penalised that is about as good as the best.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> path.one_se.coef.round(1)
        array([0.2])
        """
        return self[self.one_se_index]

    @report_parameters
    def plot_coefficients(self, *, ax: Axes | None = None) -> Axes:
        """Draw the coefficients against the penalty.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> ax = path.plot_coefficients()
        """
        from lbcore._results.path_plots import plot_coefficients

        return plot_coefficients(self, ax)

    @report_parameters
    def plot_cv(self, *, ax: Axes | None = None) -> Axes:
        """Draw the held-out loss and its standard error against the penalty.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import lbcore
        >>> path = lbcore.fit_path("poisson", range(8), [1, 0, 3, 2, 5, 4, 9, 8], cv=4)
        >>> ax = path.plot_cv()
        """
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
