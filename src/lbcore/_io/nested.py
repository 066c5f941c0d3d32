"""A regression's whole document, within that of a batch or a path."""

from typing import Any

from lbcore._models.keys.values import Codec, Fields, expect
from lbcore._models.registry import REGRESSIONS


def _write_fit(fit: Any) -> Any:
    from lbcore._io.model_file import to_document  # which imports this module

    return to_document(fit)


def _read_fit(data: Any, _: Fields) -> Any:
    from lbcore._io.model_file import from_document

    is_regression = type(data) is dict and data.get("kind") in tuple(REGRESSIONS)
    expect(is_regression, "a regression's fit", data)
    return from_document(data)


REGRESSION = Codec(_write_fit, _read_fit)
