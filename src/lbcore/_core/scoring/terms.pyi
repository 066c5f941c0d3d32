from typing import TypeAlias

from lbcore._core.design.transforms import Transform

_Members: TypeAlias = list[tuple[int, int, int, int]]

class TermScorer:
    def __init__(
        self,
        n_columns: int,
        transforms: list[Transform],
        terms: list[tuple[int, _Members, _Members]],
        offsets: list[int],
    ) -> None: ...
