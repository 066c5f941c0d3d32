"""maximize on functions whose maxima are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import expit

import lbcore
from lbcore import ConvergenceWarning, InputError, maximize

METHODS = ["auto", "lb", "lb-scalar", "cubic", "alb", "calb", "newton", "newton-plain"]
EXAMPLE_A = {"value": lambda x: np.log1p(abs(x)) - abs(x), "gradient": lambda x: -x / (1 + abs(x))}
BOWL = {"value": lambda x: -x @ x, "gradient": lambda x: -2 * x, "start": [1.0, 2.0]}


def example_a_hessian(x):
    return -((1 / (1 + abs(x))) ** 2)


def maxwell():
    X = np.column_stack([np.ones(5), np.arange(1, 6)])
    y, n = np.array([6, 18, 19, 27, 25]), np.array([21, 49, 50, 59, 44])
    return {
        "value": lambda b: y @ X @ b - n @ np.logaddexp(0, X @ b),
        "gradient": lambda b: X.T @ (y - n * expit(X @ b)),
        "hessian": lambda b: -(X.T * n * expit(X @ b) * expit(-X @ b)) @ X,
        "bound": X.T * n @ X / 4,
        "cubic_bound": 1163.66,
    }


@pytest.mark.parametrize("method", ["auto", "lb"])
@pytest.mark.parametrize("start", [0, 0.5, 1, -3, 500])
def test_example_a_converges_under_the_bound(start, method):
    result = maximize(**EXAMPLE_A, start=start, bound=1, method=method, trace=True)
    assert result.converged
    assert result.bound_held
    assert abs(result.params[0]) < 2e-5
    assert (np.diff(result.trace.objective) >= 0).all()


def test_example_a_under_plain_newton():
    problem = EXAMPLE_A | {"hessian": example_a_hessian, "method": "newton-plain", "trace": True}
    assert maximize(**problem, start=0.99).converged
    with pytest.warns(ConvergenceWarning):
        swinging = maximize(**problem, start=1, max_iter=4)
    assert swinging.trace.params[:, 0].tolist() == [1, -1, 1, -1, 1]
    assert swinging.status == "max_iter"
    with pytest.warns(ConvergenceWarning):
        assert maximize(**problem, start=1.01).status == "diverged"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_maxwell_s_maximum(method):
    result = maximize(**maxwell(), start=[0, 0], method=method)
    assert result.converged
    assert result.bound_held
    assert_allclose(result.params, [-1.197123, 0.273666], atol=1e-5)
    assert result.value == pytest.approx(maxwell()["value"](result.params))


@pytest.mark.parametrize(("method", "n_steps"), [("lb", 9), ("lb-scalar", 1717), ("cubic", 32)])
def test_the_named_methods_take_the_published_steps(method, n_steps):
    mine = maximize(**maxwell(), start=[1, 1], method=method, trace=True).trace.params
    y, n = [6, 18, 19, 27, 25], [21, 49, 50, 59, 44]
    built_in = lbcore.fit_logistic(
        range(1, 6), y, trials=n, start=[1, 1], method=method, trace=True
    )
    count = min(n_steps, len(mine), len(built_in.trace.params))
    assert count >= 0.7 * n_steps
    assert_allclose(mine[:count], built_in.trace.params[:count], atol=1e-5)


@pytest.mark.parametrize("hessian", [None, lambda x: -optimize.rosen_hess(x)])
@pytest.mark.parametrize("size", [2, 3])
def test_rosenbrock(hessian, size):
    start = np.resize([-1.2, 1], size)
    result = maximize(
        lambda x: -optimize.rosen(x), lambda x: -optimize.rosen_der(x), start, hessian=hessian
    )
    assert result.converged
    assert_allclose(result.params, 1, atol=1e-4)


@pytest.mark.parametrize("method", ["auto", "lb"])
def test_thousands_of_parameters(rng, method):
    curvatures, centre = np.geomspace(0.03, 1, 5000), rng.standard_normal(5000)
    result = maximize(
        lambda x: (
            -(curvatures * np.logaddexp(x - centre, centre - x) - curvatures * np.log(2)).sum()
        ),
        lambda x: -curvatures * np.tanh(x - centre),
        np.zeros(5000),
        bound=1,
        method=method,
    )
    assert result.converged
    assert result.value > -2e-10


def test_a_loose_bound_does_not_end_the_climb():
    assert_allclose(maximize(**BOWL, bound=1e14).params, 0, atol=1e-5)
    with pytest.warns(ConvergenceWarning, match="more to gain"):
        assert maximize(**BOWL, bound=1e14, method="lb", max_iter=50).status == "max_iter"


@pytest.mark.parametrize("size", [2, 300])
def test_a_saddle_is_left_or_reported(size):
    signs = np.append(np.ones(size - 1), -1)
    problem = {
        "value": lambda x: signs @ np.cos(x),
        "gradient": lambda x: -signs * np.sin(x),
        "start": np.append(np.ones(size - 1), 0),
        "bound": 1,
    }
    assert maximize(**problem).value == pytest.approx(size)
    hessian = {"hessian": lambda x: np.diag(-signs * np.cos(x))}
    assert maximize(**problem, **hessian).value == pytest.approx(size)
    for options in ({"method": "lb"}, {"method": "newton", **hessian}):
        with pytest.warns(ConvergenceWarning, match="saddle"):
            assert not maximize(**problem, **options).converged


NO_MAXIMUM = {
    "line": (lambda x: x, lambda x: 1, lambda x: 0, 0),
    "gentle line": (lambda x: 1e-9 * x, lambda x: 1e-9, lambda x: 0, 0),
    "minimum": (lambda x: x**2, lambda x: 2 * x, lambda x: 2, 0),
    "flat minimum": (lambda x: x**4, lambda x: 4 * x**3, lambda x: 12 * x**2, 0),
    "inflection": (lambda x: x**3, lambda x: 3 * x**2, lambda x: 6 * x, -1),
    "logarithm": (np.log, lambda x: 1 / x, lambda x: -1 / x**2, 1),
    "asymptote": (lambda x: -np.exp(-x), lambda x: np.exp(-x), lambda x: -np.exp(-x), 0),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning:test_maximize")
@pytest.mark.parametrize("method", ["auto", "no hessian", "newton", "calb", "newton-plain"])
@pytest.mark.parametrize("name", NO_MAXIMUM)
def test_no_convergence_without_a_maximum(name, method):
    value, gradient, hessian, start = NO_MAXIMUM[name]
    options = {} if method == "no hessian" else {"hessian": hessian, "method": method}
    with pytest.warns(ConvergenceWarning, match="found no maximum"):
        result = maximize(value, gradient, start, max_iter=200, **options)
    assert not result.converged
    assert np.isfinite(result.value)


@pytest.mark.parametrize("with_hessian", [False, True])
@pytest.mark.parametrize("power", [2, 4])
def test_flat_and_ridged_maxima_are_maxima(power, with_hessian):
    axis = np.array([1, -3.0])

    def hessian(x):
        return -power * (power - 1) * (axis @ x) ** (power - 2) * np.outer(axis, axis)

    result = maximize(
        lambda x: -((axis @ x) ** power),
        lambda x: -power * (axis @ x) ** (power - 1) * axis,
        [2, 0.1],
        hessian=hessian if with_hessian else None,
    )
    assert result.converged
    assert result.value > -1e-9


@pytest.mark.parametrize("rate", [1e-7, 1, 1e7])
def test_steps_outside_the_domain_are_shortened(rate):
    result = maximize(
        lambda x: np.log(x) - x / rate if x > 0 else -np.inf, lambda x: 1 / x - 1 / rate, 30 * rate
    )
    assert result.converged
    assert result.params[0] == pytest.approx(rate, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "bound", "converges"), [("auto", 0.5, True), ("lb", 1.5, True), ("lb", 0.5, False)]
)
def test_a_false_bound_is_reported(method, bound, converges):
    with pytest.warns(ConvergenceWarning) as caught:
        result = maximize(**BOWL, bound=bound * np.eye(2), method=method)
    assert str(caught[0].message).startswith("bound does not hold")
    assert (result.bound_held, result.converged) == (False, converges)
    assert result.value >= -5


def test_a_false_cubic_bound_is_reported():
    with pytest.warns(ConvergenceWarning) as caught:
        result = maximize(**maxwell() | {"cubic_bound": 0.01}, start=[1, 1], method="cubic")
    assert str(caught[0].message).startswith("cubic_bound does not hold")
    assert result.bound_held is False


@pytest.mark.parametrize("name", ["value", "gradient", "hessian"])
@pytest.mark.parametrize("n_calls", [0, 4])
def test_an_exception_comes_out_unchanged(name, n_calls):
    problem, error, calls = maxwell(), ValueError("mine"), iter(range(n_calls))

    def failing(x):
        if next(calls, None) is None:
            raise error
        return problem[name](x)

    with pytest.raises(ValueError, match="mine") as caught:
        maximize(**problem | {name: failing}, start=[1, 1])
    assert caught.value is error


def test_callbacks_may_spoil_their_argument_and_reuse_their_result():
    problem, buffer, start, steps = maxwell(), np.empty(2), np.ones(2), []

    def gradient(x):
        buffer[:] = problem["gradient"](x)
        x[:] = np.nan
        return buffer

    result = maximize(problem["value"], gradient, start, progress=steps.append)
    assert_allclose(result.params, [-1.197123, 0.273666], atol=1e-5)
    assert start.tolist() == [1, 1]
    assert [step.iteration for step in steps] == list(range(result.n_iter + 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hessian": lambda x: 2 * np.eye(2)}, "hessian has the wrong sign"),
        ({"gradient": lambda x: 2 * x}, "gradient has the wrong sign"),
        ({"bound": -2 * np.eye(2)}, "bound has the wrong sign"),
        ({"bound": np.ones((2, 2))}, "bound is not positive definite"),
        ({"bound": [[2, 1], [0, 2]]}, "bound is not symmetric"),
        ({"bound": 0}, "bound is 0"),
        ({"bound": np.eye(3)}, "bound has shape"),
        ({"cubic_bound": 1}, "pass hessian="),
        ({"method": "lb"}, "'lb' needs bound="),
        ({"method": "cubic"}, "needs hessian= and cubic_bound="),
        ({"method": "jj"}, "method must be"),
        ({"value": lambda x: x}, r"value returned shape \(2,\)"),
        ({"value": lambda x: None}, "value returned None"),
        ({"value": lambda x: np.nan}, "value is not finite at start"),
        ({"gradient": lambda x: x[:1]}, "gradient returned shape"),
        ({"gradient": lambda x: x + np.inf}, "gradient is not finite at start"),
        ({"hessian": lambda x: x}, "hessian returned shape"),
        ({"hessian": np.eye(2)}, "hessian must be a function"),
        ({"start": [1, np.nan]}, "start is nan"),
        ({"start": []}, "start has shape"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        maximize(**BOWL | arguments)


def test_a_straight_line_diverges_at_once():
    with pytest.warns(lbcore.ConvergenceWarning, match="unbounded"):
        result = lbcore.maximize(lambda x: x[0], lambda x: [1.0], [1.0], max_iter=20)
    assert result.status == "diverged"


def separable(kind, n_columns, seed):
    """A logistic likelihood in its textbook form, whose terms cancel far out."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(400), rng.normal(size=(400, n_columns))])
    y = X[:, 1] > (0.1 if kind == "complete" else rng.logistic(size=400))
    flag = (np.arange(400) < 12) & (~y | (kind == "finite"))
    if kind != "complete":
        X = np.column_stack([X, ~flag if kind == "reference" else flag])
    return {
        "value": lambda b: y @ X @ b - np.logaddexp(0, X @ b).sum(),
        "gradient": lambda b: X.T @ (y - expit(X @ b)),
        "start": np.zeros(X.shape[1]),
    }, X.T @ X / 4


