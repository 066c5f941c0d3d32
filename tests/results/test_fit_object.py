"""The fit object, built from given numbers."""

import copy
import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest

from lbcore import AliasWarning, ConvergenceWarning, InputError, SeparationWarning
from lbcore._data.reading import read_table
from lbcore._results.binary import LogisticFit
from lbcore._results.diagnosis import warn_about
from lbcore._results.fit import Trace


def schema_of(*names):
    return read_table({name: [0] for name in names}).schema


def make_fit(**changes):
    fields = {
        "params": np.array([1.0, -2.0, 0.5]),
        "cov": np.diag([4.0, 1.0, 0.25]),
        "loglik": -10.0,
        "null_loglik": -20.0,
        "n_obs": 50,
        "status": "converged",
        "n_iter": 4,
        "method": "auto",
        "classes": ("no", "yes"),
        "_schema": schema_of("a", "b"),
        "_cov_kind": "model",
        "_has_intercept": True,
    }
    return LogisticFit(**fields | changes)


@pytest.mark.parametrize("through", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_fit_and_its_copies_are_immutable(through):
    original = make_fit(trace=Trace(params=np.zeros((1, 3)), objective=np.zeros(1)))
    duplicate = through(original)
    assert str(duplicate.summary()) == str(original.summary())
    for fit in (original, duplicate):
        for name in ("params", "se", "coef", "anything"):
            with pytest.raises(AttributeError):
                setattr(fit, name, 0)
        for array in (fit.params, fit.coef, fit.se, fit.cov, fit.p_values, fit.trace.params):
            assert not array.flags.writeable


def test_layouts():
    fit = make_fit()
    assert (fit.names, fit.intercept, fit.coef.tolist()) == (("intercept", "a", "b"), 1, [-2, 0.5])
    fit = make_fit(_has_intercept=False, _schema=schema_of("a", "b", "c"))
    assert (fit.names, fit.intercept, len(fit.coef)) == (("a", "b", "c"), 0, 3)
    fit = make_fit(params=np.arange(6.0).reshape(2, 3), cov=np.eye(6), aliased=("a",))
    assert (fit.intercept.tolist(), fit.coef.tolist()) == ([0, 3], [[1, 2], [4, 5]])
    assert np.isnan(fit.se).tolist() == [[False, True, False]] * 2
    assert fit.conf_int().shape == (2, 3, 2)
    assert str(fit.summary()).count("aliased") == 2


@pytest.mark.parametrize("z", [0.0, 1.96, -9.0, 37.0])
def test_p_values_hold_in_the_tail(z):
    with mpmath.workdps(40):
        expected = float(2 * mpmath.ncdf(-abs(z)))
    fit = make_fit(params=np.array([0, z, 0]))
    assert fit.p_values[1] == pytest.approx(expected, rel=1e-12, abs=0)


def test_intervals():
    z = float(mpmath.sqrt(2) * mpmath.erfinv(0.9))
    assert make_fit().conf_int(level=0.9)[0] == pytest.approx([1 - 2 * z, 1 + 2 * z], rel=1e-13)
    for level in (95, 0.0, 1.0, np.nan, "0.9"):
        with pytest.raises(InputError, match="level"):
            make_fit().conf_int(level=level)


def test_criteria_count_the_estimated_parameters():
    assert make_fit().aic == make_fit(infinite=("a",)).aic == 26
    assert make_fit(aliased=("b",)).bic == pytest.approx(20 + 2 * math.log(50))
    assert make_fit(params=np.array([1.0, 0, 0]), _l1=np.ones(2)).aic == 22


def test_without_a_covariance_nothing_is_made_up():
    fit = make_fit(cov=None, _cov_kind=None)
    assert fit.se is fit.cov is fit.p_values is None
    assert "p-value" not in str(fit.summary())
    with pytest.raises(InputError, match='cov="model"'):
        fit.conf_int()


def test_the_summary_table():
    lines = str(make_fit(status="separated", infinite=("b",)).summary()).splitlines()
    start = next(i for i, line in enumerate(lines) if "std. error" in line)
    assert lines[start : start + 5] == [
        "           estimate  std. error      z  p-value     2.5%      97.5%",
        "-------------------------------------------------------------------",
        "intercept    1.0000      2.0000   0.50   0.6171  -2.9199     4.9199",
        "a           -2.0000      1.0000  -2.00   0.0455  -3.9600  -0.040036",
        "b          infinite",
    ]


def test_names_stay_text():
    fit = make_fit(
        _schema=schema_of("<script>", "年齢\n"), aliased=("<script>",), classes=("<i>", "y")
    )
    html = fit.summary()._repr_html_()
    assert "<script>" not in html
    assert "<i>" not in html
    assert html.count("&lt;script&gt;") == 2
    assert "\n年齢\\n      0.50000" in str(fit.summary())


@pytest.mark.parametrize(
    ("changes", "category", "message"),
    [
        ({"aliased": ("b",)}, AliasWarning, "'b'"),
        ({"status": "separated", "infinite": ("a",)}, SeparationWarning, "'a'.*l2.*firth"),
        ({"status": "max_iter"}, ConvergenceWarning, "raise max_iter"),
        ({"status": "diverged", "method": "newton-plain"}, ConvergenceWarning, "diverged.*auto"),
        ({"_schema": read_table({"a": 0, "b": 0, "c": "u"}).schema}, AliasWarning, "level: 'c'"),
    ],
)
def test_warnings_point_at_the_caller(changes, category, message):
    with pytest.warns(category, match=message) as caught:
        warn_about(make_fit(**changes))
    assert [warning.filename for warning in caught] == [__file__]


def test_predictions_from_a_frame():
    fit, frame = make_fit(), pd.DataFrame({"b": [2, 0, 4], "a": [0.0, 1, np.nan]})
    assert fit.predict_linear(frame[:2]).tolist() == [2, -1]
    assert fit.predict(frame[:2]) == pytest.approx(1 / (1 + np.exp([-2, 1])))
    assert fit.predict_class(frame[:2]).tolist() == ["yes", "no"]
    assert fit.predict_class(frame, missing="nan").tolist() == ["yes", "no", None]
    assert fit.predict(frame[:0]).shape == fit.predict_class(frame[:0]).shape == (0,)
    with pytest.raises(InputError, match=r"row 2, column 'a'.*missing=\"nan\""):
        fit.predict(frame)
    with pytest.raises(InputError, match="overflow"):
        fit.predict([1e308, 0])


def test_predictions_need_the_offset():
    fit, frame = make_fit(_has_offset=True), pd.DataFrame({"a": [0, 1], "b": [0, 0]})
    assert fit.predict_linear(frame, offset=[10, 20]).tolist() == [11, 19]
    assert fit.predict_linear(frame, offset=0).tolist() == [1, -1]
    assert np.isnan(fit.predict(frame, offset=[0, None], missing="nan")).tolist() == [False, True]
    for offset, message in [
        (None, "fitted with offset"),
        ([1], "length 1"),
        ([0, np.inf], "offset has an infinite value"),
        (frame["a"][::-1], "indexes"),
    ]:
        with pytest.raises(InputError, match=message):
            fit.predict(frame, offset=offset)


def test_predictions_of_an_intercept_alone():
    fit = make_fit(params=np.array([3.0]), cov=None, _schema=schema_of())
    assert fit.predict_linear(np.empty((2, 0))).tolist() == [3, 3]
