"""The paper's three data sets, and two that come with scikit-learn."""

import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._support import storage
from ..files.recipe import Recipe

_LIBSVM = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/"


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Rows ``X``, targets ``y``, the ``loss`` that suits them, a ``name``, and ``notes`` on how
    they were read and scaled. ``surprises`` repeats the notes on what was guessed, left out or
    filled in, or looks wrong. ``sha256`` is the checksum of the file they came from, if any.
    ``columns`` names each column of ``X``, and ``recipe`` is what ``load(like=...)`` repeats."""

    X: Any  # an array, or a CSR matrix from load(sparse=True)
    y: np.ndarray
    loss: str
    name: str
    notes: tuple[str, ...] = ()
    sha256: str | None = None
    columns: Sequence[str] = ()
    recipe: Recipe | None = None
    surprises: tuple[str, ...] = ()

    def __repr__(self) -> str:
        n, d = self.X.shape
        return f"Dataset({self.name!r}, {n} x {d}, loss={self.loss!r})"


@dataclass(frozen=True)
class _Source:
    file: str
    sha256: str
    address: str | None  # of the folder that holds the file
    columns: int
    loss: str
    strict_tls: bool = True  # the LIBSVM site's chain is reported to lack a key identifier


_SOURCES = {
    "covtype": _Source(
        "covtype.libsvm.binary.scale.bz2",
        "68d6c54c1f7f5380b2f9eb652471522fef8a5ac255c4a0e3b2096428241ad799",
        _LIBSVM,
        54,
        "logistic",
        strict_tls=False,
    ),
    "ijcnn1": _Source(
        "ijcnn1.bz2",
        "450dee8470b168e47b9fae1fc160396b8a809c675737837fce3acd51dcdc0481",
        _LIBSVM,
        22,
        "logistic",
        strict_tls=False,
    ),
    "ijcnn1-test": _Source(
        "ijcnn1.t.bz2",
        "acd1db430684fdd3f0c768ecc49aa8e749d0004fc117611220c2aa576a7b6a24",
        _LIBSVM,
        22,
        "logistic",
        strict_tls=False,
    ),
    "year": _Source(
        "yearpredictionmsd.zip",
        "06f801af323bb7798e800583acce4ea1ed2697ac12c23f4424aea0a7a3d09e11",
        "https://archive.ics.uci.edu/static/public/203/",
        90,
        "squared",
    ),
    "year-sample": _Source(
        "YearPredictionMSD.subset7000.txt.bz2",
        "b8b438701db2b7ceb90b33e0dac97b3773ee44219bb43a50e8761cac3a75cb32",
        None,
        90,
        "squared",
    ),
}
_PATCHES = {"photos": (3, 3), "pixels": (5, 3), "pixels-full": (5, 1)}  # their size and stride
EMBEDDED = ("photos", "pixels")  # the two that are quick to run
NAMES = (*_PATCHES, *_SOURCES)


def _locate(name: str, source: _Source) -> Path:
    """The source's file, checked: from ``NSAGA_DATA``, from the cache, or downloaded."""
    from .download import checksum, download, is_whole  # requests is slow to import

    folder = os.environ.get("NSAGA_DATA")
    path = Path(folder or "").expanduser() / source.file
    if folder and path.is_file():
        if checksum(path) != source.sha256:
            raise ValueError(
                f"{path} fails its checksum: it is cut or altered. Replace or remove it."
            )
        return path
    if source.address is None:
        raise FileNotFoundError(
            f"{name} has no download: put {source.file} in the folder that NSAGA_DATA names, "
            'or use the full set, "year".'
        )
    path = storage.cache_folder() / "downloads" / source.file
    if not is_whole(path, source.sha256):
        download(source.address + source.file, source.sha256, path, source.strict_tls)
    return path


def _parse(path: Path, source: _Source) -> storage.Arrays:
    if source.loss == "logistic":
        from sklearn.datasets import load_svmlight_file

        X, y = load_svmlight_file(str(path), n_features=source.columns, zero_based=False)
        return {"X": X.toarray(), "y": np.where(y == y.max(), 1.0, -1.0)}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive, archive.open("YearPredictionMSD.txt") as member:
            table = np.loadtxt(member, delimiter=",")
    else:
        table = np.loadtxt(path, delimiter=",")
    table -= table.mean(axis=0)
    table /= table.std(axis=0)
    X = table[:, 1:]
    return {"X": X / np.linalg.norm(X, axis=1, keepdims=True), "y": table[:, 0].copy()}


def patches(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The image patch behind each row of an embedded data set, in [0, 1], and its photograph.

    ``photos`` has 3 x 3 colour patches, and ``pixels`` 5 x 5 grey ones, both at a stride of 3.
    ``pixels-full`` is ``pixels`` at a stride of 1.
    The photographs are scikit-learn's ``china.jpg`` (0) and ``flower.jpg`` (1).
    """
    from sklearn.datasets import load_sample_images

    if name not in _PATCHES:
        raise ValueError(f"Only photos, pixels and pixels-full have patches; got {name!r}")
    images = np.array(load_sample_images().images) / 255
    size, stride = _PATCHES[name]
    windows = np.lib.stride_tricks.sliding_window_view(images, (size, size), axis=(1, 2))
    cut = np.moveaxis(windows[:, ::stride, ::stride], 3, -1).reshape(-1, size, size, 3)
    photograph = np.repeat([0, 1], len(cut) // 2)
    if name != "photos":
        cut = cut.mean(axis=-1)  # over the three colours
    return cut, photograph


def _embedded(name: str) -> Dataset:
    cut, photograph = patches(name)
    X = cut.reshape(len(cut), -1)
    X = X - X.mean(axis=0)
    notes = ("columns centred, longest row scaled to norm 1",)
    if name == "photos":
        X /= np.linalg.norm(X, axis=1).max()
        return Dataset(X, 2.0 * photograph - 1, "logistic", name, notes)
    centre = X.shape[1] // 2
    y = X[:, centre]
    X = np.ascontiguousarray(np.delete(X, centre, axis=1))
    X /= np.linalg.norm(X, axis=1).max()
    return Dataset(X, y / y.std(), "squared", name, (*notes, "target standardised"))


def _published(name: str) -> Dataset:
    source = _SOURCES[name]
    path = _locate(name, source)
    parsed = storage.cache_folder() / "parsed" / f"v1-{source.sha256}.npz"
    arrays = storage.cached(parsed, lambda: _parse(path, source))
    notes = ["as distributed"]
    if source.loss == "squared":
        notes = ["columns and target standardised, rows scaled to norm 1"]
    if name == "year-sample":
        notes.append("a sample of Year, not the full set")
    return Dataset(arrays["X"], arrays["y"], source.loss, name, tuple(notes), source.sha256)


def load(name: str) -> Dataset:
    """The data set of one of ``NAMES``."""
    return _embedded(name) if name in _PATCHES else _published(name)
