"""Cox regression with Efron's rule for ties.

The two fastest peers stop as soon as they are within 1e-3 of the maximum.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import mixed
from harness.workload import Contender, Workload, r_contender
from support import cox

import lbcore


def simulated(n_rows, *, daily, intervals=False):
    """The arguments of a fit. With `intervals`, each subject has two rows, which differ in x0."""
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_rows // (1 + intervals), 20)
    data = {"X": X, **cox.outcome(rng, X, daily=daily)}
    if intervals:
        data["time"] += 1
        data = cox.split(rng, data)
        data["time"], data["entry"] = np.ceil(data["time"] - 1e-9), np.ceil(data["entry"])
        data["entry"] = np.minimum(data["entry"], data["time"] - 1)
        data["X"][: len(X), 0] += rng.normal(0, 0.5, len(X))
    return data


def loglik(data, coef):
    """The partial likelihood that a peer's coefficients reach."""
    with warnings.catch_warnings(action="ignore", category=lbcore.ConvergenceWarning):
        return lbcore.fit_cox(**data, start=np.array(coef), max_iter=0, cov=None).loglik


def ours(data):
    call = partial(lbcore.fit_cox, **data)
    return [Contender("lbcore", call, lambda fit: fit.loglik, errors=True, ours=True)]


def pypi_survival(data, tol):
    from survival.regression import coxph_fit_raw

    response = data["time"], data["event"].astype(np.int32)
    call = partial(coxph_fit_raw, *response, data["X"], data.get("entry"), eps=tol, resid=False)
    return Contender("survival", call, lambda fit: loglik(data, fit.coefficients), errors=True)


def lifelines(data):
    import pandas as pd
    from lifelines import CoxPHFitter

    frame = pd.DataFrame(data["X"]).add_prefix("x").assign(time=data["time"], event=data["event"])
    return Contender(
        "lifelines",
        lambda: CoxPHFitter().fit(frame, "time", "event"),
        lambda fit: loglik(data, fit.params_),
        errors=True,
    )


def scikit_survival(data):
    from sksurv.linear_model import CoxPHSurvivalAnalysis
    from sksurv.util import Surv

    y = Surv.from_arrays(data["event"] == 1, data["time"])
    model = CoxPHSurvivalAnalysis(ties="efron", tol=1e-5)
    return Contender(
        "scikit-survival", lambda: model.fit(data["X"], y), lambda fit: loglik(data, fit.coef_)
    )


def compiled_peers(data, tol=1e-6):
    """The two fastest. The others loop in Python over event times or rows."""
    name = "R agreg.fit" if "entry" in data else "R coxph.fit"
    script = Path(__file__).with_suffix(".R")
    return [r_contender(name, script, data | {"tol": tol}, errors=True), pypi_survival(data, tol)]


def all_peers(data):
    return [*compiled_peers(data), lifelines(data), scikit_survival(data)]


cox_workload = partial(Workload, ours=ours, must_reach=8, matrix=lambda data: data["X"])

WORKLOADS = {
    "cox_daily": cox_workload(
        title="Cox, 200,000 x 20, daily ties",
        data=partial(simulated, 200_000, daily=True),
        peers=all_peers,
    ),
    "cox_untied": cox_workload(
        title="Cox, 200,000 x 20, no ties",
        data=partial(simulated, 200_000, daily=False),
        peers=compiled_peers,
    ),
    "cox_intervals": cox_workload(
        title="Cox, 200,000 x 20, (start, stop] rows, daily ties",
        data=partial(simulated, 200_000, daily=True, intervals=True),
        peers=compiled_peers,
    ),
}