@pytest.mark.filterwarnings("ignore::lbcore.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["complete", "flag", "reference", "finite"])
@pytest.mark.parametrize(("n_columns", "seed"), [(1, 0), (3, 1), (10, 2), (101, 3)])
def test_separation_is_not_convergence(kind, n_columns, seed):
    problem, bound = separable(kind, n_columns, seed)
    variants = [{"bound": bound}, {}, {"bound": bound, "tol": 1e-5}]
    for options in variants[: 1 if n_columns > 100 else None]:
        assert maximize(**problem, **options, max_iter=200).converged == (kind == "finite")


@pytest.mark.parametrize("start", [0, 60, 800])
def test_an_asymptote_is_told_from_a_flat_top(start):
    with pytest.warns(ConvergenceWarning, match="levels off"):
        maximize(lambda x: -np.exp(-max(x[0], -99)), lambda x: np.exp(-x.clip(-99)), start, bound=1)
    hinge = maximize(lambda x: -(np.minimum(x, 0) ** 2), lambda x: -2 * np.minimum(x, 0), start + 1)
    assert hinge.converged


@pytest.mark.parametrize("scale", [1e-14, 1e-12, 1e-9])
@pytest.mark.parametrize("tol", [1e-10, 1e-5])
def test_a_shallow_bowl_is_no_asymptote(scale, tol):
    for start in (0, 1, 19, 300):
        bowl = (lambda x: -scale * (x - 20) ** 2, lambda x: -2 * scale * (x - 20))
        assert maximize(*bowl, start, tol=tol).converged
