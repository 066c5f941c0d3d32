"""Parameters that many functions share are described once, and copied into each docstring."""

import re
from collections.abc import Callable
from inspect import cleandoc
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"
_SECTION = re.compile(r"^(?=[A-Z][A-Za-z ]+\n-{3,}$)", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+) : .*(?:\n+ .*)*", re.MULTILINE)


class SharedParameters:
    """A decorator that completes the Parameters section of a NumPy-style docstring.

    Each text holds entries in that style. A parameter takes the function's own entry if there is
    one, and otherwise the last one in the texts.
    """

    def __init__(self, *texts: str) -> None:
        self._entries = _entries("\n".join(texts))

    def __call__(self, function: _Function) -> _Function:
        if function.__doc__ is None:  # under python -OO
            return function
        summary, *sections = _SECTION.split(cleandoc(function.__doc__))
        own = sections.pop(0) if sections and sections[0].startswith(_HEADING) else ""
        entries = self._entries | _entries(own)
        code = function.__code__
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        listed = "\n".join(entries[name] for name in names if name in entries)
        parts = (summary, _HEADING + listed, *sections)
        function.__doc__ = "\n\n".join(part.rstrip() for part in parts)
        return function


def _entries(text: str) -> dict[str, str]:
    return {entry[1]: entry[0] for entry in _ENTRY.finditer(text)}
