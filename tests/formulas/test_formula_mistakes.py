"""A mistake in a formula is pointed at, a limit is named, and nothing is executed."""

import numpy as np
import pytest
from support.formulas import table

import lbcore

FRAME = table(200).rename(columns={"u": "income"})


def complaint(text, frame=FRAME, function=lbcore.fit_logistic, **options):
    with pytest.raises(lbcore.InputError) as caught:
        function(text, frame, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("y ~ x + incme", "incme", "did you mean 'income'?"),
        ("y ~ x - Income", "Income", "did you mean 'income'?"),
        ("y ~ log(`in come`)", "`in come`", "did you mean 'income'?"),
        ("cuont ~ x", "cuont", "did you mean 'count'?"),
        ("y ~ sqr(z)", "sqr", "did you mean 'sqrt'?"),
        ("y ~ np.lg(z)", "np.lg", "did you mean 'log'?"),
        ("y ~ x + cluster(k)", "cluster", 'cluster="name"'),
        ("y ~ ns(x, dff=3)", "dff=3", "did you mean 'df'?"),
        ("y ~ ns(x, df=2, df=3)", "df=3", "given twice"),
        ("y ~ log(z + (1 + x)", "(", "never closed"),
        ("y ~ log(z))", ")", "never opened"),
        ("y ~ `x", "`", "never closed"),
        ("y ~ x +", "", "ends too soon"),
        ("y ~ x z", "z", "expected an operator"),
        ("y + x", "", "there is no ~"),
        ("~ x", "~", "no response"),
        ("y ~ x ~ z", "~", "expected an operator"),
        ("y ~ x + (1 | k)", "1 | k", "| is not supported"),
        ("y ~ x > 0", "x > 0", "inside I()"),
        ("y ~ 2 * x", "2", "inside I()"),
        ("y ~ x + 2", "2", "constant but 0 or 1"),
        ("y ~ x^0.5", "0.5", "write I(x^2)"),
        ("y ~ I(0 < x < 1)", "<", "cannot be chained"),
        ("y ~ I(x:z)", "x:z", "use * to multiply"),
        ("y ~ I(2)", "I(2)", "uses no column"),
        ("y ~ log(a)", "a", "does not hold numbers"),
        ("y ~ I(x == 'p')", "'p'", "column of labels"),
        ("y ~ I(b == 'Yes')", "I(b == 'Yes')", "did you mean 'yes'?"),
        ("y ~ C(a, reference='z')", "'z'", "no level 'z'"),
        ("y ~ C(a, Treatment('p'))", "Treatment", "reference="),
        ("y ~ log(ns(x, 2))", "ns(x, 2)", "cannot be used here"),
        ("y ~ log()", "log()", "needs the argument x"),
        ("y ~ exp(x, z)", "z", "takes only"),
        ("y ~ pmin(x)", "pmin(x)", "at least 2"),
        ("y ~ poly(k, 4)", "k", "too few distinct values"),
        ("y ~ poly(x, z)", "z", "whole number"),
        ("y ~ bs(x, df=2)", "2", "from 3"),
        ("y ~ ns(x, df=1000000)", "1000000", "limit of 100"),
        ("y ~ ns(x, knots=c(0, 99))", "c(0, 99)", "between the boundary knots"),
        ("y ~ ns(pmin(x, 0), df=4)", "ns(pmin(x, 0), df=4)", "a knot falls on it"),
        ("y ~ ns(0 * x, 2)", "0 * x", "single value"),
        ("y ~ scale(0 * x + 0.1)", "scale(0 * x + 0.1)", "spread of 0"),
        ("y ~ scale(log(-z))", "log(-z)", "finite value in no row"),
        ("y ~ cut(x, c(1, 1))", "c(1, 1)", "distinct"),
        ("y ~ cut(x, 3, labels=c('a', 'b'))", "c('a', 'b')", "3 distinct labels"),
        ("y ~ x:offset(z)", "offset(z)", "cannot be in an interaction"),
        ("y ~ x + y", "y", "response cannot be a term"),
        ("y ~ 0", "0", "nothing to fit"),
        ("y ~ x + strata(a)", "x + strata(a)", "this model has no strata"),
        ("Surv(time, y) ~ x", "Surv(time, y)", "use fit_cox"),
        ("cbind(y, k, w) ~ x", "cbind(y, k, w)", "successes and failures"),
        ("y ~ __import__('os').getcwd()", ".getcwd", "not Python code"),
        ("y ~ eval('1')", "eval", "no function 'eval'"),
        ("y ~ I(x.real)", "x.real", "no column 'x.real'"),
        ("y ~ (lambda: x)()", "(", "not Python code"),
        ("y ~ {x + 1}", "{", "not Python code"),
    ],
)
def test_a_mistake_is_marked(text, marked, words):
    message, line, marks = complaint(text).split("\n")
    assert words in message
    assert "".join(c for c, mark in zip(line, marks, strict=False) if mark == "^") == marked
    assert f"at character {marks.index('^') - 3}:" in message


