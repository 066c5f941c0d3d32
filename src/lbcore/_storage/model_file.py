"""Pickled fits name `from_document` in this module."""

from lbcore._io.model_file import from_document

__all__ = ["from_document"]
