"""What many NumPy-style docstrings share is written once, and copied into each at import."""

import re
from collections.abc import Callable, Iterable
from inspect import CO_VARKEYWORDS, cleandoc
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])
_Class = TypeVar("_Class", bound=type)

_SECTION = re.compile(r"^(?=[A-Z][A-Za-z ]+\n-{3,}$)", re.MULTILINE)
_ENTRY = re.compile(r"^\**(\w+) : .*(?:\n+ .*)*", re.MULTILINE)


class SharedParameters:
    """A decorator that completes the Parameters section of a function or a dataclass.

    Each text holds entries in NumPy's style. A parameter takes the docstring's own entry if there
    is one, and otherwise the last one in the texts.
    """

    def __init__(self, *texts: str) -> None:
        self._entries = _entries("\n".join(texts))

    def __call__(self, thing: _Documented) -> _Documented:
        code = (vars(thing)["__init__"] if isinstance(thing, type) else thing).__code__
        count = code.co_argcount + code.co_kwonlyargcount + bool(code.co_flags & CO_VARKEYWORDS)
        entries = self._entries | _section(thing, "Parameters")
        names = code.co_varnames[:count]
        _set_section(thing, "Parameters", [entries[name] for name in names if name in entries])
        return thing


def inherit_attributes(kind: _Class) -> _Class:
    """Add the entries of the bases' Attributes sections to a class's own."""
    entries: dict[str, str] = {}
    for each in reversed(kind.__mro__[:-1]):
        entries |= _section(each, "Attributes")
    _set_section(kind, "Attributes", entries.values())
    return kind


def _entries(text: str) -> dict[str, str]:
    return {entry[1]: entry[0] for entry in _ENTRY.finditer(text)}


def _section(thing: object, title: str) -> dict[str, str]:
    parts = _SECTION.split(cleandoc(thing.__doc__ or ""))
    return _entries("".join(part for part in parts if part.startswith(f"{title}\n")))


def _set_section(thing: object, title: str, entries: Iterable[str]) -> None:
    """Put the section straight after the summary. Under `python -OO` there is neither."""
    if thing.__doc__ and (listed := "\n".join(entries)):
        summary, *others = _SECTION.split(cleandoc(thing.__doc__))
        others = [part for part in others if not part.startswith(f"{title}\n")]
        parts = (summary, f"{title}\n{'-' * len(title)}\n{listed}", *others)
        thing.__doc__ = "\n\n".join(part.rstrip() for part in parts)