MANY = {f"x{j}": np.arange(6.0) ** j for j in range(40)} | {"y": [0, 1] * 3}
LEVELS = {name: np.arange(300) % 101 for name in "abc"} | {"y": [0, 1] * 150}


@pytest.mark.parametrize(
    ("text", "frame", "limit"),
    [
        ("y ~ " + "(" * 1000 + "x" + ")" * 1000, FRAME, "32 levels"),
        ("y ~ " + "abs(" * 1000 + "x" + ")" * 1000, FRAME, "32 levels"),
        ("y ~ I(" + "-" * 1000 + "x)", FRAME, "32 levels"),
        ("y ~ I(x" + "^x" * 1000 + ")", FRAME, "32 levels"),
        ("y ~ x" + " + x" * 30_000, FRAME, "limit of 100,000"),
        ("y ~ .^20", MANY, "10,000 terms"),
        ("y ~ " + " * ".join(list(MANY)[:20]), MANY, "10,000 terms"),
        ("y ~ " + ":".join(list(MANY)[:40]), MANY, "32 variables"),
        ("y ~ ." + "+." * 20_000, MANY, "500,000 terms"),
        ("y ~ C(a):C(b):C(c)", LEVELS, "1,030,301 columns, over the limit of 100,000"),
        ("y ~ bs(x, 100):bs(z, 100):bs(v, 100)", FRAME, "columns, over the limit of 100,000"),
    ],
    ids=range(11),
)
def test_a_limit_is_named(text, frame, limit):
    message = complaint(text, frame)
    assert limit in message
    assert len(message) < 400


def test_long_runs_within_the_limits_are_fine():
    total = lbcore.fit_logistic("y ~ I(x" + " + x" * 4999 + ") + (z + z)^999999999", FRAME)
    assert 5000 * total.params[1] == pytest.approx(
        lbcore.fit_logistic("y ~ x + z", FRAME).params[1]
    )
    deep = "x" + "".join(" | 0 & 1 < 2 + 3 * abs(x" for _ in range(31)) + ")" * 31
    assert lbcore.fit_logistic(f"y ~ I({deep}):z", FRAME, l2=1).converged


def test_arguments_that_do_not_go_with_a_formula():
    y = FRAME["y"]
    assert "needs a table" in complaint("y ~ x", None)
    assert "takes only a table" in complaint("y ~ x", y, data=FRAME)
    assert "must have named columns" in complaint("y ~ x", np.ones((3, 2)))
    assert "data= is the table of a formula" in complaint(FRAME[["x"]], y, data=FRAME)
    assert "weights='siz', but data has no column" in complaint("y ~ x", weights="siz")
    assert "different pandas indexes" in complaint("y ~ x", weights=FRAME["size"][::-1])
    assert "leave trials= out" in complaint("cbind(y, k) ~ x", trials="w")
    assert "write Surv(time, event)" in complaint("time ~ x", function=lbcore.fit_cox)
    both = complaint("Surv(time, y) ~ x + strata(a)", function=lbcore.fit_cox, strata="b")
    assert "strata= is given too" in both
    assert "for all the classes" in complaint("k ~ offset(x)", function=lbcore.fit_multinomial)
    assert "more than one column named 'x'" in complaint("y ~ x", FRAME[["y", "x", "x"]])
    assert "more than one column named 'x:z'" in complaint(
        "y ~ x:z + `x:z`", FRAME.assign(**{"x:z": y})
    )
    assert "so log(x) has no finite value" in complaint("log(x) ~ z", function=lbcore.fit_poisson)
    assert "has none of its levels" in complaint("y ~ cut(x, c(0, 1, 9))", missing="drop")
