"""The same columns in each data-frame library, and a table written out in full."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from lbcore._data.table import Factor

LIBRARIES = {
    "pandas": pd.DataFrame,
    "pandas-object": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas-nullable": lambda columns: pd.DataFrame(columns, dtype=object).convert_dtypes(),
    "pandas-arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
    "dict": dict,
}


def expand(table):
    """Return the dense matrix that a table stands for, checking what the core relies on."""
    blocks = [np.empty((table.n_rows, 0))]
    for part in table.parts:
        if isinstance(part, Factor):
            assert part.codes.dtype == np.int32
            assert part.codes.flags.c_contiguous
            blocks.append(part.codes[:, None] == np.arange(1, part.n_levels))
        else:
            assert part.dtype in ("f8", "f4", "i8", "i4", "i1", "u1")
            blocks.append(part if isinstance(part, np.ndarray) else part.toarray())
    return np.hstack(blocks)
