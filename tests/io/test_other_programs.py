"""Model files that other programs read or write again."""

import json
import os
import stat
from pathlib import Path

import pytest
from support.served import case

import lbcore
from lbcore import InputError

FILES = sorted((Path(__file__).parents[1] / "model_files").rglob("*.json"))
posix = pytest.mark.skipif(os.name != "posix", reason="needs owners and pipes")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def saved_again(source, path):
    lbcore.load(source).save(path)
    return path.read_bytes()


@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_encoding_of_unicode(encoding, mark, path):
    source = next(file for file in FILES if file.name == "logistic-1.json")
    want = saved_again(source, path)
    text = json.dumps(json.loads(want), ensure_ascii=False)
    path.write_bytes((mark + text).encode(encoding))
    assert saved_again(path, path) == want
    # In UTF-16 one byte of the first character is a quotation mark.
    path.write_bytes((mark + '["\u2200", ' + "[" * 100_000).encode(encoding))
    with pytest.raises(InputError, match="limit of 32"):
        lbcore.load(path)


@pytest.mark.parametrize("source", FILES, ids=lambda file: file.stem)
def test_integers_written_as_floats(source, path):
    want = saved_again(source, path)
    path.write_text(json.dumps(json.loads(want, parse_int=float)))
    assert saved_again(path, path) == want


def test_a_count_is_still_whole(path):
    case("logistic").fit.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"n_iter": 1.5}))
    with pytest.raises(InputError, match="n_iter must be a whole number"):
        lbcore.load(path)


@posix
def test_saving_keeps_the_owner_and_group(path):
    path.touch(0o640)
    try:
        os.chown(path, 4321, 8765)
    except OSError:
        pytest.skip("only root may give a file away")
    case("logistic").fit.save(path)
    found = path.stat()
    assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (4321, 8765, 0o640)


@posix
def test_saving_goes_on_if_the_owner_cannot_be_kept(path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    path.touch()
    monkeypatch.setattr(os, "fchown", refuse)
    case("logistic").fit.save(path)
    assert lbcore.load(path).converged


@posix
def test_a_pipe_is_written_to_and_stays_a_pipe(path):
    os.mkfifo(path)
    link = path.with_name("link")
    link.symlink_to(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        case("logistic", False).fit.save(link)  # small enough for the pipe's buffer
        assert json.loads(reader.read())["kind"] == "logistic"
    assert path.is_fifo()
