"""The results of `fit_many` and `fit_screen`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from lbcore._data.arrays import Array, Floats, Mask
from lbcore._data.schema import INTERCEPT, Schema
from lbcore._results.comparison import warn_if_robust
from lbcore._results.fits import Fits, frozen
from lbcore._results.inference import two_sided_p
from lbcore._results.parameters import scoring_parameters
from lbcore._types import BatchScoringOptions, Column, Table


class Batch(Fits):
    """The fits of `fit_many`. ``fits[i]`` is the ordinary fit at position i.

    Examples
    --------
    >>> import lbcore
    >>> table = {"shop": list("aaaabbbb"), "sold": [0, 1, 9, 2, 3, 25, 7, 1]}
    >>> fits = lbcore.fit_many("negative_binomial", "sold ~ 1", table, groups="shop")
    >>> fits.formula, fits.keys, fits.names
    ('sold ~ 1', ('a', 'b'), ('intercept',))
    >>> fits.status.tolist(), fits.converged.tolist(), fits.reason.tolist()
    (['converged', 'converged'], [True, True], ['', ''])
    >>> fits.n_obs.tolist(), fits.n_dropped.tolist(), fits.n_iter.shape
    ([4, 4], [0, 0], (2,))
    >>> fits.params[0].round(2), fits.se[0].round(2), fits.p_values[0].round(2)
    (array([1.1]), array([0.63]), array([0.08]))
    >>> fits.loglik.round(1), fits.null_loglik.round(1)
    (array([ -9., -13.]), array([ -9., -13.]))
    """

    @scoring_parameters
    def predict(
        self, X: Table, *, groups: Column | Hashable, **options: Unpack[BatchScoringOptions]
    ) -> Array:
        """Score each row with the fit of its group.

        With ``unseen="nan"``, a group that is unknown or invalid gives NaN.

        Returns
        -------
        ndarray
            What that fit's ``predict`` gives.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 1, 0, 1], [2, 6, 4, 5], groups=list("aabb"))
        >>> fits.predict([1, 1], groups=["a", "b"]).round(3)
        array([6., 5.])
        """
        return self._score("predict", X, groups, options)

    @scoring_parameters
    def predict_linear(
        self, X: Table, *, groups: Column | Hashable, **options: Unpack[BatchScoringOptions]
    ) -> Array:
        """Return each row's linear predictor, under the fit of its group.

        With ``unseen="nan"``, a group that is unknown or invalid gives NaN.

        Returns
        -------
        ndarray
            What that fit's ``predict_linear`` gives.

        Examples
        --------
        >>> import lbcore
        >>> fits = lbcore.fit_many("poisson", [0, 1, 0, 1], [2, 6, 4, 5], groups=list("aabb"))
        >>> fits.predict_linear([0, 1], groups="a").round(3)
        array([0.693, 1.792])
        """
        return self._score("predict_linear", X, groups, options)

    @scoring_parameters
    def predict_class(
        self, X: Table, *, groups: Column | Hashable, **options: Unpack[BatchScoringOptions]
    ) -> Array:
        """Return each row's likeliest class, under the fit of its group.

        With ``unseen="nan"``, a group that is unknown or invalid gives NaN.

        Returns
        -------
        ndarray
            What that fit's ``predict_class`` gives.

        Examples
        --------
        >>> import lbcore
        >>> responses = [[0, 0, 1, 0, 1, 1], [1, 1, 0, 1, 0, 0]]
        >>> fits = lbcore.fit_many("logistic", range(6), responses)
        >>> fits.predict_class([5, 5], groups=[0, 1]).tolist()
        [1, 0]
        """
        return self._score("predict_class", X, groups, options)

    def _score(self, method: str, X: Any, groups: Any, options: Mapping[str, Any]) -> Array:
        from lbcore._results.batch_scoring import score_by_group

        return score_by_group(self, method, X, groups, dict(options))


class Screen(Fits):
    """The fits of `fit_screen`, each with its candidate as the last parameter.

    ``screen[i]`` is the ordinary fit at position i. The arrays are as in a `Batch`.

    Examples
    --------
    >>> import lbcore
    >>> candidates = {"dose": [0, 0, 1, 1], "noise": [0, 1, 1, 0]}
    >>> screen = lbcore.fit_screen("poisson", None, [1, 3, 5, 8], candidates)
    >>> screen.keys, screen.params[:, -1].round(2), screen.lr_p_values.round(3)
    (('dose', 'noise'), array([ 1.18, -0.12]), array([0.025, 0.808]))
    """

    _lr_statistics: Floats
    _corrected: Mask | None = None  # with firth="auto", the candidates that have the correction

    @cached_property
    def firth(self) -> Mask:
        """Whether each candidate's estimates and test have Firth's correction.

        Examples
        --------
        >>> import lbcore
        >>> candidates = {"dose": [1, 3, 2, 4], "noise": [1, 3, 5, 4]}
        >>> lbcore.fit_screen("logistic", None, [0, 0, 0, 1], candidates, firth="auto").firth
        array([ True, False])
        """
        if self._corrected is not None:
            return self._corrected
        return frozen((self.status != "invalid") & getattr(self._template, "firth", False))

    @cached_property
    def lr_p_values(self) -> Floats:
        """For each candidate, the p-value of the likelihood-ratio test against the base model.

        Where the errors are scaled by an estimated dispersion, it is the F test's.

        Examples
        --------
        >>> import lbcore
        >>> screen = lbcore.fit_screen("poisson", None, [1, 3, 5, 8], {"dose": [0, 0, 1, 1]})
        >>> screen.lr_p_values.round(3)
        array([0.025])
        """
        warn_if_robust(self._template)
        if (freedom := self._t_freedom()) is None:
            return frozen(two_sided_p(np.sqrt(self._lr_statistics)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return frozen(two_sided_p(np.sqrt(self._lr_statistics / self.dispersion), freedom))

    def _estimates(self, params: Floats) -> dict[str, Array]:
        columns: dict[str, Array] = {"estimate": params[:, -1]}
        if self.se is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                wald = two_sided_p(self.params[:, -1] / self.se[:, -1], self._t_freedom())
            columns |= {"se": self.se[:, -1], "p_value": wald}
        columns["lr_p_value"] = self.lr_p_values
        return columns if self._corrected is None else columns | {"firth": self._corrected}

    def _own_fields(self, i: int) -> dict[str, Any]:
        fields = super()._own_fields(i)
        if self._corrected is not None and self._corrected[i]:
            fields["firth"] = True
            if self._template._cov_kind == "model":
                fields["_cov_kind"] = "expected"
        return fields

    def _schema_of(self, i: int) -> Schema:
        schema, key = self._template._schema, self.keys[i]
        if not (schema.named and isinstance(key, str)):
            return schema
        base = schema.without_last()
        return base.with_column(free_name(key, base))


def free_name(name: str, schema: Schema) -> str:
    """Return the name, with underscores added if the model already has it."""
    while name in (INTERCEPT, *schema.columns, *schema.terms, *schema.names):
        name += "_"
    return name
