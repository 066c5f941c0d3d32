from lbcore._core.runtime.arrays import Array, Floats

class Basis:
    columns: Array
    vectors: Floats
