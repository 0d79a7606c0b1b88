"""The files that hold a model's weights, in the units of the user's own columns."""

import csv
from pathlib import Path

import numpy as np

from .._support import storage, writing
from ..datasets import Dataset
from .words import class_name, recipe_of

RACED = "weights.csv"  # the optimum of the race at the smallest μ
RECOMMENDED = "recommended.csv"
_HEADER = "column,weight"
_LONGEST_HEADER = 99  # characters that are read from a file which may be anything


def claim(path: Path) -> None:
    """Make sure that the weights can be written, and will not replace a file of the user's."""
    writing.require_free([path])
    if not path.exists():
        return
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        header = file.readline(_LONGEST_HEADER).strip()
    if header != _HEADER or not path.with_name("provenance.json").exists():
        raise FileExistsError(f"{path} was not written by nsaga: use another folder")


def write(data: Dataset, w: np.ndarray, path: Path) -> None:
    """``w`` has a weight for each of the recipe's columns, and then any intercept."""
    names = recipe_of(data).columns
    weights, constant = recipe_of(data).unscale(w)
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER.split(","))
        for name, weight in zip(names, weights.tolist(), strict=True):
            writer.writerow([storage.as_text(name), weight])
        writer.writerow(["(intercept)" if "intercept" in names else "intercept", constant])


def describe(data: Dataset) -> str:
    aim = f"the log-odds of {class_name(data, True)}" if data.loss == "logistic" else "the target"
    return f"The weights in {RACED} predict {aim} from the unscaled columns."
