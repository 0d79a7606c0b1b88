"""The curves of a grid with their provenance: in memory, and as files in a folder."""

import hashlib
import io
import json
import os
import platform
import re
import sys
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from .._support import storage, writing

FORMAT_VERSION = 2
LEVELS = (1e-4, 1e-6, 1e-8, 1e-12)  # of suboptimality, at which methods are compared
ROUNDING = 1e-16  # smaller suboptimalities count as equal: f itself is known no better
_CURVES, _PROVENANCE = "curves.csv", "provenance.json"
_PNG, _PDF = "figure1.png", "figure1.pdf"
TABLES = "tables.txt"  # which the commands add
_FILES = (_CURVES, _PNG, _PDF, _PROVENANCE)
_LIBRARIES = ("numpy", "numba", "scipy", "scikit-learn", "usearch", "joblib")
_MODULES = {"scikit-learn": "sklearn"}  # where a library's module has another name
_FINITE = (1e-300, 1e300)  # gaps are held within these, so that their logarithms are finite
_DIVERGED = 1e100  # the gap that stands for a larger one, small enough to be added and divided
_COSTS = (1e-3, 1e3)  # costs in epochs are held within these, so that "never" can be averaged


def reach(x: Any, gaps: Any, level: float) -> float:
    """The first x at which ``gaps`` falls to ``level``, on a logarithmic scale; or infinity."""
    x = np.asarray(x, float)
    heights = np.log(np.clip(gaps, *_FINITE)) - np.log(level)
    below = np.flatnonzero(heights <= 0)
    if not below.size:
        return np.inf
    first = below[0]
    if first == 0:
        return float(x[0])
    crossing = [first, first - 1]
    return float(np.interp(0, heights[crossing], x[crossing]))


def geometric_mean(factors: Any) -> Any:
    """The geometric mean along the last axis."""
    return np.exp(np.log(np.asarray(factors)).mean(axis=-1))


def interval(factors: Any) -> tuple[float, float, float]:
    """The geometric mean of one factor a seed, and the ends of its 95% t interval."""
    from scipy.special import stdtrit

    logs = np.log(factors)
    if not np.ptp(logs):
        only = float(np.asarray(factors)[0])
        return only, only, only
    count = len(factors)
    half = stdtrit(count - 1, 0.975) * logs.std(ddof=1) / count**0.5
    middle, low, high = np.exp(logs.mean() + np.array([0, -half, half])).tolist()
    return middle, low, high


def _version(library: str) -> str:
    """A library that was not installed by a package manager has no metadata, but may know it."""
    try:
        installed = metadata.version(library)
    except metadata.PackageNotFoundError:
        installed = ""
    module = sys.modules.get(_MODULES.get(library, library))
    return installed or str(getattr(module, "__version__", "unknown"))


def versions(*more: str) -> dict[str, str]:
    """Those of Python, of nsaga, of the engine's libraries, and of any more."""
    libraries = {library: _version(library) for library in (*_LIBRARIES, *more)}
    return {"python": platform.python_version(), "nsaga": __version__, **libraries}


