"""What may stand in X's place besides plain columns: a formula, or another library's design."""

from typing import Any

import numpy as np

from lbcore._data.design_matrices import intercept_first, without_intercept
from lbcore._data.frames import check_indexes
from lbcore._data.options import check_flag
from lbcore._errors import InputError
from lbcore._models.problem import Call


def with_table(
    call: Call, data: Any, may_absorb: bool = False, **more: Any
) -> tuple[Call, dict[str, Any]]:
    """Return the call as the drivers take it, and `more` of its row arguments likewise."""
    if isinstance(call.X, str):
        from lbcore._api.formulas import bind_formula

        call, more = bind_formula(call, data, more)
        if "absorb" in call.rows and not may_absorb:
            raise InputError(
                "this function cannot absorb factors; write + C(firm) in the place of | firm"
            )
        return call, more
    if data is not None:
        raise InputError(
            'data= is the table of a formula; pass text such as "y ~ x" for X, or leave data= out'
        )
    if "absorb" in call.rows:
        from lbcore._api.absorbing import without_formula

        call = without_formula(call)
    if type(call.X) is np.ndarray or not (names := intercept_first(call.X)):
        return call, more
    if call.spec.absorbs_intercept or check_flag("intercept", call.settings.intercept):
        check_indexes({"X": call.X, **call.rows, **more})
        call = call._replace(X=without_intercept(call.X, names))
    return call, more
