"""Values that are read by position are never quietly paired with the wrong label."""

import narwhals
import numpy as np
import pandas as pd
import pytest
from support.models import MODELS, every_model

import lbcore


@every_model
@pytest.mark.parametrize("option", ["l1", "l2", "start"])
def test_a_series_or_frame_must_follow_the_columns(model, option):
    data = model.data(np.random.default_rng(0), n_rows=60)
    data["X"] = pd.DataFrame(data["X"], columns=list("abc"))
    values = pd.Series([0.0, 1.0, 2.0], list("abc"))
    if option == "start":
        fit = model.fit(data)
        values = pd.DataFrame(np.atleast_2d(fit.params), columns=fit.names).squeeze()
    expected = model.fit(data, **{option: values.to_numpy()})
    np.testing.assert_array_equal(model.fit(data, **{option: values}).params, expected.params)
    with pytest.raises(lbcore.InputError, match=f"{option} is read by position"):
        model.fit(data, **{option: values.iloc[::-1] if values.ndim == 1 else values.iloc[:, ::-1]})


def test_a_multinomial_offset_must_follow_the_classes():
    rng, model = np.random.default_rng(0), MODELS["multinomial"]
    X, y = model.data(rng, n_rows=60).values()
    offset = pd.DataFrame(model.offset(rng, 60), columns=np.unique(y))
    fit = lbcore.fit_multinomial(X, y, offset=offset)
    assert fit.loglik == lbcore.fit_multinomial(X, y, offset=offset.to_numpy()).loglik
    np.testing.assert_allclose(
        fit.scorer()(X[0], offset=offset.iloc[0]), fit.predict(X, offset=offset)[0]
    )
    mixed = offset.iloc[:, ::-1]
    for call in (
        lambda: lbcore.fit_multinomial(X, y, offset=mixed),
        lambda: lbcore.fit_many("multinomial", X, y, groups=np.arange(60) % 2, offset=mixed),
        lambda: fit.predict(X, offset=mixed),
        lambda: fit.scorer()(X[0], offset=mixed.iloc[0]),
    ):
        with pytest.raises(lbcore.InputError, match="offset is read by position"):
            call()


@pytest.mark.parametrize("is_named", [True, False])
def test_labelled_rows_must_follow_the_columns(is_named):
    X, y = MODELS["logistic"].data(np.random.default_rng(0), n_rows=60).values()
    frame = pd.DataFrame(X, columns=list("abc") if is_named else ["x0", "x1", "x2"])
    fit, mixed = lbcore.fit_logistic(frame if is_named else X, y), frame.iloc[:, ::-1]
    score = fit.scorer()
    forms = [
        lambda rows: fit.predict(list(rows.itertuples(index=False)))[0],
        lambda rows: fit.predict(next(rows.itertuples(index=False)))[0],
        lambda rows: fit.predict([rows.iloc[0], frame.iloc[1]])[0],
        lambda rows: fit.predict(narwhals.from_native(rows))[0],
        lambda rows: score(next(rows.itertuples(index=False))),
    ]
    for form in forms + [lambda rows: fit.predict(rows.iloc[0])[0]] * (not is_named):
        assert form(frame) == pytest.approx(fit.predict(X)[0])
        with pytest.raises(lbcore.InputError, match="read by position"):
            form(mixed)


def test_listed_frames_and_rows_must_follow_each_other():
    X, y = MODELS["logistic"].data(np.random.default_rng(0), n_rows=60).values()
    frame = pd.DataFrame(X, columns=list("abc"))
    assert lbcore.fit_many("logistic", [frame, frame], y).converged.all()
    with pytest.raises(lbcore.InputError, match="read by position"):
        lbcore.fit_many("logistic", [frame, frame.iloc[:, ::-1]], y)
    with pytest.raises(lbcore.InputError, match="read by position"):
        lbcore.fit_logistic([frame.iloc[i, :: (-1) ** i] for i in range(60)], y)
    with pytest.raises(lbcore.InputError, match="different pandas indexes"):
        lbcore.fit_many("logistic", [X, X], pd.Series(y), offset=frame["a"][::-1])


def test_transposed_responses_must_follow_the_rows():
    X, y = MODELS["logistic"].data(np.random.default_rng(0), n_rows=60).values()
    frame, responses = pd.DataFrame(X), pd.DataFrame({"first": y, "second": y})
    assert lbcore.fit_many("logistic", frame[::-1], responses[::-1].T).converged.all()
    with pytest.raises(lbcore.InputError, match="y is read by position"):
        lbcore.fit_many("logistic", frame[::-1], responses.T)
