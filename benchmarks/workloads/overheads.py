"""What reading a frame costs: text beside categoricals, and calls on very few rows."""

from functools import cache, partial

import numpy as np
from harness.workload import Contender, Workload

import lbcore
from workloads.frames import WORKLOADS as FRAMES

N_CALLS = 100
N_SMALL = 1000
fertility = cache(FRAMES["frame_fertility"].data)


def as_text(frame):
    """Readers of files give each label one object; a conversion gives each row its own."""
    factors = frame.select_dtypes("category")
    separate = {name: np.array(factors[name], str).astype(object) for name in factors}
    return {
        "objects": frame.astype(dict.fromkeys(factors, object)),
        "Arrow": frame.astype(dict.fromkeys(factors, "string[pyarrow]")),
        "an object for each row": frame.assign(**separate).astype(dict.fromkeys(factors, object)),
    }


def fitting(data):
    return lambda frame: partial(lbcore.fit_logistic, frame, data.y)


def predicting(data):
    return partial(partial, lbcore.fit_logistic(data.X, data.y).predict)


def text_workload(title, action, must_reach):
    def ours(data):
        call = action(data)
        frames = as_text(data.X).items()
        return [Contender(f"lbcore, {name}", call(X), None, ours=True) for name, X in frames]

    def peers(data):
        return [Contender("lbcore on categoricals", action(data)(data.X), None)]

    return Workload(title, fertility, ours, peers, must_reach)


def repeatedly(name, call, **options):
    return Contender(
        name, lambda: [call() for _ in range(N_CALLS)], None, scale=1 / N_CALLS, **options
    )


def small_fit(data):
    call = partial(lbcore.fit_logistic, data.X[:N_SMALL], data.y[:N_SMALL])
    return [repeatedly("lbcore", call, errors=True, ours=True)]


def statsmodels_on_dummies(data):
    from statsmodels.api import Logit, add_constant

    X, y = add_constant(data.matrix[:N_SMALL].toarray()), data.y[:N_SMALL]
    return [repeatedly("statsmodels on dummies", lambda: Logit(y, X).fit(disp=0).bse, errors=True)]


def one_row(data):
    return [repeatedly("lbcore", predicting(data)(data.X[:1]), ours=True)]


def glum_on_one_row(data):
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(family="binomial", alpha=0, drop_first=True)
    model.fit(data.X[:N_SMALL], data.y[:N_SMALL])
    return [repeatedly("glum", partial(model.predict, data.X[:1]))]


WORKLOADS = {
    "text_fit": text_workload("AER::Fertility with text columns, the fit", fitting, 1 / 3),
    "text_predict": text_workload("AER::Fertility with text columns, predict", predicting, 1 / 6),
    "small_frame_fit": Workload(
        "logistic on a frame of 1,000 rows of AER::Fertility",
        fertility,
        small_fit,
        statsmodels_on_dummies,
        must_reach=1,
    ),
    "small_frame_predict": Workload(
        "predict on a frame of one row", fertility, one_row, glum_on_one_row, must_reach=1
    ),
}
