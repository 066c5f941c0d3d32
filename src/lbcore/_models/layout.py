"""How a model's `params` relate to its objective's flat vector."""

from typing import Any

from lbcore._data.arrays import Floats


class Layout:
    """Here the two are the same."""

    n_predictors = 1  # the linear predictors that the objective estimates
    lead = 0  # the intercepts that come before the first predictor's own

    def fields(self) -> dict[str, Any]:
        """Return the fields of the fit that the layout overrules."""
        return {}

    def flatten(self, params: Floats) -> Floats:
        """Return the objective's vector."""
        return params

    def params(self, flat: Floats) -> Floats:
        """Undo `flatten`. `flat` may be a stack of vectors."""
        return flat

    def covariance(self, flat: Floats) -> Floats:
        """Return the covariance of `params.ravel()`."""
        return flat

    def packed_covariances(self, flat: Floats, width: int) -> Floats:
        """As `covariance`, for a stack of lower triangles of a model of `width` columns."""
        return flat
