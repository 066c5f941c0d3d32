"""Redraw the tutorials' pictures, by running their code: `python tools/draw_pictures.py`."""

import contextlib
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.pages import TUTORIALS, run, shown_pictures

if __name__ == "__main__":
    matplotlib.use("agg")
    matplotlib.rcParams["savefig.dpi"] = 110
    for page in TUTORIALS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run(page)
            for name in shown_pictures(page):
                with Image.open(name) as picture:  # a palette makes the file a third the size
                    picture.convert("RGB").quantize().save(page.with_name(name), optimize=True)
