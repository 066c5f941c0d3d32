"""The result of `maximize`."""

from lbcore._data.arrays import Floats
from lbcore._results.fit import Trace
from lbcore._results.record import Record


class Maximum(Record):
    """Where `maximize` stopped, with the function's value and gradient there.

    `status` is "converged", "max_iter" or "diverged". `bound_held` is False if a `bound` or
    `cubic_bound` was seen to fail, and None if neither was given.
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
        """Whether a local maximum was reached."""
        return self.status == "converged"

    def __repr__(self) -> str:
        return (
            f"<Maximum: {self.status}, {self.params.size:,} parameters, "
            f"{self.n_iter:,} steps, value {self.value:.8g}>"
        )
