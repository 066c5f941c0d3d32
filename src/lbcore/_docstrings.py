"""What many NumPy-style docstrings share is written once, and copied into each at import."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from inspect import CO_VARKEYWORDS, cleandoc
from typing import Any, TypeVar

_Documented = TypeVar("_Documented", bound=Callable[..., Any])
_Class = TypeVar("_Class", bound=type)

_SECTION = re.compile(r"\n\n([A-Z][A-Za-z ]+)\n---+\n")
_ENTRY = re.compile(r"\n(\**(\w+) : .*(?:\n+ .*)*)")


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
        sections = _sections(thing.__doc__)
        entries = self._entries | _entries(sections.get("Parameters", ""))
        listed = [entries[name] for name in code.co_varnames[:count] if name in entries]
        _rewrite(thing, sections, "Parameters", listed)
        return thing


def inherit_attributes(kind: _Class) -> _Class:
    """Add the entries of the bases' Attributes sections to a class's own."""
    entries: dict[str, str] = {}
    for each in reversed(kind.__mro__[:-1]):
        entries |= _attributes(each.__doc__)
    _rewrite(kind, _sections(kind.__doc__), "Attributes", entries.values())
    return kind


@cache  # a service's start-up pays for every reading of a base's docstring
def _attributes(docstring: str | None) -> dict[str, str]:
    return _entries(_sections(docstring).get("Attributes", ""))


def _entries(text: str) -> dict[str, str]:
    return {name: entry for entry, name in _ENTRY.findall(f"\n{text}")}


def _sections(docstring: str | None) -> dict[str, str]:
    """Each section's text by its title, which for the summary is empty."""
    parts = ["", *_SECTION.split(cleandoc(docstring or ""))]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _rewrite(thing: object, sections: dict[str, str], title: str, entries: Iterable[str]) -> None:
    """Put the entries straight after the summary. Under `python -OO` there is none."""
    summary, listed = sections.pop(""), "\n".join(entries)
    sections.pop(title, None)
    if summary and listed:
        sections = {title: listed} | sections
        thing.__doc__ = summary + "".join(
            f"\n\n{name}\n{'-' * len(name)}\n{text}" for name, text in sections.items()
        )
