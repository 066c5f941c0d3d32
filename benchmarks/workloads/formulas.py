"""A logistic regression from a formula, fitted to the flights and scored a row at a time."""

import numpy as np
from harness.workload import Contender, Workload
from support import datasets

import lbcore

TERMS = (
    "bs(sched_dep_time, df=5) * origin + bs(distance, df=4) + carrier * log(distance)"
    " + C(month) * origin + dest"
)
N_SCORED = 1000
N_PASSES = 100


def flights():
    frame = datasets.load("nycflights13", "flights").dropna(subset=["arr_delay"])
    frame = frame[frame.groupby("dest")["dest"].transform("size") >= 100]  # or some separate
    frame = frame[frame.groupby("carrier")["distance"].transform("nunique") > 5]  # or are aliased
    factors = frame[["carrier", "origin", "dest"]].astype("category")
    numbers = frame[["sched_dep_time", "distance", "month"]]
    return numbers.join(factors).assign(late=(frame["arr_delay"] > 15).astype(float))


def ours(frame):
    def contender(name, **options):
        def call():
            return lbcore.fit_logistic(f"late ~ {TERMS}", frame, **options)

        return Contender(name, call, lambda fit: fit.loglik, errors=not options, ours=True)

    return [contender("lbcore"), contender("lbcore, cov=None", cov=None)]


def peers(frame):
    """The tolerance is the loosest power of ten at which glum comes within 1e-3."""
    import formulaic
    from glum import GeneralizedLinearRegressor

    y = frame["late"].to_numpy()
    options = {"family": "binomial", "alpha": 0, "solver": "irls-ls", "gradient_tol": 1e-6}

    def by_formulaic():
        X = formulaic.model_matrix(TERMS, frame, output="sparse")[:, 1:]
        return GeneralizedLinearRegressor(**options).fit(X, y), X

    def by_glums_formula():  # formulaic again, making glum's own kind of matrix
        model = GeneralizedLinearRegressor(formula=f"late ~ {TERMS}", drop_first=True, **options)
        return model.fit(frame), frame

    def loglik(result):
        model, X = result
        p = model.predict(X)
        return np.log(np.where(y > 0, p, 1 - p)).sum()

    return [
        Contender("formulaic, then glum", by_formulaic, loglik),
        Contender("glum's formula=", by_glums_formula, loglik),
    ]


def one_row(name, fit, rows, **options):
    score = fit.scorer()

    def call():
        for _ in range(N_PASSES):
            for row in rows:
                score(row)

    return Contender(name, call, None, scale=1 / (len(rows) * N_PASSES), **options)


def small_sample():
    return flights().sample(30_000, random_state=0)


SCORED = "ns(sched_dep_time, df=4) + carrier * origin + log(distance) * origin + poly(month, 2)"


def from_raw_columns(frame):
    fit = lbcore.fit_logistic(f"late ~ {SCORED}", frame, l2=1)
    rows = frame[["sched_dep_time", "carrier", "origin", "distance", "month"]][:N_SCORED]
    return [one_row("lbcore, formula", fit, rows.to_dict("records"), ours=True)]


def from_columns_made_in_advance(frame):
    """The same terms in the fewest columns: each factor, and their interaction, is one label."""
    import formulaic

    numbers = "cr(sched_dep_time, df=4) + log(distance) + log(distance):origin + poly(month, 2)"
    made = formulaic.model_matrix(numbers, frame).iloc[:, 1:].join(frame[["carrier", "origin"]])
    made["carrier:origin"] = frame["carrier"].astype(str) + frame["origin"].astype(str)
    fit = lbcore.fit_logistic(made, frame["late"], l2=1)
    return [one_row("lbcore, columns made in advance", fit, made[:N_SCORED].to_dict("records"))]


WORKLOADS = {
    "formula_flights": Workload(
        "logistic from a formula with splines and interactions, nycflights13",
        flights,
        ours,
        peers,
        must_reach=12,
    ),
    "formula_score_one_row": Workload(
        "score one row from a formula with a spline and interactions",
        small_sample,
        from_raw_columns,
        from_columns_made_in_advance,
        must_reach=0.5,
    ),
}
