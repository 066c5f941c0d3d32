"""Every public name and parameter is described and typed, and every example runs."""

import doctest
import inspect
import re
import typing

import pytest
from support.process import run_python

import lbcore
import lbcore.sklearn
from lbcore import _types
from lbcore._docstrings import SharedParameters, inherit_attributes
from lbcore._families import FAMILIES
from lbcore._models.registry import GLM, MODELS, REGRESSIONS
from lbcore._results.record import Record, Saveable

EXPORTED = {name: getattr(lbcore, name) for name in dir(lbcore)}
EXPORTED |= {name: getattr(lbcore.sklearn, name) for name in lbcore.sklearn.__all__}
CLASSES = {name: kind for name, kind in EXPORTED.items() if inspect.isclass(kind)}


def our_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("lbcore")]


def members(kind):
    """The public methods and properties; scikit-learn adds the `*_request` ones."""
    for base in our_bases(kind):
        for name, member in vars(base).items():
            if name[0] != "_" and not name.endswith("_request") and hasattr(member, "__get__"):
                yield f"{base.__name__}.{name}", member


MEMBERS = dict(pair for kind in CLASSES.values() for pair in members(kind))
DOCUMENTED = EXPORTED | MEMBERS
# A result's constructor is private.
CALLED = {k: v for k, v in DOCUMENTED.items() if inspect.isfunction(v) or hasattr(v, "get_params")}


def entries(thing, heading):
    """The text, by name, of each entry in a section that has a type and a description."""
    section = re.search(rf"(?s){heading}\n-+\n(.*?)(\n\n[\w ]+\n---|$)", inspect.getdoc(thing))
    return dict(re.findall(r"(?m)^\**(\w+) : (\S.*(?:\n+    .*)+)", section[1] if section else ""))


def choices(kind):
    """All the text that a type allows."""
    return {kind} if isinstance(kind, str) else set().union(*map(choices, typing.get_args(kind)))


def literal_choices(annotation):
    """The same for a postponed annotation, some of whose names exist only for type checkers."""
    pairs = re.findall(r"'([^']*)'|(\w+)", str(annotation))
    return set().union(*(choices(text or getattr(_types, name, None)) for text, name in pairs))


@pytest.mark.parametrize("name", CALLED)
def test_every_parameter_is_described_and_typed(name):
    signature = inspect.signature(CALLED[name])
    parameters = [p for p in signature.parameters.values() if p.name != "self"]
    described = entries(CALLED[name], "Parameters")
    assert list(described) == [p.name for p in parameters]
    for each in parameters:
        assert each.kind is each.VAR_KEYWORD or each.annotation not in ("Any", typing.Any)
        assert not (isinstance(each.default, str) and each.annotation in ("str", str)), each
        allowed = literal_choices(each.annotation) - set(FAMILIES if each.name == "model" else ())
        assert allowed <= {*re.findall(r'"([\w-]+)"', described[each.name])}, each
    if signature.return_annotation not in (None, "None"):
        assert "\nReturns\n" in inspect.getdoc(CALLED[name])


@pytest.mark.parametrize("name", CLASSES)
def test_every_field_is_described_and_shown_in_an_example(name):
    kind = CLASSES[name]
    fields = {field for base in our_bases(kind) for field in inspect.get_annotations(base)}
    fields = {field for field in fields if field[0] != "_"} - {*entries(kind, "Parameters")}
    assert fields <= {*entries(kind, "Attributes")}
    # A class's example stands for those of the classes that share a base with it.
    shared = {*our_bases(kind)} - {Record, Saveable}
    examples = "".join(each.__doc__ for each in CLASSES.values() if shared & {*each.__mro__})
    shown = {*re.findall(r"\.(\w+)", "".join(re.findall(r">>> .*", examples)))}
    assert {*entries(kind, "Attributes")} <= shown


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    text = inspect.cleandoc(DOCUMENTED[name].__doc__)
    assert "docs/" not in text, "a wheel has no such files"
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert test.examples
    assert doctest.DocTestRunner().run(test).failed == 0
    pyplot.close("all")


@pytest.mark.parametrize("model", [name for name in MODELS if name != GLM.name])
def test_a_models_methods_are_those_of_its_type(model):
    hints = typing.get_type_hints(getattr(lbcore, f"fit_{model}"))
    assert choices(hints["method"]) == {*MODELS[model].methods}


def test_the_types_name_every_model_and_family():
    assert choices(_types.FamilyName) == {*FAMILIES}
    assert choices(_types.ModelName) == {*REGRESSIONS, *FAMILIES} - {GLM.name}


@pytest.mark.parametrize("option", ["link", "cov", "missing", "ties"])
def test_an_options_type_lists_what_its_error_offers(option):
    function = lbcore.fit_cox if option == "ties" else lbcore.fit_glm
    data = [[0, 1, 2], [1, 2, 3]] + [[1, 1, 1]] * (option == "ties")
    with pytest.raises(lbcore.InputError, match="must be one of") as error:
        function(*data, **{option: "?"})
    offered = {*re.findall(r"'([\w-]+)'", str(error.value))}
    assert choices(typing.get_type_hints(function)[option]) == offered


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


def test_a_class_may_describe_an_inherited_attribute_anew():
    heading = "Summary.\n\nAttributes\n----------\n"
    base = type("Base", (), {"__doc__": heading + "a : int\n    Old.\nb : int\n    Old."})
    child = inherit_attributes(type("Child", (base,), {"__doc__": heading + "a : int\n    New."}))
    assert child.__doc__ == heading + "a : int\n    New.\nb : int\n    Old."


def test_the_package_works_without_docstrings():
    code = "import lbcore; print(lbcore.fit_poisson([0, 1], [1, 2]).summary())"
    assert "converged" in run_python("-OO", "-c", code)
