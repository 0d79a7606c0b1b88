"""Replacing files: each is whole or absent, and those that belong together change together.

Windows will not replace a file that a program holds open. A virus scanner lets go within a moment,
so we wait for that. A spreadsheet does not, so the user is told which file to close.
"""

import os
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import BufferedReader
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1, 1)  # seconds before each new try
_DAY = 24 * 3600  # seconds
_ANY_UUID = "[0-9a-f]" * 32


class InUse(PermissionError):
    """A file was refused to us, and waiting did not help."""


def patiently(action: Callable[[], T], path: Path) -> T:
    """Do something to the file at ``path``, and try again for a few seconds if it is refused."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    try:
        return action()
    except PermissionError:
        raise InUse(
            f"{path} is open in another program. Close it, and try again. "
            "If it is not open, check its permissions."
        ) from None


def opened(path: Path) -> BufferedReader:
    """Open a file for reading, which a program that holds it may forbid too."""
    return patiently(lambda: open(path, "rb"), path)  # noqa: SIM115


def require_free(paths: Iterable[Path]) -> None:
    """Make sure that those of the files that exist could be replaced now. This changes nothing."""
    for path in filter(Path.is_file, paths):
        if os.name == "nt" and not os.access(path, os.W_OK):  # elsewhere that does not matter
            raise InUse(f"{path} is read-only. Make it writable, and try again.")
        with suppress(FileExistsError):  # what some network drives say to a file's own name
            patiently(partial(os.rename, path, path), path)


def _discard(scratch: Path) -> None:
    if scratch.is_dir():
        shutil.rmtree(scratch, ignore_errors=True)
    else:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _scratch(folder: Path, suffix: str = "") -> Iterator[Path]:
    """Yield an unused hidden name in ``folder``, and then delete whatever has that name."""
    folder.mkdir(parents=True, exist_ok=True)
    for left in folder.glob(f".{_ANY_UUID}.partial*"):  # by a process that was killed
        with suppress(OSError):
            if left.stat().st_mtime < time.time() - _DAY:
                _discard(left)
    scratch = folder / f".{uuid.uuid4().hex}.partial{suffix}"
    try:
        yield scratch
    finally:
        _discard(scratch)


def _flush(path: Path) -> None:
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch name beside ``path``, and move it into place if the block succeeds."""
    with _scratch(path.parent, path.suffix) as scratch:
        yield scratch
        patiently(partial(_flush, scratch), path)
        patiently(partial(os.replace, scratch, path), path)


@contextmanager
def _ctrl_c_postponed() -> Iterator[None]:
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield  # only the main thread may set a handler, and only Python's can be put back
        return
    pressed = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed.is_set():
            signal.raise_signal(signal.SIGINT)


def _move(source: Path, target: Path) -> None:
    """Put ``source`` in the place of ``target``. If there is no source, the target goes too."""
    if source.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        patiently(partial(os.replace, source, target), target)
    else:
        patiently(partial(target.unlink, missing_ok=True), target)


def _restore(names: list[Path], old: Path, folder: Path) -> None:
    try:
        for name in reversed(names):
            _move(old / name, folder / name)
    except OSError as error:
        kept = old.rename(folder / time.strftime("earlier-%Y%m%d-%H%M%S"))
        raise InUse(f"{error} Some files are new already: their old forms are in {kept}") from None


def _swap(names: list[Path], new: Path, old: Path, folder: Path) -> None:
    """Move the named files from ``new`` into ``folder``. If one fails, put back those before it."""
    for position, name in enumerate(names):
        try:
            _move(new / name, folder / name)
        except BaseException:
            _restore(names[:position], old, folder)
            raise


@contextmanager
def together(folder: Path, outdated: Iterable[str | Path] = ()) -> Iterator[Path]:
    """Yield an empty scratch folder, and move all its files into ``folder``, or else none.

    The ``outdated`` files of ``folder`` are deleted in the same go, unless they are written anew.
    """
    with _scratch(folder) as scratch:
        new = scratch / "new"
        old = scratch / "old"
        new.mkdir(parents=True)
        old.mkdir()
        yield new
        written = [path.relative_to(new) for path in sorted(new.rglob("*")) if path.is_file()]
        for name in written:
            patiently(partial(_flush, new / name), folder / name)
        # Deletions come first: on a Mac an old name and a new one may be one file.
        names = [*sorted(set(map(Path, outdated)) - set(written)), *written]
        require_free(folder / name for name in names)
        for name in names:
            if (folder / name).exists():
                (old / name).parent.mkdir(parents=True, exist_ok=True)
                patiently(partial(shutil.copy2, folder / name, old / name), folder / name)
        with _ctrl_c_postponed():
            _swap(names, new, old, folder)
