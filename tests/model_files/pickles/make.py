"""Pickle one of each thing that a caller can keep: `PYTHONPATH=tests python <this file> NAME`.

Every later release must open these files, so one that exists is never written again.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from support.served import NAMES, case

import lbcore
from lbcore.sklearn import LogisticRegression

X = np.cos(np.arange(180.0) ** 2).reshape(60, 3)
TIME = 1 + np.arange(60.0) * 7 % 23
Y = np.sin(np.arange(60.0) ** 2) < X[:, 0] / 2


def kept_things():
    logistic, cox = lbcore.fit_logistic(X, Y, trace=True), lbcore.fit_cox(X, TIME, Y)
    return {
        **{f"{name} fit": case(name, False).fit for name in NAMES},
        **{f"{name} scorer": case(name, False).fit.scorer(missing="nan") for name in NAMES},
        "batch": lbcore.fit_many("cox", X, (TIME, Y), groups=np.arange(60) % 2),
        "screen": lbcore.fit_screen("poisson", X[:, :1], TIME, X[:, 1:]),
        "path": lbcore.fit_path("logistic", X, Y, penalties=3),
        "estimator": LogisticRegression().fit(X, Y),
        "trace": logistic.trace,
        "summary": logistic.summary(),
        "ratio test": logistic.likelihood_ratio_test(lbcore.fit_logistic(X[:, :1], Y)),
        "baseline": cox.baseline_hazard(),
        "hazards test": cox.test_proportional_hazards(X, TIME, Y),
        "maximum": lbcore.maximize(lambda x: -((x[0] - 2) ** 2), lambda x: -2 * (x - 2), [0]),
    }


if __name__ == "__main__":
    with Path(__file__).with_name(f"{sys.argv[1]}.pickle").open("xb") as file:
        pickle.dump(kept_things(), file, protocol=4)
