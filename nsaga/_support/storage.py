"""The cache of arrays, and text that is safe to store in a CSV file."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from .writing import InUse, replacing

Arrays = dict[str, np.ndarray]

_ZIP_COUNT_FROM_END = 12  # bytes; there a zip file says how many members it has


def cache_folder() -> Path:
    """Where downloads, parsed data and graphs go: ``NSAGA_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("NSAGA_CACHE") or platformdirs.user_cache_dir("nsaga")).expanduser()


def as_text(cell: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula."""
    if cell.lstrip().startswith(("=", "+", "-", "@", "'")):
        return "'" + cell
    return cell


def recall(path: Path) -> Arrays | None:
    """The arrays stored at ``path``, or None if the file is absent or fails its checksums."""
    try:
        with open(path, "rb") as file, np.load(file) as stored:
            # NumPy trusts an array's header, and zipfile its directory: check both first.
            file.seek(-_ZIP_COUNT_FROM_END, os.SEEK_END)
            members = int.from_bytes(file.read(2), "little")
            whole = members == len(stored) and stored.zip.testzip() is None
            return dict(stored) if whole else None
    except MemoryError:
        raise
    except Exception:  # damage can surface as almost any error
        return None


def cached(path: Path, compute: Callable[[], Arrays]) -> Arrays:
    """The arrays stored at ``path``; where they are absent or corrupt, compute and store them."""
    arrays = recall(path)
    if arrays is None:
        arrays = compute()
        try:
            with replacing(path) as scratch:
                np.savez(scratch, **arrays)  # type: ignore[arg-type]
        except InUse as error:
            if recall(path) is None:  # or else another process has stored them, and is reading
                warnings.warn(f"This work will be redone next time: {error}", stacklevel=2)
        except OSError as error:
            warnings.warn(
                f"Cannot write to {path.parent} ({error.strerror}), so this work will be redone "
                "next time. NSAGA_CACHE sets the cache folder.",
                stacklevel=2,
            )
    return arrays
