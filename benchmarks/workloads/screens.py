"""Association screens against plink2, whose input files are written outside the timing.

plink2 reports no log-likelihood, so the one shown is what each contender's z values put in its
place: the sum of z^2 / 2 over some of the variants.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import genotypes, mixed
from harness.workload import Contender, Workload

import lbcore
from lbcore._data.machine import usable_threads

N_ROWS, N_BASE, N_VARIANTS = 50_000, 12, 2_000
PART = 5
INTERCEPT = -3.8  # for 5% of events


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    doses: np.ndarray


def study(missing_share=0.0):
    rng = np.random.default_rng(0)
    X = mixed.columns(rng, N_ROWS, N_BASE)
    y = mixed.binary_outcome(rng, X, intercept=INTERCEPT)
    return Study(X, y, genotypes.doses(rng, N_ROWS, N_VARIANTS, missing_share))


def gain(z):
    return np.sum(z[:PART] ** 2) / 2


def ours(data):
    def call(doses, threads=None):
        options = {"missing": "drop", "missing_code": genotypes.MISSING, "threads": threads}
        fits = lbcore.fit_screen("logistic", data.X, data.y, doses, **options)
        return fits.params[:, -1] / fits.se[:, -1]

    calls = {
        "lbcore": partial(call, data.doses),
        "lbcore, one thread": partial(call, data.doses, 1),
        "lbcore, doses in C order": partial(call, np.ascontiguousarray(data.doses)),
    }
    return [Contender(name, call, gain, errors=True, ours=True) for name, call in calls.items()]


def plink2(data):
    folder = tempfile.TemporaryDirectory()
    genotypes.write_plink2_files(Path(folder.name), *data)
    command = (
        "plink2 --pfile study --covar covariates.txt --glm no-firth hide-covar omit-ref --silent "
        f"--memory 2000 --threads {usable_threads()} --out screen"
    )

    def call():
        subprocess.run(command.split(), cwd=folder.name, check=True)

    def reported_gain(_):
        report = Path(folder.name, "screen.PHENO1.glm.logistic")
        return gain(np.genfromtxt(report, names=True, comments=None)["Z_STAT"])

    return [Contender("plink2 --glm no-firth", call, reported_gain, errors=True, once=True)]


TITLE = f"screen of {N_VARIANTS:,} variants, {N_ROWS:,} rows, {N_BASE} base columns, 5% events"
WORKLOADS = {
    "screen_complete": Workload(TITLE, study, ours, plink2, must_reach=15),
    "screen_missing": Workload(
        f"{TITLE}, 0.5% missing", partial(study, 0.005), ours, plink2, must_reach=15
    ),
}
