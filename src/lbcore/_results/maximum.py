"""The result of `maximize`."""

from lbcore._data.arrays import Floats
from lbcore._results.fit import Trace
from lbcore._results.record import Record


class Maximum(Record):
    """Where `maximize` stopped.

    Attributes
    ----------
    params : ndarray
        The point reached.
    value : float
        The function's value there.
    gradient : ndarray
        Its gradient there.
    status : {"converged", "max_iter", "diverged"}
        Whether this is a local maximum; or there is more to gain; or the steps ran away, or ended
        at a saddle point or on the way to an asymptote.
    n_iter : int
        The number of steps taken.
    method : str
        The algorithm that was asked for.
    bound_held : bool or None
        False if `bound` or `cubic_bound` was seen to fail, and None if neither was given.
    trace : Trace or None
        Every step, if ``trace=True`` was given.

    Examples
    --------
    >>> import lbcore
    >>> top = lbcore.maximize(lambda x: 1 - x @ x, lambda x: -2 * x, [3.0], bound=2, method="lb")
    >>> top.status, top.converged, top.n_iter, top.method, top.bound_held, top.trace
    ('converged', True, 1, 'lb', True, None)
    >>> round(top.value, 6), abs(top.params).round(6), abs(top.gradient).round(6)
    (1.0, array([0.]), array([0.]))
    """

    params: Floats
    value: float
    gradient: Floats
    status: str
    n_iter: int
    method: str
    bound_held: bool | None
    trace: Trace | None = None

    @property
    def converged(self) -> bool:
        """Whether a local maximum was reached.

        Examples
        --------
        >>> import lbcore
        >>> lbcore.maximize(lambda x: -x @ x, lambda x: -2 * x, [3.0]).converged
        True
        """
        return self.status == "converged"

    def __repr__(self) -> str:
        return (
            f"<Maximum: {self.status}, {self.params.size:,} parameters, "
            f"{self.n_iter:,} steps, value {self.value:.8g}>"
        )
