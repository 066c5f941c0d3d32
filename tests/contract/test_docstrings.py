"""Every public name and parameter is described and typed, and every example runs."""

import doctest
import inspect
import re

import pytest
from support.process import run_python

import lbcore
from lbcore._docstrings import SharedParameters

PUBLIC = {name: getattr(lbcore, name) for name in dir(lbcore) if name.islower()}


def entries(thing, heading):
    """The names that have a type and a description in a section of the docstring."""
    section = re.search(rf"(?s){heading}\n-+\n(.*?)(\n\n[\w ]+\n---|$)", inspect.getdoc(thing))
    return re.findall(r"(?m)^\**(\w+) : \S.*\n    \S", section[1]) if section else []


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_described_and_typed(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    assert entries(PUBLIC[name], "Parameters") == list(parameters)
    assert [p for p in parameters.values() if "Any" in str(p.annotation)] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert test.examples
    assert doctest.DocTestRunner().run(test).failed == 0


def test_own_and_shared_entries_are_listed_in_the_signatures_order():
    @SharedParameters("a : int\n    Shared.\nb : int\n    Shared.\nunused : int\n    Shared.")
    def function(a, *, b):
        """Summary.

        Parameters
        ----------
        b : str
            Its own,
            on two lines.

        Returns
        -------
        int
        """

    assert function.__doc__ == (
        "Summary.\n\nParameters\n----------\na : int\n    Shared.\n"
        "b : str\n    Its own,\n    on two lines.\n\nReturns\n-------\nint"
    )


def test_the_package_works_without_docstrings():
    code = "import lbcore; print(lbcore.fit_poisson([0, 1], [1, 2]).summary())"
    assert "converged" in run_python("-OO", "-c", code)
