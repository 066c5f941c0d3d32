"""The manual as a site: `pip install ".[docs]" && sphinx-build docs build/site`."""

import inspect
import re
import shutil
from pathlib import Path

import lbcore
import lbcore.sklearn
from lbcore._api.config import VERSION

project = "lbcore"
release = VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "py:obj"
highlight_language = "none"  # an indented block is a formula
smartquotes_action = "De"  # dashes only, so that an option's quoted values can be copied

autosummary_generate = False  # `write_reference` does, from what the package exports
autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"lbcore {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False

DOCS = Path(__file__).parent
# A member that several classes share is described on the page of the first, so these lead.
LEADING = ("Fit", "LogisticFit", "PoissonFit")


def heading_of(name, thing):
    if inspect.isfunction(thing):
        return "Functions"
    if issubclass(thing, Exception):
        return "Errors and warnings"
    if name.startswith("lbcore.sklearn."):
        return "Estimators for scikit-learn"
    return "Fits" if issubclass(thing, lbcore.Fit) else "Other results"


def members_of(kind):
    """lbcore's own methods and properties; scikit-learn adds the `*_request` ones."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("lbcore")]
    names = sorted({name for base in ours for name in vars(base)})
    found = {n: getattr(kind, n) for n in names if n[0] != "_" and not n.endswith("_request")}
    return {name: member for name, member in found.items() if hasattr(member, "__get__")}


def class_entry(name, kind, homes):
    """Describe the members that have no home yet, and link to the others."""
    own, links = [], []
    for key, member in members_of(kind).items():
        if (home := homes.setdefault(member, name)) == name:
            own.append(key)
        else:
            links.append(f"`~{home}.{key}`")
    signature = "" if name.startswith("lbcore.sklearn.") else "()"  # a result's is private
    text = f".. autoclass:: {name}{signature}\n"
    if own:
        text += f"   :members: {', '.join(own)}\n"
    return f"Shared with other classes: {', '.join(links)}.\n\n{text}" if links else text


def write_reference(app):
    """Write api/: a page for each public name, and an index of them."""
    public = {f"lbcore.{name}": getattr(lbcore, name) for name in (*LEADING, *dir(lbcore))}
    public |= {f"lbcore.sklearn.{n}": getattr(lbcore.sklearn, n) for n in lbcore.sklearn.__all__}
    groups, homes = {"Functions": [], "Fits": [], "Other results": []}, {}
    pages = {"index": "API reference\n=============\n"}
    for name, thing in public.items():
        groups.setdefault(heading_of(name, thing), []).append(name)
        pages[name] = f"{thing.__name__}\n{'=' * len(thing.__name__)}\n\n"
        is_class = inspect.isclass(thing)
        pages[name] += class_entry(name, thing, homes) if is_class else f".. autofunction:: {name}"
    for heading, names in groups.items():
        pages["index"] += f"\n{heading}\n{'-' * len(heading)}\n\n"
        pages["index"] += ".. autosummary::\n   :toctree:\n   :nosignatures:\n\n"
        pages["index"] += "".join(f"   ~{name}\n" for name in names)
    shutil.rmtree(DOCS / "api", ignore_errors=True)
    (DOCS / "api").mkdir()
    for name, text in pages.items():
        (DOCS / "api" / f"{name}.rst").write_text(text, encoding="utf8")


def use_readme(app, page, source):
    """The README is the front page, so links from it and to it must move."""
    if page == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf8")
        moved = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
        source[0] = f"{moved}\n{source[0]}"
    source[0] = source[0].replace("](../README.md", "](index.md")


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", use_readme)
