"""Write a study's table to book/results/, beside a record of how it was made."""

import json
import platform
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from nsaga._support import writing
from nsaga.datasets import Dataset
from nsaga.experiments import results

RESULTS = Path(__file__).resolve().parents[1] / "results"


def processor() -> str:
    """The processor's name, as far as the system tells it."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def write(
    name: str,
    table: pd.DataFrame,
    command: str,
    settings: dict[str, Any],
    data: Iterable[Dataset],
    libraries: Iterable[str] = (),
    folder: Path = RESULTS,
) -> None:
    """Write ``name.csv``, with six digits, and ``name.json``. Old files go when both are ready."""
    text = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    record = {
        "format_version": 1,
        "command": command,
        "settings": settings,
        "data_sha256": {dataset.name: dataset.sha256 for dataset in data},
        "table_sha256": results.checksum(text),
        "versions": results.versions(*libraries),
        "processor": processor(),
    }
    with writing.together(folder) as new:
        (new / f"{name}.csv").write_text(text, "utf-8", newline="\n")
        (new / f"{name}.json").write_text(
            json.dumps(record, indent=1) + "\n", "utf-8", newline="\n"
        )
