"""What is public can never change, so nothing becomes public by accident."""

import inspect
import pkgutil

import pytest

import lbcore

FUNCTIONS = [name for name in lbcore.__all__ if name.islower()]
# These are data, but beside a formula they may be left out.
DATA = ("y", "time", "event", "candidates")


def test_only_the_listed_names_are_public():
    assert {name for name in vars(lbcore) if name[0] != "_"} <= {*dir(lbcore), "sklearn"}
    modules = [module.name for module in pkgutil.iter_modules(lbcore.__path__)]
    assert [name for name in modules if name[0] != "_"] == ["sklearn"]


def test_importing_everything_leaves_pathlibs_path_alone():
    assert "Path" not in lbcore.__all__
    assert type(lbcore.fit_path("gaussian", [1, 2, 4], [1, 3, 4], penalties=1)) is lbcore.Path


@pytest.mark.parametrize("name", FUNCTIONS)
def test_options_are_keyword_only(name):
    function = getattr(lbcore, name)
    assert function.__doc__
    for parameter in inspect.signature(function).parameters.values():
        is_data = parameter.default is parameter.empty or parameter.name in DATA
        assert is_data or parameter.kind is parameter.KEYWORD_ONLY
