"""The Python in a page of the manual, and the output that the page shows for it."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))


def _blocks(language, text):
    return re.finditer(rf"(?ms)^( *)```{language}\n(.*?)^\1```", text)


def program(page):
    """The page's blocks as one program, each line keeping its number for tracebacks."""
    text = page.read_text(encoding="utf8")
    source = ""
    for block in _blocks("python", text):
        source += "\n" * (text.count("\n", 0, block.start(2)) - source.count("\n"))
        source += re.sub(f"(?m)^{block[1]}", "", block[2])
    return source


def run(page):
    exec(compile(program(page), str(page), "exec"), {"__name__": "__main__"})


def shown_output(page):
    return "".join(block[2] for block in _blocks("text", page.read_text(encoding="utf8")))


def shown_pictures(page):
    return set(re.findall(r"!\[.*\]\((.*)\)", page.read_text(encoding="utf8")))
