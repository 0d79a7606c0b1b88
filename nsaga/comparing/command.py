"""The ``compare`` command: read the file, run the methods, fit the model, and say what came out."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import datasets
from .._support import console, writing
from ..datasets import Dataset
from ..experiments import results, summary
from ..experiments.request import Request, write
from ..files.options import as_flags
from ..fitting import fit
from . import introduction, quality, race, reading, scoring, sharing, weights
from .answer import answer
from .recommending import recommend
from .words import height, printable, recipe_of, wrap

_MOST_LINES = 30
_LINES_FOR_FINDINGS = 16  # the answer and the model at their longest, and three blank lines


def _load(source: str, options: dict[str, Any]) -> Dataset:
    """The data. An error's advice is spelt as flags, and a target in doubt is an error."""
    try:
        data = datasets.load(source, **options)
        if data.recipe and data.recipe.in_doubt:
            raise ValueError(f"{data.name}: {data.recipe.advice}")
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None
    return data


def _python_line(data: Dataset, source: str, fit_options: str, without: str = "") -> str:
    """A line that loads the file as the command did, but for one option, and fits a model."""
    given = recipe_of(data).options.given()
    arguments = [console.literal(source)]
    for name, value in given.items():
        if name != without:
            arguments.append(f"{name}={console.literal(value)}")
    return (
        f"import nsaga; data = nsaga.load({', '.join(arguments)}); "
        f"model = nsaga.fit(data.X, data.y, data.loss, {fit_options})"
    )


def _recommended_model(data: Dataset, source: str) -> tuple[np.ndarray, str, str]:
    """Its weights, its description, and how to fit it to all rows."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a stall is told
        recommended = recommend(data)
    line = _python_line(data, source, f"mu={recommended.mu!r}, intercept=True", without="intercept")
    refit = f"This line of Python fits the recommended model to all rows:\n{line}"
    return recommended.w, wrap(scoring.describe(data, recommended)), refit


def _raced_model(data: Dataset, source: str, mu: float) -> tuple[np.ndarray, str]:
    """The optimum that the methods raced to, and its description."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a stall is told
        model = fit(data.X, data.y, data.loss, mu)
        sentences = [*quality.describe(data, mu, model), weights.describe(data)]
    line = _python_line(data, source, f"mu={mu!r}")
    return model.w, f"{wrap(' '.join(sentences))}\n\nThis line of Python fits the model:\n{line}"


def _files(folder: Path, mu: float) -> str:
    """Where everything is. The folder is not wrapped, so that it can be copied."""
    return (
        f"The figure is {printable(str(folder / 'figure1.png'))}\n"
        "Its titles compare with plain SAGA, not the reshuffled one. Beside it are:\n"
        f"- {weights.RECOMMENDED}: this model's weights, in the file's own units\n"
        f"- {results.TABLES}: the full tables and every note, as --verbose prints them\n"
        f"- {weights.RACED}: the optimum that the methods raced to, at μ = {mu:g}"
    )


def _claim(folder: Path) -> None:
    """Before any long work, make sure that every file can be written, and is not the user's."""
    weights.claim(folder / weights.RACED)
    weights.claim(folder / weights.RECOMMENDED)
    results.claim(folder)


def compare(source: str, options: dict[str, Any], verbose: bool, request: Request) -> Iterator[str]:
    """Do the command, and yield its text as it goes. ``options`` are those of ``nsaga.load``."""
    data = _load(source, options)
    scaled = options["scale"]
    q, description = introduction.introduce(data, request.q, request.mus, scaled)
    settings = request.settings("safe", q)
    mu = min(settings.mus)
    folder = request.folder([data], settings)
    files = _files(folder, mu)
    room = _MOST_LINES - _LINES_FOR_FINDINGS - height(files)
    yield description if verbose else reading.brief(data, introduction.lowered(q, request.q), room)

    _claim(folder)
    built, measured = sharing.build(data, q)
    found = request.run([data], settings, folder, {data.name: built})
    races = [race.judge(panel, measured) for panel in found.panels]
    recommended_w, model, refit = _recommended_model(data, source)
    raced_w, raced = _raced_model(data, source, mu)

    findings = [wrap(answer(races, measured.distance, scaled)), model, files]
    details = [
        summary.tables(found).lstrip(),
        f"Wrote weights.csv, figure1.png, figure1.pdf, curves.csv and provenance.json to {folder}",
        *(wrap(race.describe(each, scaled)) for each in races),
        wrap(sharing.describe(measured, data.loss)),
        raced,
    ]
    full = "\n\n".join([*findings, refit, *details])
    with writing.together(folder) as new:
        write(found, f"{description}\n\n{full}\n", new)
        weights.write(data, recommended_w, new / weights.RECOMMENDED)
        weights.write(data, raced_w, new / weights.RACED)
    yield "\n" + (full if verbose else "\n\n".join(findings))
