"""What a user must be told about a fit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lbcore._errors import AliasWarning, ConvergenceWarning, SeparationWarning, listing, warn

if TYPE_CHECKING:
    from lbcore._results.fit import Fit


def warn_about(fit: "Fit") -> None:
    """Issue the warnings that a fit calls for."""
    for message, category in problems(fit):
        warn(message, category)


def problems(fit: "Fit") -> Iterator[tuple[str, type[Warning]]]:
    """Yield a message and a warning class for each thing that is amiss."""
    if fit.aliased:
        basis = "earlier columns" + " and the absorbed factors" * (fit._absorbed is not None)
        message = (
            f"Left out as linearly dependent on {basis}: {listing(fit.aliased)}. "
            f"Each has parameter 0 and no standard error; {fit._alias_remedy}."
        )
        yield message, AliasWarning
    schema = fit._schema
    if (schema.has_factors or schema.formula) and 0 in schema.terms.values():
        constant = [term for term, width in schema.terms.items() if not width]
        yield f"Left out for having a single level: {listing(constant)}; remove them.", AliasWarning
    if unmeasured := fit._unmeasured():
        yield _no_errors(listing(unmeasured), fit._is_robust)
    for message in fit._cautions():
        yield message, ConvergenceWarning
    if fit.status == "separated" and fit._absorbed is not None and not fit.infinite:
        message = (
            "The data are separated, so the likelihood has no finite maximum: the absorbed factors "
            "together fit some rows perfectly, and those effects are infinite. The coefficients "
            "are those of the other rows; absorb fewer factors, or merge small levels."
        )
        yield message, SeparationWarning
    elif fit.status == "separated":
        columns = listing(fit.infinite) or "some columns"
        message = (
            "The data are separated, so the likelihood has no finite maximum: the estimates "
            f"for {columns} are infinite. Remove or merge columns, or {fit._separation_remedy}."
        )
        yield message, SeparationWarning
    elif fit.status == "invalid":
        yield "This problem could not be fitted; its batch has the reason.", ConvergenceWarning
    elif not fit.converged:
        remedies = ["raise max_iter"] if fit.status == "max_iter" else ["try another start"]
        if fit.method != "auto":
            remedies.append('use method="auto"')
        event = "reached max_iter" if fit.status == "max_iter" else fit.status
        message = (
            f"Method {fit.method!r} {event} after {fit.n_iter:,} steps, so the estimates are "
            f"not the maximum; {' or '.join(remedies)}."
        )
        if fit.status == "max_iter":
            message += " If that does not help, look for enormous entries, such as 99999999."
        yield message, ConvergenceWarning


def _no_errors(names: str, is_robust: bool) -> tuple[str, type[Warning]]:
    if is_robust:
        message = (
            f"No robust standard error for {names}: the scores cancel by construction, so the "
            "sandwich is zero. That happens when a parameter rests on one cluster or on rows that "
            "are fitted exactly. Clusters in several ways can also make it negative. Use more and "
            'finer clusters, or cov="model" without them.'
        )
        return message, UserWarning
    message = (
        f"All but linearly dependent on earlier columns: {names}. They have no standard errors, "
        "and others may be too small; remove these columns, or any enormous entries in them."
    )
    return message, AliasWarning
