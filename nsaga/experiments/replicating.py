"""The ``replicate`` command: run the paper's protocol on named data, and say what came out."""

from collections.abc import Iterator, Sequence

from .. import datasets
from .._support import writing
from . import results, summary, year
from .brief import brief
from .grid import Settings
from .request import Request, write


def replicate(names: Sequence[str], reading: str, verbose: bool, request: Request) -> Iterator[str]:
    """Do the command, and yield its text."""
    q = Settings.q if request.q is None else request.q
    settings = request.settings("paper", q, reading)
    sets = [datasets.load(name) for name in dict.fromkeys(names)]
    folder = request.folder(sets, settings)
    found = request.run(sets, settings, folder)

    tables = f"{summary.answer(found)}\n{summary.evidence(found)}\n"
    with writing.together(folder) as new:
        write(found, tables, new)
    if verbose:
        yield tables
    yield brief(found, folder)
    for data in sets:
        if data.name == "year":
            comparison = year.against_forecast(data, found)
            yield f"\n{comparison}"
            with writing.replacing(folder / results.TABLES) as scratch:
                scratch.write_text(f"{tables}\n{comparison}\n", "utf-8")
