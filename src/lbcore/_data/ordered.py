"""A response whose classes have an order."""

from itertools import pairwise

from lbcore._data.data import FitData
from lbcore._data.machine import require_memory
from lbcore._data.responses import require_two_classes
from lbcore._data.vectors import Labels, Levels
from lbcore._errors import InputError, listing

_MATRIX_COPIES = 4


def read_ordered(data: FitData) -> Labels:
    """Read `y` as two or more classes, from the lowest to the highest."""
    labels = data.labels("y")
    classes = labels.levels
    require_two_classes(classes)
    if not (data.vector("y").ordered or has_own_order(classes)):
        raise InputError(
            f"y has the classes {listing(classes, 5)}, but declares no order for them; list them "
            "from lowest to highest, as in pandas.Categorical(y, [...], ordered=True) or "
            "polars.Enum([...]), or pass their ranks as numbers"
        )
    require_memory(
        _MATRIX_COPIES * 8 * len(classes) ** 2,
        f"a threshold for each of the {len(classes):,} distinct values of y",
        "round y to fewer values",
    )
    return labels


def has_own_order(classes: Levels) -> bool:
    """Tell whether labels are in an order that means something, as that of text does not."""
    is_text = any(isinstance(label, str | bytes) for label in classes)
    return not is_text and list(classes) == sorted(classes)


def threshold_names(classes: Levels) -> tuple[str, ...]:
    """Name each threshold by the classes on its two sides."""
    return tuple(f"{lower}|{upper}" for lower, upper in pairwise(classes))
