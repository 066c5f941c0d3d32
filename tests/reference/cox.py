"""Cox problems on real data. A case holds the arguments of the fit."""

import functools
import itertools

import numpy as np
from support.datasets import design, load

ROWS_KEPT = 12  # of each kind of residual, evenly spread; column totals of squares cover the rest


def _problem(package, item, columns, **vectors):
    """Each of `vectors` is an expression in the data set's columns."""
    frame = load(package, item).dropna(subset=columns)
    values = {key: np.array(frame.eval(text), dtype=float) for key, text in vectors.items()}
    return {"X": design(frame, columns), **values}


lung = functools.partial(
    _problem, "survival", "cancer", ["age", "sex", "ph.ecog"], time="time", event="status == 2"
)


def _veterans():
    """Every mixture of strata, entry and weights, in weeks so that most events are tied."""
    extras = {
        "strata": "trt",
        "entry": "(time // 7) * (rownames % 4) // 3 - 1",
        "weights": "0.25 + rownames % 5 / 3",
    }
    columns = ["karno", "age", "celltype"]
    for count in range(len(extras) + 1):
        for chosen in itertools.combinations(extras, count):
            vectors = {"time": "time // 7 + 1", "event": "status"} | {k: extras[k] for k in chosen}
            yield (
                " ".join(["veteran", *chosen]),
                _problem("survival", "veteran", columns, **vectors),
            )


def _problems():
    heart = functools.partial(
        _problem,
        "survival",
        "heart",
        ["age", "year", "surgery", "transplant"],
        entry="start",
        time="stop",
        event="event",
    )
    infections = functools.partial(
        _problem,
        "survival",
        "cgd",
        ["treat", "age", "inherit"],
        entry="tstart",
        time="tstop",
        event="status",
        cluster="id",
    )
    return {
        "lung": lung(),
        "lung offset": lung(offset="rownames % 7 / 5"),
        **dict(_veterans()),
        "heart": heart(),
        "heart clusters offset": heart(cluster="id", offset="id / 100"),
        "cgd clusters": infections(),
        "cgd clusters strata weights": infections(strata="enum > 1", weights="1 + id % 3"),
        "pairs of eyes": _problem(
            "survival", "retinopathy", ["trt", "risk"], time="futime", event="status", strata="id"
        ),
        "flchain": _problem(
            "survival", "flchain", ["age", "sex", "kappa"], time="futime + 1", event="death"
        ),
    }


@functools.cache
def cases():
    return {
        f"{name}, {ties}": {"ties": ties, "rows_kept": ROWS_KEPT, **problem}
        for name, problem in _problems().items()
        for ties in ("efron", "breslow")
    }
