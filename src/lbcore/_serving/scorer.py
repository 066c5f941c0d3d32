"""Pickled scorers name `_score_as_batch` in this module."""

from lbcore._io.scorer import _score_as_batch

__all__ = ["_score_as_batch"]
