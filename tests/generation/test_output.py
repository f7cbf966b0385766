import os
import signal

import pytest

import hawkes_generator as hg
from hawkes_generator._emit import _output


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def test_foreign_files_are_kept(tmp_path):
    (tmp_path / "notes.c").write_text("mine")
    sources = hg.generate(tmp_path, max_order=2)
    hg.generate(tmp_path, max_order=1)
    assert (tmp_path / "notes.c").read_text() == "mine"
    assert str(tmp_path / "notes.c") not in sources.c
    assert "#define HAWKES_MAX_ORDER 1\n" in (tmp_path / "hawkes.h").read_text()


def test_a_foreign_file_in_the_way_stops_the_run(tmp_path):
    (tmp_path / "hawkes.c").write_text("mine")
    with pytest.raises(FileExistsError, match=r"hawkes\.c was not written"):
        hg.generate(tmp_path, max_order=1)
    assert contents(tmp_path) == {"hawkes.c": b"mine"}


def test_an_interruption_leaves_the_old_output(tmp_path):
    def interrupt(text):
        if text.startswith("printing"):
            raise KeyboardInterrupt

    hg.generate(tmp_path, max_order=1)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        hg.generate(tmp_path, max_order=2, progress=interrupt)
    assert contents(tmp_path) == before


def test_a_signal_among_the_renames_waits_for_the_last(tmp_path, python):
    code = (
        "import os, signal, hawkes_generator as hg\n"
        "replace = os.replace\n"
        "os.replace = lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGTERM))\n"
        "hg.generate('cut', 1)"
    )
    python(code, status=-signal.SIGTERM)
    hg.generate(tmp_path / "whole", 1)
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_current_files_keep_their_times(tmp_path):
    files = {"one.c": f"/* {_output.BANNER} */"}
    _output.write_files(tmp_path, files)
    os.utime(tmp_path / "one.c", (0, 0))
    _output.write_files(tmp_path, files)
    assert (tmp_path / "one.c").stat().st_mtime == 0


def test_refusals_come_before_any_work(tmp_path):
    with pytest.raises(ValueError, match="max_order must be a whole number from 1 to 10, got 11"):
        hg.generate(tmp_path / "new", 11, progress=pytest.fail)
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError, match="directory cannot be"):
        hg.generate(tmp_path / "file/below", progress=pytest.fail)
    assert contents(tmp_path) == {"file": b""}
