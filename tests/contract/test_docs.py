"""The example and every Python block of the manual run as they are printed."""

import pytest
from support.pages import ROOT, TUTORIALS, program, run, shown_output, shown_pictures
from support.process import run_python

PAGES = [page for page in [*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")] if program(page)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_blocks_of_a_page_run(page):
    run(page)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_prints_and_draws_what_it_shows(page, tmp_path, capsys):
    run(page)
    assert capsys.readouterr().out.split() == shown_output(page).split()
    assert {picture.name for picture in tmp_path.glob("*.png")} == shown_pictures(page)


def test_blocks_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = a\n  ```\n")
    assert program(page) == "\na = 1\n\n\n\n\n\n\nb = a\n"


def test_quickstart_runs_from_any_folder(tmp_path):
    output = run_python("-W", "error", ROOT / "examples" / "quickstart.py", cwd=tmp_path)
    assert "converged" in output
    assert "Classified correctly: 91.0%" in output
