"""Lasso and ridge paths.

Everybody gets the same 100 penalties. The figure in place of a log-likelihood is minus the most
that any of the 100 objectives falls short of its maximum, so a contender counts only if every
point is close. Each peer's tolerance is the loosest power of ten at which it counts. On the leaves
that takes glmnet minutes, so it stops short there, and the ratio is a lower bound.

adelie needs an older NumPy: install it in an environment of its own, and name that one's Python
in BENCH_ADELIE_PYTHON. Without that it is left out.
"""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import mixed
from harness.limits import usable_cores
from harness.workload import Contender, SelfTimed, Workload
from support import datasets, penalties, synthetic
from support.rscript import run_r

import lbcore

HERE = Path(__file__).parent


class Data(NamedTuple):
    model: str
    arrays: dict  # X, and y or time and event
    l1_ratio: float = 1
    penalties: np.ndarray | None = None
    maxima: np.ndarray | None = None

    def path(self, **options):
        arrays = self.arrays
        y = arrays["y"] if "y" in arrays else (arrays["time"], arrays["event"])
        return lbcore.fit_path(self.model, arrays["X"], y, l1_ratio=self.l1_ratio, **options)

    def objectives(self, params):
        def at(point, penalty):
            width = self.arrays["X"].shape[1]
            intercept = point[..., 0] if point.shape[-1] > width else 0
            l1, l2 = penalty * self.l1_ratio, penalty * (1 - self.l1_ratio)
            coef = point[..., -width:]
            return penalties.objective(self.model, self.arrays, intercept, coef, l1, l2)

        return np.array(list(map(at, np.array(params), self.penalties)))

    def worst(self, params):
        if len(params) < len(self.maxima):
            return -np.inf
        return float(np.min(self.objectives(params) - self.maxima))

    def solved(self):
        exact = self.path(tol=1e-10)
        data = self._replace(penalties=exact.penalties)
        return data._replace(maxima=data.objectives(exact.params))


def standardised(X):
    spreads = X.std(axis=0)
    return (X - X.mean(axis=0)) / np.where(spreads > 0, spreads, 1)


def logistic(n_rows, n_columns, n_causes):
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, n_rows, n_columns)
    y = mixed.binary_outcome(rng, X[:, :: n_columns // n_causes])
    return Data("logistic", {"X": X, "y": y}).solved()


def survival():
    rng = np.random.default_rng(0)
    X = standardised(mixed.columns(rng, 100, 5000, raw=True))
    failure = rng.exponential(np.exp(-synthetic.predictor(rng, X[:, ::99], signal=1)))
    censoring = rng.exponential(size=len(X))
    times = {"time": np.minimum(failure, censoring), "event": (failure < censoring).astype(float)}
    return Data("cox", {"X": X, **times}, l1_ratio=0).solved()


def leaves():
    frame = datasets.load("modeldata", "leaf_id_flavia").drop(columns="rownames")
    X = datasets.design(frame, frame.select_dtypes("number"))
    y = frame["species"].factorize(sort=True)[0].astype(float)
    return Data("multinomial", {"X": standardised(X), "y": y}).solved()


def ours(data):
    def contender(name, **options):
        call = partial(data.path, **options)
        return Contender(name, call, lambda path: data.worst(path.params), ours=True)

    return [contender("lbcore"), contender("lbcore, threads=1", threads=1)]


def run_glmnet(data, thresh):
    family = "binomial" if data.model == "logistic" else data.model
    case = {"family": family, "alpha": data.l1_ratio, "penalties": data.penalties, "thresh": thresh}
    return run_r(HERE / "paths_glmnet.R", {"path": data.arrays | case})["path"]


def run_adelie(data, python, tol, threads):
    with tempfile.TemporaryDirectory() as folder:
        request, answer = Path(folder, "request.npz"), Path(folder, "answer.npz")
        np.savez(request, **data.arrays, penalties=data.penalties, tol=tol, threads=threads)
        script = HERE.parent / "harness" / "adelie_path.py"
        subprocess.run([python, "-I", script, request, answer], check=True)
        with np.load(answer) as result:
            return {"seconds": float(result["seconds"]), "params": result["params"]}


def peers(data, *, thresh, adelie_tol=None, once=False):
    def worst(result):
        return data.worst(result["params"])

    found = [SelfTimed("R glmnet", partial(run_glmnet, data, thresh), worst, once=once)]
    if adelie_tol and (python := os.environ.get("BENCH_ADELIE_PYTHON")):
        run = partial(run_adelie, data, python, adelie_tol)
        found += [
            SelfTimed(f"adelie, n_threads={n}", partial(run, n), worst, once=once)
            for n in sorted({1, usable_cores()})
        ]
    return found


def _workload(title, data, must_reach, **settings):
    rivals = partial(peers, **settings)
    return Workload(title, data, ours, rivals, must_reach, lambda data: data.arrays["X"])


WORKLOADS = {
    "lasso_path": _workload(
        "lasso logistic path, 100 penalties, 50,000 x 200",
        partial(logistic, 50_000, 200, 200),
        1.5,
        thresh=1e-9,
        adelie_tol=1e-7,
        once=True,
    ),
    "wide_lasso_path": _workload(
        "lasso logistic path, 100 penalties, 500 x 20,000",
        partial(logistic, 500, 20_000, 50),
        3,
        thresh=1e-7,
        adelie_tol=1e-6,
    ),
    "ridge_cox_path": _workload(
        "ridge Cox path, 100 penalties, 100 x 5,000", survival, 2, thresh=1e-10
    ),
    "multinomial_lasso_path": _workload(
        "lasso multinomial path, 100 penalties, leaf_id_flavia: 1,907 x 50, 32 classes",
        leaves,
        1.5,
        thresh=1e-9,
        once=True,
    ),
}
