"""Logistic regression on real frames, whose text columns are categoricals.

Each tolerance is the loosest power of ten at which that peer comes within 1e-3 of the maximum.
"""

from functools import partial

import numpy as np
from harness.workload import Workload
from support import datasets, designs

from workloads.tables import Data, glum_on_categoricals, ours


def real_frame(package, item, outcome, numbers, factors):
    frame = datasets.load(package, item).dropna(subset=[outcome.split()[0], *numbers, *factors])
    X = frame[numbers].astype(float).join(frame[factors].astype("category"))
    return Data("logistic", X, designs.sparse_dummies(X), np.array(frame.eval(outcome), float))


def frame_workload(title, source, outcome, numbers, factors, tol):
    return Workload(
        title=f"logistic, {title}",
        data=partial(real_frame, *source.split("::"), outcome, numbers.split(), factors.split()),
        ours=ours,
        peers=partial(glum_on_categoricals, tolerances={"irls-ls": tol}),
        must_reach=12,
    )


WORKLOADS = {
    "frame_fertility": frame_workload(
        "more children in AER::Fertility",
        "AER::Fertility",
        "morekids == 'yes'",
        "age work",
        "gender1 gender2 afam hispanic other",
        1e-5,
    ),
    "frame_earnings": frame_workload(
        "high earnings in AER::CPSSW8",
        "AER::CPSSW8",
        "earnings > 25",
        "age education",
        "gender region",
        1e-3,
    ),
    "frame_diamonds": frame_workload(
        "dear stones in ggplot2::diamonds",
        "ggplot2::diamonds",
        "price > 6000",
        "carat depth table",
        "cut color clarity",
        1e-5,
    ),
    "frame_military": frame_workload(
        "women in openintro::military",
        "openintro::military",
        "gender == 'female'",
        "rank",
        "grade branch race hisp",
        1e-5,
    ),
    "frame_flights": frame_workload(
        "late arrivals in nycflights13, with five factors",
        "nycflights13::flights",
        "arr_delay > 15",
        "distance",
        "carrier origin dest month hour",
        1e-6,
    ),
}
