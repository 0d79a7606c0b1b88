"""What both commands do with the options that they share: run a grid into a folder."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._support import checks
from ..datasets import Dataset
from . import grid, plots, results


@dataclass(frozen=True)
class Request:
    """The options of a command that concern its runs. None stands for one that was not given."""

    mus: Sequence[float]
    q: int | None
    epochs: int
    seeds: int
    out: Path | None
    jobs: int | None
    scheduler: str | None

    def settings(self, protocol: str, q: int, reading: str = "iid") -> grid.Settings:
        return grid.Settings(protocol, self.mus, q, self.epochs, self.seeds, reading)

    def folder(self, sets: Sequence[Dataset], settings: grid.Settings) -> Path:
        """The folder that was asked for, or one that is named after the data and the reading."""
        if self.out is not None:
            return self.out
        name = re.sub(r"[^\w-]+", "_", "-".join(data.name for data in sets))
        if settings.reading != "iid":
            name += f"-{settings.reading}"
        return Path("results") / name

    def run(
        self,
        sets: Sequence[Dataset],
        settings: grid.Settings,
        folder: Path,
        built: Mapping[str, grid.Built] | None = None,
    ) -> results.Results:
        """Run the grid, or what is left of it. Each finished run is kept in ``folder``."""
        jobs = -1 if self.jobs is None else checks.count(self.jobs, "jobs")
        results.claim(folder)
        return grid.run(
            sets,
            settings,
            resume=folder / ".runs",
            jobs=jobs,
            scheduler=self.scheduler,
            progress=True,
            built=built,
        )


def write(found: results.Results, tables: str, folder: Path) -> None:
    """Write the curves, the figure, the provenance and the tables."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name may be in any script
        found.write(folder, plots.figure(found.panels))
    (folder / results.TABLES).write_text(tables, "utf-8", "backslashreplace")
