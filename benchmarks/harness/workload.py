"""What a file in `workloads/` declares."""

import importlib
import pkgutil
import time
from collections.abc import Callable
from dataclasses import dataclass

import workloads
from support.rscript import run_r


@dataclass(frozen=True)
class Contender:
    """One library's public call on one problem."""

    name: str
    call: Callable  # () -> a result; this alone is timed
    loglik: Callable | None  # result -> the objective reached; None if nothing is maximised
    errors: bool = False  # whether the call gives standard errors
    ours: bool = False
    scale: float = 1.0  # the whole job's time over the call's, if the call does only part of it
    once: bool = False  # whether it is too slow to be run in every round

    def timed(self):
        started = time.perf_counter()
        result = self.call()
        return self.scale * (time.perf_counter() - started), result


def default_and_bare(fit, data):
    """A regression with and without errors, on data that have `X`, `y` and `loglik`."""

    def loglik(result):
        return data.loglik(result.intercept, result.coef)

    return [
        Contender("lbcore", lambda: fit(data.X, data.y), loglik, errors=True, ours=True),
        Contender("lbcore, cov=None", lambda: fit(data.X, data.y, cov=None), loglik, ours=True),
    ]


class SelfTimed(Contender):
    """One that runs in another process; its result has the `seconds` of the fit alone."""

    def timed(self):
        result = self.call()
        return result["seconds"], result


def r_contender(name, script, case, *, errors=False, once=False):
    """A peer in R: `run(case)` in `script` times its own fit and returns `seconds` and `loglik`."""

    def call():
        return run_r(script, {name: case})[name]

    return SelfTimed(name, call, lambda result: result["loglik"], errors, once=once)


@dataclass(frozen=True)
class Workload:
    title: str
    data: Callable  # () -> anything that pickles
    ours: Callable  # data -> lbcore's contenders, the default call first
    peers: Callable  # data -> the other contenders; import their libraries inside it
    must_reach: float  # the ratio to the fastest peer
    matrix: Callable | None = None  # data -> the dense X, for reads of X and memory


def discover():
    """Every workload, by name."""
    found = {}
    for module in pkgutil.iter_modules(workloads.__path__):
        found |= importlib.import_module(f"workloads.{module.name}").WORKLOADS
    return found
