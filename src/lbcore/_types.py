"""The types of the public arguments.

Other libraries' containers are described by what they can do, so none needs to be installed.
Modules that use these names postpone their annotations, so that `help` shows the short names.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

from numpy.typing import ArrayLike


class DataFrame(Protocol):
    """A frame of pandas, polars or Dask, a pyarrow table or a DuckDB relation."""

    @property
    def columns(self) -> Any: ...


class SparseMatrix(Protocol):
    """A SciPy sparse matrix or array."""

    def tocsr(self) -> Any: ...


NamedColumns: TypeAlias = DataFrame | Mapping[Any, object] | Sequence[Mapping[Any, object]]
Table: TypeAlias = ArrayLike | NamedColumns | SparseMatrix | Sequence[Sequence[object]]
# Something for each row. Text, which is array-like, names a column of a formula's table.
Column: TypeAlias = ArrayLike | DataFrame | Sequence[object]
Columns: TypeAlias = Column | Mapping[Any, object]

Covariance: TypeAlias = Literal["auto", "model", "expected", "robust", "HC1", "HC2", "HC3"]
CovarianceWithoutLeverage: TypeAlias = Literal["auto", "model", "expected", "robust", "HC1"]
Missing: TypeAlias = Literal["raise", "drop"]
MissingInScoring: TypeAlias = Literal["raise", "nan"]
Unseen: TypeAlias = Literal["raise", "nan", "reference"]
UnseenInAverages: TypeAlias = Literal["raise", "reference"]
Backend: TypeAlias = Literal["pandas", "polars", "pyarrow"]
TimeScale: TypeAlias = Literal["km", "rank", "identity", "log"]
Ties: TypeAlias = Literal["efron", "breslow", "exact"]
FamilyName: TypeAlias = Literal[
    "gaussian",
    "binomial",
    "quasibinomial",
    "poisson",
    "quasipoisson",
    "gamma",
    "inverse_gaussian",
    "tweedie",
    "negative_binomial",
]
LinkName: TypeAlias = Literal[
    "identity", "log", "logit", "probit", "cloglog", "cauchit", "inverse", "inverse_squared", "sqrt"
]
OrdinalLink: TypeAlias = Literal["logit", "probit", "cloglog"]
ModelName: TypeAlias = (
    Literal["logistic", "probit", "multinomial", "ordinal", "cox", "conditional_logit"] | FamilyName
)

OrdinalMethod: TypeAlias = Literal["auto", "newton"]
NewtonMethod: TypeAlias = Literal["auto", "newton", "newton-plain"]
BoundMethod: TypeAlias = Literal[NewtonMethod, "lb", "lb-scalar"]
LogisticMethod: TypeAlias = Literal[BoundMethod, "jj", "cubic"]
AdaptiveMethod: TypeAlias = Literal[NewtonMethod, "alb", "calb"]
CoxMethod: TypeAlias = Literal[NewtonMethod, "lb", "lb-extended"]
GLMMethod: TypeAlias = Literal[LogisticMethod, AdaptiveMethod]
Method: TypeAlias = Literal[GLMMethod, CoxMethod]


class ScoringOptions(TypedDict, total=False):
    """What a method hands on to a generalised linear model's `predict`."""

    exposure: Column | None
    offset: Column | None
    absorb: object
    missing: MissingInScoring
    unseen: Unseen
    threads: int | None


class BatchScoringOptions(ScoringOptions, total=False):
    """Likewise, for any model."""

    strata: Columns | None
