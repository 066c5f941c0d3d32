from lbcore._core.runtime.arrays import Array, Codes

LOW: int
INNER: int
HIGH: int
LEFT_OUT: int

def spanning_forest(first: Codes, second: Codes, n_levels: int) -> tuple[Array, Codes]: ...
def leave_out_separated(first: Codes, second: Codes, n_levels: int, sides: Array) -> int: ...
def sort_by_level(codes: Codes, n_levels: int, sides: Array) -> tuple[Array, Array]: ...