def checksum(text: str) -> str:
    """What ties a table to its record."""
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """The runs on one data set at one μ. ``methods`` maps each name to its settings."""

    data: str
    mu: float
    n: int
    epochs: int
    K: float
    methods: dict[str, dict[str, Any]]
    curves: pd.DataFrame

    def __repr__(self) -> str:
        return f"Panel({self.data!r}, mu={self.mu:g})"

    @cached_property
    def _runs(self) -> dict[str, list[dict[str, np.ndarray]]]:
        columns = {name: self.curves[name].to_numpy() for name in self.curves}
        runs: dict[str, list[dict[str, np.ndarray]]] = {}
        for (method, _), rows in sorted(self.curves.groupby(["method", "seed"]).indices.items()):
            runs.setdefault(method, []).append({k: v[rows] for k, v in columns.items()})
        return runs

    def traces(self, method: str, axis: str = "steps") -> list[tuple[np.ndarray, np.ndarray]]:
        """For each seed, the "steps" or "gradients" in units of n, and the suboptimality."""
        if method not in self.methods:
            raise ValueError(f"method must be one of {list(self.methods)}; got {method!r}")
        runs = self._runs.get(method, [])
        return [(run[axis] / self.n, run["suboptimality"].copy()) for run in runs]

    def at(self, method: str, epochs: Any, axis: str = "steps") -> np.ndarray:
        """The suboptimality after so many epochs of ``axis``, one row per seed.

        It is interpolated on a logarithmic scale, and is at least ``ROUNDING``. After its last
        checkpoint a run keeps its last value.
        """
        logs = [
            np.interp(epochs, x, np.log(np.clip(gaps, ROUNDING, _DIVERGED)))
            for x, gaps in self.traces(method, axis)
        ]
        return np.exp(logs)

    def mean(self, method: str, epochs: Any, axis: str = "steps") -> np.ndarray:
        """The mean of :meth:`at` over the seeds."""
        return self.at(method, epochs, axis).mean(axis=0)

    def reach(self, method: str, level: float, axis: str = "steps") -> np.ndarray:
        """For each seed, the first epoch of ``axis`` that gets to ``level``; infinite if none."""
        return np.array([reach(x, gaps, level) for x, gaps in self.traces(method, axis)])

    def best(self, family: str, level: float, axis: str = "gradients") -> str:
        """Of a method's settings, such as "en-saga-3" of "en-saga", the first to ``level``."""
        names = [m for m in self.methods if re.fullmatch(rf"{re.escape(family)}(-\d|@.*)?", m)]
        if not names:
            raise ValueError(f"{self} has no runs of {family!r}")
        costs = {name: np.clip(self.reach(name, level, axis), *_COSTS) for name in names}
        return min(names, key=lambda name: np.log(costs[name]).mean())


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """``curves`` is a data frame with a row per checkpoint; ``provenance`` says how it was made."""

    curves: pd.DataFrame
    provenance: dict[str, Any]

    @classmethod
    def fresh(cls, curves: pd.DataFrame, provenance: dict[str, Any]) -> "Results":
        """Results just computed, stamped with the format and the libraries' versions."""
        return cls(curves, {"format_version": FORMAT_VERSION, **provenance, "versions": versions()})

    @property
    def reading(self) -> str:
        """How the paper's protocol was read: "iid", "first-pass" or "tuned"."""
        return self.provenance["settings"].get("reading", "iid")

    @property
    def panels(self) -> list[Panel]:
        """One panel for each data set and μ."""
        epochs = self.provenance["settings"]["epochs"]
        panels = []
        for entry in self.provenance["panels"]:
            data, mu = entry["data"], entry["mu"]
            rows = self.curves[(self.curves["data"] == data) & (self.curves["mu"] == mu)]
            n = self.provenance["data"][data]["n"]
            panels.append(Panel(data, mu, n, epochs, entry["K"], entry["methods"], rows))
        return panels

    def panel(self, data: str, mu: float) -> Panel:
        """The panel of one data set and μ."""
        for panel in self.panels:
            if (panel.data, panel.mu) == (data, mu):
                return panel
        raise ValueError(f"No panel has {data!r} and mu = {mu!r}; there are {self.panels}")

    def write(self, folder: str | os.PathLike[str], figure: Any) -> None:
        """Write the curves, the figure and the provenance. Old files go only when all are ready."""
        claim(folder)
        table = self.curves.assign(data=self.curves["data"].map(storage.as_text))
        table["seconds"] = table["seconds"].map("{:.4g}".format)
        table["suboptimality"] = table["suboptimality"].map("{:.6g}".format)
        text = table.to_csv(index=False, lineterminator="\n")
        provenance = json.dumps(self.provenance | {"curves_sha256": checksum(text)}, indent=1)
        with writing.together(Path(folder)) as new:
            (new / _CURVES).write_text(text, "utf-8", newline="\n")
            figure.savefig(new / _PNG, dpi=130)
            figure.savefig(new / _PDF, metadata={"CreationDate": None})
            (new / _PROVENANCE).write_text(provenance + "\n", "utf-8", newline="\n")


def _provenance(folder: Path) -> dict[str, Any]:
    path = folder / _PROVENANCE
    try:
        provenance = json.loads(path.read_text("utf-8-sig"))
        found = provenance["format_version"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged, or was not written by nsaga") from None
    if found not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"{path} has format {found!r}, newer than {FORMAT_VERSION}: upgrade nsaga")
    settings = provenance.get("settings")
    if found == 1 and isinstance(settings, dict):
        settings["reading"] = "iid"  # the only one that there was
    return provenance


def claim(folder: str | os.PathLike[str]) -> None:
    """Make sure that results can be written to ``folder`` without replacing another's files."""
    folder = Path(folder)
    writing.require_free(folder / name for name in (*_FILES, TABLES))
    if (folder / _PROVENANCE).exists():
        _provenance(folder)
    else:
        for name in (*_FILES, TABLES):
            path = folder / name
            if path.exists():
                raise FileExistsError(f"{path} was not written by nsaga: use another folder")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} is read-only: use another folder")


def stored() -> Path:
    """The folder of stored results: the copy inside an installed package, or ``book/results``."""
    package = Path(__file__).resolve().parents[1]
    for folder in package / "course" / "results", package.parent / "book" / "results":
        if folder.is_dir():
            return folder
    raise FileNotFoundError(f"the stored results are missing from {package}: install nsaga again")


def read(folder: str | os.PathLike[str]) -> Results:
    """The results that ``nsaga replicate`` or ``nsaga compare`` wrote to ``folder``."""
    provenance = _provenance(Path(folder))
    path = Path(folder) / _CURVES
    text = path.read_text("utf-8-sig", errors="replace")
    if checksum(text) != provenance.get("curves_sha256"):
        raise ValueError(
            f"{path} does not match {_PROVENANCE}: it was edited or cut. Rerun the command that "
            "wrote it, or open it with pandas.read_csv."
        )
    names = {storage.as_text(name): name for name in provenance["data"]}
    options: Any = {"converters": {"data": names.get, "mu": float}}
    return Results(pd.read_csv(io.StringIO(text), **options), provenance)
