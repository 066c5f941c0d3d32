"""Matched sets, and Cox problems with exact ties, on real data. A case holds a fit's arguments."""

import functools

import numpy as np
from support.datasets import design, load, problem

from reference import cox

_TRAVEL = ("AER", "TravelMode", ["mode", "wait", "gcost", "travel"])
_BIRTHS = ("datasets", "infert", ["spontaneous", "induced"])


def _admissions():
    """Six departments of up to 933 applicants, most of them with hundreds of cases."""
    counts = problem(
        "datasets", "UCBAdmissions", ["Gender"], y="Admit == 'Admitted'", frequencies="Freq"
    )
    return counts | {"strata": load("datasets", "UCBAdmissions")["Dept"].factorize()[0]}


def _infections():
    """Repeated tests of each child. Many children have one outcome throughout."""
    frame = load("MASS", "bacteria")
    X = np.column_stack([design(frame, ["week"]), frame["week"] * (frame["ap"] == "a")])
    return {"X": X, "y": np.array(frame["y"] == "y", float), "strata": frame["ID"].factorize()[0]}


def matched():
    travel = functools.partial(problem, *_TRAVEL, y="choice == 'yes'", strata="individual")
    return {
        "infert": problem(*_BIRTHS, y="case", strata="stratum"),
        "infert pooled": problem(*_BIRTHS, y="case", strata="`pooled.stratum`"),
        "infert by parity": problem(*_BIRTHS, y="case", strata="parity", offset="age / 20"),
        "travel": travel(),
        "travel weights clusters": travel(weights="size", cluster="income", offset="vcost / 100"),
        "admissions": _admissions(),
        "bacteria": _infections(),
        "unions": problem(
            "wooldridge", "wagepan", ["lwage", "married", "exper"], y="union", strata="nr"
        ),
    }


def exact_ties():
    """With entry, R lists every subset, so those times have few ties."""
    own = cox.cases()
    names = ["lung", "lung offset", "veteran", "veteran strata", "heart", "pairs of eyes"]
    cases = {name: own[f"{name}, efron"] for name in names}
    cases["lung in months"] = cases["lung"] | {"time": np.ceil(cases["lung"]["time"] / 30)}
    cases["heart strata"] = cases["heart"] | {"strata": cases["heart"]["X"][:, 0] > 0}
    return {
        name: {key: value for key, value in case.items() if isinstance(value, np.ndarray)}
        for name, case in cases.items()
    }


@functools.cache
def cases():
    return matched() | exact_ties()
