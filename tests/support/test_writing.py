"""Files change together or not at all, whoever holds one of them open."""

import os
import re
import signal
import threading
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from nsaga._support import storage, writing

OLD = {"a": b"old a", "inner/b": b"old b", "stale": b"old", "z": b"old z", "other": b"the user's"}
NEW = {"a": b"new a", "added": b"new", "inner/b": b"new b", "z": b"new z"}
REPLACED = ["a", "inner/b", "z", "stale"]


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)


@pytest.fixture
def folder(tmp_path):
    fill(tmp_path, OLD)
    return tmp_path


def renew(folder):
    with writing.together(folder, outdated=["stale", "a", "never there"]) as new:
        fill(new, NEW)


def test_the_new_files_come_the_outdated_go_and_the_others_stay(folder, contents):
    renew(folder)
    assert contents(folder) == NEW | {"other": OLD["other"]}
    assert not list(folder.glob(".*"))


def test_an_error_while_writing_changes_nothing(folder, contents):
    with pytest.raises(ZeroDivisionError), writing.together(folder) as new:
        fill(new, NEW)
        raise ZeroDivisionError
    assert contents(folder) == OLD


@pytest.mark.parametrize("noticed", ["beforehand", "midway"])
@pytest.mark.parametrize("name", REPLACED)
def test_an_open_file_is_named_and_nothing_changes(
    folder, contents, hold, monkeypatch, name, noticed
):
    if noticed == "midway":
        monkeypatch.setattr(writing, "require_free", list)
    advice = re.escape(f"{folder / name} is open in another program. Close it")
    with hold(folder / name), pytest.raises(PermissionError, match=advice):
        renew(folder)
    assert contents(folder) == OLD


@pytest.mark.parametrize("name", REPLACED)
def test_a_file_that_is_held_for_a_moment_is_waited_for(folder, contents, hold, monkeypatch, name):
    with ExitStack() as scanner:
        scanner.enter_context(hold(folder / name))
        monkeypatch.setattr(writing.time, "sleep", lambda _: scanner.close())
        renew(folder)
    assert contents(folder) == NEW | {"other": OLD["other"]}


def test_the_wait_is_the_three_seconds_that_the_manual_says():
    manual = Path(__file__).parents[2] / "book/reference/command_line.md"
    assert "waits three seconds" in " ".join(manual.read_text("utf-8").split())
    assert round(sum(writing.PAUSES)) == 3


def test_a_scanner_may_hold_the_scratch_file(folder, hold, monkeypatch):
    with ExitStack() as scanner, writing.replacing(folder / "a") as scratch:
        scratch.write_bytes(b"new")
        scanner.enter_context(hold(scratch))
        monkeypatch.setattr(writing.time, "sleep", lambda _: scanner.close())
    assert (folder / "a").read_bytes() == b"new"


def test_old_files_that_cannot_be_put_back_are_kept(folder, contents, hold, monkeypatch):
    restore = writing._restore

    def restore_under_a_scanner(*arguments):
        with hold(folder / "a"):
            restore(*arguments)

    monkeypatch.setattr(writing, "require_free", list)
    monkeypatch.setattr(writing, "_restore", restore_under_a_scanner)
    with hold(folder / "z"), pytest.raises(PermissionError, match="old forms are in") as caught:
        renew(folder)
    (kept,) = folder.glob("earlier-*")
    assert str(kept) in str(caught.value)
    assert (folder / "a").read_bytes() == NEW["a"]
    assert OLD.items() <= (contents(folder) | contents(kept)).items()


def test_ctrl_c_waits_until_all_files_are_in_place(folder, contents, monkeypatch):
    replace = os.replace
    seen = []

    def interrupted(*paths):
        replace(*paths)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "replace", interrupted)
    earlier = signal.signal(signal.SIGINT, lambda *_: seen.append(contents(folder)))
    try:
        renew(folder)
    finally:
        signal.signal(signal.SIGINT, earlier)
    (at_the_signal,) = seen
    assert NEW.items() <= at_the_signal.items()


def test_any_thread_may_write(folder, contents):
    thread = threading.Thread(target=renew, args=[folder])
    thread.start()
    thread.join()
    assert NEW.items() <= contents(folder).items()


def test_arrays_that_another_process_has_cached_meanwhile_are_accepted(tmp_path, hold, recwarn):
    path = tmp_path / "a.npz"
    with ExitStack() as reader:

        def compute():
            np.savez(path, w=np.ones(3))
            reader.enter_context(hold(path))
            return {"w": np.ones(3)}

        assert storage.cached(path, compute)["w"].tolist() == [1, 1, 1]
    assert not recwarn


def test_a_damaged_cache_that_is_held_open_costs_only_a_warning(tmp_path, hold):
    path = tmp_path / "a.npz"
    path.write_bytes(b"damaged")
    with hold(path), pytest.warns(UserWarning, match="a.npz is open"):
        assert storage.cached(path, lambda: {"w": np.ones(1)})["w"] == 1
