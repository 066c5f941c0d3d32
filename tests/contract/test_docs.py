"""The example and every Python block of the manual run as they are printed."""

import re
from pathlib import Path

import pytest
from support.process import run_python

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def program(page):
    """The page's blocks as one program, each line keeping its number for tracebacks."""
    text = page.read_text(encoding="utf8")
    source = ""
    for block in BLOCK.finditer(text):
        source += "\n" * (text.count("\n", 0, block.start(2)) - source.count("\n"))
        source += re.sub(f"(?m)^{block[1]}", "", block[2])
    return source


PAGES = [page for page in [*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")] if program(page)]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_blocks_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec(compile(program(page), str(page), "exec"), {"__name__": "__main__"})


def test_blocks_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = a\n  ```\n")
    assert program(page) == "\na = 1\n\n\n\n\n\n\nb = a\n"


def test_quickstart_runs_from_any_folder(tmp_path):
    output = run_python("-W", "error", ROOT / "examples" / "quickstart.py", cwd=tmp_path)
    assert "converged" in output
    assert "Classified correctly: 91.0%" in output
