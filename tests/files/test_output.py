import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from pumpsched.errors import InputError
from pumpsched.files import output
from pumpsched.files.output import csv_text, prepare_folder, write_all, write_atomically
from pumpsched.tables.table import parse_table


def test_simultaneous_runs_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        folders = set(pool.map(lambda _: prepare_folder(None, "../a b", ["x"], []), range(8)))
    assert {folder.resolve() for folder in folders} == set(tmp_path.glob("pumpsched-.._a_b-*"))
    assert len(folders) == 8


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(link, tmp_path):
    (source := tmp_path / "schedule.inp").write_text("mine")
    out = tmp_path / "out" if link else tmp_path
    if link:
        out.mkdir()
        link(source, out / "schedule.inp")
    with pytest.raises(InputError, match="would overwrite the input"):
        prepare_folder(out, "net", ["result.json", "schedule.inp"], [source])
    assert prepare_folder(out, "net", ["result.json"], [source]) == out


def test_unusable_folders_are_found_early(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "report.html").mkdir()
    for out, message in [("file", "is a file"), ("file/out", "cannot write"), ("", "in the way")]:
        with pytest.raises(InputError, match=message):
            prepare_folder(tmp_path / out, "net", ["report.html"], [])
    with pytest.raises(InputError, match="MB free"):
        prepare_folder(tmp_path, "net", [], [], needed_bytes=10**20)


def test_a_full_disk_leaves_the_old_files_and_nothing_else(tmp_path, monkeypatch):
    write_all(tmp_path, {"a": "old"})
    synced = []

    def fill_up(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="b: cannot write here .No space"):
        write_all(tmp_path, {"a": "new", "b": b"new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_files_get_ordinary_permissions_and_exact_bytes(tmp_path):
    (tmp_path / "plain").touch()
    write_atomically(tmp_path / "ours", "é\r\n\n")
    assert (tmp_path / "ours").read_bytes() == b"\xc3\xa9\r\n\n"
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_formulas_stay_text_and_read_back():
    cells = ("=1+1", "@x", "-a", "'=b", "'c", "d;=1", 'e"f', "-0.5")
    text = csv_text([[*cells, -1.5, -2, None]])
    assert text == "'=1+1,'@x,'-a,''=b,'c,\"d;=1\",\"e\"\"f\",-0.5,-1.5,-2,\n"
    assert parse_table("sep=,\n" + text, "f").rows[0].cells == (*cells, "-1.5", "-2")


def hold_open(monkeypatch, name):
    """As on Windows, where a file that is open can be neither moved nor replaced."""
    replace = os.replace

    def refuse(source, target):
        if any(p.name == name and p.exists() for p in (source, target)):
            raise PermissionError(13, "Access is denied", source, None, target)
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(output, "_RETRY_SECONDS", 0)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("held", ["a", "b", "stale"])
def test_a_file_that_is_open_elsewhere_never_mixes_two_runs(tmp_path, monkeypatch, held):
    old, new = dict.fromkeys(["a", "b", "stale"], "old"), dict.fromkeys(["c", "a", "b"], "new")
    (out := tmp_path / "out").mkdir()
    write_all(out, old)
    hold_open(monkeypatch, held)
    with pytest.raises(InputError, match=f"{held}: .*open in another program"):
        write_all(out, new, ["stale"])
    beside = output.write_here_or_beside(out, new, ["stale"])
    assert (beside.name, contents(beside), contents(out)) == ("out-2", new, old)


def test_stale_files_go_with_the_same_step(tmp_path):
    write_all(tmp_path, dict.fromkeys(["a", "stale", "mine"], "old"))
    write_all(tmp_path, {"a": "new"}, ["a", "stale", "absent"])
    assert contents(tmp_path) == {"a": "new", "mine": "old"}
