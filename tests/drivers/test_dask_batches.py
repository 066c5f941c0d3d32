"""A batch that Dask spreads out is the batch in memory."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from support.models import MODELS, every_model
from support.partitions import (
    as_pandas,
    assert_same_batch,
    cut,
    cut_all,
    synchronous,  # noqa: F401
)

import lbcore

LOGISTIC, PROBIT, MULTINOMIAL, POISSON, COX = MODELS.values()


def call(function, model, data, *more, **options):
    data = dict(data)
    y = data.pop("y") if "y" in data else (data.pop("time"), data.pop("event"))
    return function(model.name, data.pop("X"), y, *more, **data, **options)


@every_model
def test_groups_scattered_over_partitions(model, rng):
    data = model.data(rng, 600, 2) | {"groups": rng.choice(list("edcba"), 600)}
    data["weights"] = rng.uniform(0.5, 2, 600)
    if model is COX:
        data["strata"] = rng.integers(0, 2, 600) + (data["groups"] == "e")
    spread = call(lbcore.fit_many, model, cut_all(data, (250, 0, 1, 349)))
    assert_same_batch(spread, call(lbcore.fit_many, model, data))


def test_bad_groups_spoil_only_themselves(rng):
    data = as_pandas(LOGISTIC.data(rng, 400, 1))
    data["X"]["town"] = np.r_[rng.choice(["b", "c"], 100), rng.choice(["a", "b", "c"], 300)]
    data["groups"] = pd.Series(np.repeat(list("zyxw"), 100), dtype=pd.CategoricalDtype([*"zyxwv"]))
    data["y"][100:200] = 0
    data["X"].loc[200:299, "town"] = None
    with pytest.warns(lbcore.ConvergenceWarning, match="3 of 4 fits") as caught:
        spread = call(lbcore.fit_many, LOGISTIC, cut_all(data, (90, 100, 100, 110)))
    assert len(caught) == 1
    with pytest.warns(lbcore.ConvergenceWarning):
        assert_same_batch(spread, call(lbcore.fit_many, LOGISTIC, data))
    assert spread.keys == tuple("zyxw")
    assert spread[0].aliased == ("town[c]",)
    assert "only one class" in spread.reason[1]
    assert "row 10 of partition 2, column 'town'" in spread.reason[2]


def test_rows_with_no_group(rng):
    data = POISSON.data(rng) | {"groups": rng.integers(0, 2, 200).astype(float)}
    data["groups"][150:] = data["X"][3, 0] = np.nan
    lazy = cut_all(data, (75, 75, 50)) | {"y": data["y"].tolist()}
    with pytest.raises(lbcore.InputError, match=r"groups has a missing .* row 0 of partition 2"):
        call(lbcore.fit_many, POISSON, lazy)
    spread = call(lbcore.fit_many, POISSON, lazy, missing="drop")
    assert_same_batch(spread, call(lbcore.fit_many, POISSON, data, missing="drop"))


@pytest.mark.parametrize("chunks", [(-1, 3), (70, -1)])
@pytest.mark.parametrize("model", [LOGISTIC, COX], ids=lambda model: model.name)
def test_screen_of_an_array(model, chunks, rng):
    data, candidates = model.data(rng), rng.integers(0, 3, (200, 7), np.int8)
    lazy = data if chunks[0] == -1 else cut_all(data, (120, 80))
    spread = call(lbcore.fit_screen, model, lazy, da.from_array(candidates, chunks))
    assert_same_batch(spread, call(lbcore.fit_screen, model, data, candidates))


def test_screen_of_a_frame_with_a_useless_candidate(rng):
    data = as_pandas(POISSON.data(rng))
    candidates = pd.DataFrame({"a": rng.normal(size=200), "b": rng.normal(size=200), "c": 1.0})
    with pytest.warns(lbcore.ConvergenceWarning, match="'c'.*constant"):
        spread, gathered, whole = (
            call(lbcore.fit_screen, POISSON, base, columns)
            for base, columns in [
                (data, cut(candidates, (120, 80))),
                (cut_all(data, (50, 150)), candidates),
                (data, candidates),
            ]
        )
    assert_same_batch(spread, whole)
    assert_same_batch(gathered, whole)


def test_what_cannot_be_spread_is_refused(rng):
    data = cut_all(LOGISTIC.data(rng), (100, 100))
    with pytest.raises(lbcore.InputError, match="needs groups="):
        call(lbcore.fit_many, LOGISTIC, data)
    with pytest.raises(lbcore.InputError, match="progress cannot"):
        call(lbcore.fit_screen, LOGISTIC, data, data["X"], progress=True)
