"""`predict`, the scorer, the model file and ONNX agree on raw columns, for every function."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.formulas import EVERYTHING, table

import lbcore

OLD, NEW = table(1500), table(40, seed=1, spread=1.3)
_ONNX_TYPES = {"double": float, "string": object, "int64": np.int64}


def by_onnx(fit, frame):
    runtime = pytest.importorskip("onnxruntime")
    session = runtime.InferenceSession(fit.to_onnx().SerializeToString())
    types = {each.name: _ONNX_TYPES[each.type[7:-1]] for each in session.get_inputs()}
    return session.run(None, {k: frame[k].to_numpy(kind) for k, kind in types.items()})[0]


def assert_all_agree(fit, frame, tmp_path, **options):
    expected = fit.predict(frame, **options)
    fit.save(tmp_path / "model.json")
    loaded = lbcore.load(tmp_path / "model.json")
    assert (loaded.formula, loaded.names) == (fit.formula, fit.names)
    assert np.array_equal(loaded.predict(frame, **options), expected, equal_nan=True)
    score = pickle.loads(pickle.dumps(loaded.scorer(**options)))
    assert_allclose([score(row) for row in frame.to_dict("records")], expected, rtol=1e-11)
    assert_allclose(by_onnx(loaded, frame), expected, rtol=1e-11)
    return expected


@pytest.mark.parametrize("term", EVERYTHING)
def test_each_function(term, tmp_path):
    fit = lbcore.fit_logistic(f"y ~ {term}", OLD, l2=1)
    assert np.ptp(assert_all_agree(fit, NEW, tmp_path)) > 0


@pytest.mark.parametrize(
    ("function", "left", "more"),
    [
        (lbcore.fit_probit, "y", "offset(x / 9) - 1"),
        (lbcore.fit_poisson, "count", "offset(log(size)) + offset(x)"),
        (lbcore.fit_glm, "log(time)", "offset(x)"),
        (lbcore.fit_multinomial, "pmin(count, 2)", "1"),
        (lbcore.fit_cox, "Surv(time, y)", "strata(b)"),
    ],
)
def test_each_model_with_all_of_them(function, left, more, tmp_path):
    fit = function(f"{left} ~ {' + '.join(EVERYTHING)} + {more}", OLD, l2=50)
    assert_all_agree(fit, NEW, tmp_path)


def test_a_plain_row_never_leaves_compiled_code(monkeypatch):
    fit = lbcore.fit_logistic(f"y ~ {' + '.join(EVERYTHING)}", OLD, l2=50)
    score, row, expected = fit.scorer(), NEW.to_dict("records")[0], fit.predict(NEW[:1])[0]
    monkeypatch.setattr(type(fit), "predict", None, raising=False)
    assert score(row) == pytest.approx(expected)
    assert score([row[name] for name in fit._schema.columns]) == score(row)


def test_a_row_by_position_has_the_columns_as_they_first_appear():
    fit = lbcore.fit_logistic("y ~ log(z):x + ns(u, 3) + x", OLD)
    rows = NEW[["z", "x", "u"]].to_numpy()
    assert_allclose(fit.predict(rows), fit.predict(NEW))
    assert_allclose([fit.scorer()(row) for row in rows], fit.predict(NEW))


def test_a_logarithm_meets_a_break_exactly(tmp_path):
    frame = OLD.assign(z=10.0 ** OLD["k"], w=2.0 ** (26 + OLD["k"]))
    fit = lbcore.fit_logistic(
        "y ~ I(log10(z) >= 3) + I(log2(w) == 29) + log1p(1e-19 * w)", frame, l2=1
    )
    assert_all_agree(fit, frame[:20], tmp_path)


@pytest.mark.parametrize(
    ("column", "value", "option", "message"),
    [
        ("z", 0.0, "missing", r"column 'z' is 0\.0 in row \d, so log\(z\) has no finite value"),
        ("size", -1.0, "missing", r"column 'size' is -1\.0 in row \d, so I\(sqrt"),
        ("x", np.nan, "missing", r"missing value .* column 'x'"),
        ("x", np.inf, "missing", r"infinite value .* column 'x'"),
        ("u", 500.0, "unseen", r"column 'u' is 500\.0 in row \d, so cut.* has none of its levels"),
        ("k", 9, "unseen", "unseen level"),
        ("c", "?", "unseen", "unseen level"),
    ],
)
def test_a_row_that_has_no_score(column, value, option, message, tmp_path):
    text = (
        "y ~ b:log(z) + I(sqrt(size) > 1) + pmin(x, 1) + cut(u, c(0, 50, 99)) + C(k) + I(c == 'n')"
    )
    fit, frame = lbcore.fit_logistic(text, OLD), NEW[:4].copy()
    frame.loc[2, column] = value
    with pytest.raises(lbcore.InputError, match=message):
        fit.predict(frame)
    with pytest.raises(lbcore.InputError, match=message):
        fit.scorer()(frame.to_dict("records")[2])
    scores = assert_all_agree(fit, frame, tmp_path, **{option: "nan"})
    assert np.isnan(scores).tolist() == [False, False, True, False]


def test_an_unseen_level_may_be_scored_as_the_chosen_reference():
    fit = lbcore.fit_logistic("y ~ C(c, reference='s') + cut(u, c(0, 50, 99)) + c:x", OLD)
    unseen, known = {"c": "?", "u": 500, "x": 1}, {"c": "s", "u": 20, "x": 1}
    assert fit.scorer(unseen="reference")(unseen) == pytest.approx(fit.scorer()(known))


def test_no_rows_and_no_terms(tmp_path):
    fit = lbcore.fit_logistic(f"y ~ {' + '.join(EVERYTHING)}", OLD, l2=50)
    assert fit.predict(NEW[:0]).shape == (0,)
    assert_allclose(
        lbcore.fit_logistic("y ~ 1", OLD).predict(NEW), np.full(len(NEW), OLD["y"].mean())
    )
    assert_all_agree(lbcore.fit_poisson("count ~ offset(x)", OLD), NEW, tmp_path)
