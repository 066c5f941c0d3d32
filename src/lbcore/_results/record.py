"""The base of every result: immutable, and nothing but data."""

import inspect
import os
from typing import Any, ClassVar, NoReturn, Self, dataclass_transform

import numpy as np

from lbcore._data.arrays import read_only
from lbcore._docstrings import inherit_attributes


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
class Record:
    """A subclass declares its fields by annotation, and is built from them by keyword. Its
    docstring lists the public ones under Attributes, and gains those of its bases.

    Arrays are kept as read-only copies. The fields are the whole state, so `cls(**r._fields())`
    is a copy of `r`. A frozen dataclass would do, at several times the cost per fit and per import.
    """

    _field_names: ClassVar[dict[str, None]] = {}  # an ordered set
    _required: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls)
        own = [name for name, kind in annotations.items() if "ClassVar" not in str(kind)]
        inherited = [name for base in cls.__bases__ for name in getattr(base, "_field_names", ())]
        cls._field_names = dict.fromkeys((*inherited, *own))
        cls._required = frozenset(name for name in cls._field_names if not hasattr(cls, name))
        inherit_attributes(cls)

    def __init__(self, **values: Any) -> None:
        given = values.keys()
        if not self._required <= given <= self._field_names.keys():
            wrong = (self._required - given) | (given - self._field_names.keys())
            raise TypeError(f"{type(self).__name__} has missing or unknown fields: {sorted(wrong)}")
        for name, value in values.items():
            if type(value) is np.ndarray:
                values[name] = read_only(value, value.dtype)
        self.__dict__.update(values)
        self.__post_init__()

    def __post_init__(self) -> None:
        """Finish construction, writing through `self.__dict__`."""

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"cannot change {name!r}: a {type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_fields, (self._fields(),)

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._field_names}

    @classmethod
    def _from_fields(cls, values: dict[str, Any]) -> Self:
        return cls(**values)


class Saveable(Record):
    """A record that has a kind in `_io/kinds.py`, through which it is also pickled."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, atomically, from which `lbcore.load` restores this exactly.

        Parameters
        ----------
        path : str or path-like
            The file's name. A file that is already there is replaced.

        Examples
        --------
        >>> import lbcore
        >>> fit = lbcore.fit_poisson([0, 0, 1, 1], [1, 3, 5, 7])
        >>> fit.save("model.json")
        >>> lbcore.load("model.json").loglik == fit.loglik
        True
        """
        from lbcore._io.model_file import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        from lbcore._io.model_file import from_document, to_document

        return from_document, (to_document(self),)
