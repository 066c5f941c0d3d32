"""Pickled scorers name `RowScorer` in this module."""

from typing import Any


def RowScorer(*state: Any) -> Any:  # noqa: N802
    """Compile the scorer again from the last of its state, which holds the fit and the options."""
    fit, options = state[-1].args
    return fit.scorer(**options).__self__
