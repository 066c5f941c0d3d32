"""The lasso path of a logistic regression.

Everybody gets the same 100 penalties. The figure in place of a log-likelihood is minus the most
that any of the 100 objectives falls short of its maximum, so a contender counts only if every
point is close. Each peer's tolerance is the loosest power of ten at which it counts.

adelie needs an older NumPy: install it in an environment of its own, and name that one's Python
in BENCH_ADELIE_PYTHON. Without that it is left out.
"""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import mixed
from harness.limits import usable_cores
from harness.workload import Contender, SelfTimed, Workload
from support.rscript import run_r

import lbcore

HERE = Path(__file__).parent
GLMNET_THRESH = 1e-9
ADELIE_TOL = 1e-7


class Data(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    penalties: np.ndarray
    maxima: np.ndarray | None = None

    def objectives(self, params):
        eta = params[:, :1] + params[:, 1:] @ self.X.T
        loglik = eta @ self.y - np.logaddexp(0, eta).sum(axis=1)
        return loglik - self.penalties * np.abs(params[:, 1:]).sum(axis=1)

    def worst(self, params):
        return float(np.min(self.objectives(np.array(params)) - self.maxima))


def simulated():
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, 50_000, 200)
    y = mixed.binary_outcome(rng, X)
    exact = lbcore.fit_path("logistic", X, y, tol=1e-12)
    data = Data(X, y, exact.penalties)
    return data._replace(maxima=data.objectives(exact.params))


def ours(data):
    def contender(name, **options):
        return Contender(
            name,
            lambda: lbcore.fit_path("logistic", data.X, data.y, **options),
            lambda path: data.worst(path.params),
            ours=True,
        )

    return [contender("lbcore"), contender("lbcore, threads=1", threads=1)]


def run_glmnet(data):
    case = {"X": data.X, "y": data.y, "penalties": data.penalties, "thresh": GLMNET_THRESH}
    return run_r(HERE / "lasso_glmnet.R", {"path": case})["path"]


def run_adelie(data, python, threads):
    with tempfile.TemporaryDirectory() as folder:
        request, answer = Path(folder, "request.npz"), Path(folder, "answer.npz")
        np.savez(request, **data._asdict(), tol=ADELIE_TOL, threads=threads)
        script = HERE.parent / "harness" / "adelie_path.py"
        subprocess.run([python, "-I", script, request, answer], check=True)
        with np.load(answer) as result:
            return {"seconds": float(result["seconds"]), "params": result["params"]}


def peers(data):
    def worst(result):
        return data.worst(result["params"])

    found = [SelfTimed("R glmnet", lambda: run_glmnet(data), worst)]
    if python := os.environ.get("BENCH_ADELIE_PYTHON"):
        found += [
            SelfTimed(f"adelie, n_threads={n}", lambda n=n: run_adelie(data, python, n), worst)
            for n in sorted({1, usable_cores()})
        ]
    return found


WORKLOADS = {
    "lasso_path": Workload(
        title="lasso logistic path, 100 penalties, 50,000 x 200",
        data=simulated,
        ours=ours,
        peers=peers,
        must_reach=1.5,
        matrix=lambda data: data.X,
    )
}
