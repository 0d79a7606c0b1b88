"""The ``nsaga`` command: ``replicate`` and ``compare``. Arguments in, one call, text out."""

import argparse
import os
import signal
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__, datasets
from ._support import console
from .files.options import FLAGS

_INTERRUPTED = 128 + signal.SIGINT  # the exit status that shells give to Ctrl-C


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        console.complain(f"{self.prog}: {message} (see {self.prog} --help)")
        self.exit(2)


class _Gather(argparse.Action):
    """A flag that may be repeated. Its values add up, and replace the default."""

    def __call__(self, _: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, values if earlier is self.default else earlier + values)


def _replicate_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--data",
        nargs="+",
        action=_Gather,
        default=datasets.EMBEDDED,
        choices=datasets.NAMES,
        metavar="NAME",
        help=f"any of {', '.join(datasets.NAMES)} (default: the first two, which need no download)",
    )
    add(
        "--reading",
        default="iid",
        choices=("iid", "first-pass", "tuned"),
        metavar="NAME",
        help="how to read the paper's protocol: iid (the default), first-pass or tuned",
    )
    add("--verbose", action="store_true", help="also print the full tables")


def _compare_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    switch = argparse.BooleanOptionalAction
    add("file", help="CSV, TSV, Excel, Parquet, ARFF, LIBSVM or NPZ, plain or compressed")
    add("--target", metavar="COLUMN", help="its name, or its number counted from 1")
    add("--loss", choices=("logistic", "squared"), help="default: by the target's values")
    add("--scale", action=switch, default=True, help="centre and scale the columns (default: yes)")
    add("--intercept", action="store_true", help="add a constant column")
    add("--header", action=switch, help="whether the first row names the columns")
    add("--encode", action=switch, default=True, help="one-hot encode categories (default: yes)")
    add("--missing", choices=("fill", "drop", "refuse"), default="fill", help="default: fill")
    for flag, about in (
        ("--drop", "columns to leave out"),
        ("--keep", "columns to use although they look like identifiers, dates or free text"),
        ("--categories", "columns to encode as categories, even if they hold numbers"),
    ):
        add(flag, nargs="+", action=_Gather, default=(), metavar="COLUMN", help=about)
    add("--sheet", help="a workbook's sheet: its name, or its number counted from 1")
    add("--features", type=int, metavar="N", help="a LIBSVM file's number of columns")
    add("--index-base", type=int, choices=(0, 1), help="a LIBSVM file's first index")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1252")
    add("--verbose", action="store_true", help="also print every note and the full tables")


def _shared_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", type=Path, metavar="DIR", help="default: results/ and the data's name")
    add(
        "--mu",
        nargs="+",
        action=_Gather,
        type=float,
        default=(0.1, 0.001),
        help="default: 0.1 0.001",
    )
    add("--q", type=int, help="the size of a neighbourhood (default: 20)")
    add("--epochs", type=int, default=20, metavar="N", help="default: 20")
    add("--seeds", type=int, default=5, metavar="N", help="runs of each method (default: 5)")
    add("--jobs", type=int, metavar="N", help="runs at a time (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="do the runs on this Dask cluster")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="nsaga", description="Variance-reduced SGD with neighbours.")
    parser.add_argument("--version", action="version", version=f"nsaga {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "run the paper's experiment, draw its Figure 1, and judge its claims"
    replicate = commands.add_parser("replicate", help=about, description=about)
    _replicate_arguments(replicate)
    _shared_arguments(replicate)

    about = "run every method on your own data, say whether sharing pays, and fit a model"
    compare = commands.add_parser("compare", help=about, description=about)
    _compare_arguments(compare)
    _shared_arguments(compare)
    return parser


def _call(arguments: argparse.Namespace) -> Iterator[str]:
    """The text of the command that was asked for."""
    # These bring in pandas and Matplotlib, for which --help should not wait.
    from .comparing import compare
    from .experiments.replicating import replicate
    from .experiments.request import Request

    request = Request(
        mus=arguments.mu,
        q=arguments.q,
        epochs=arguments.epochs,
        seeds=arguments.seeds,
        out=arguments.out,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
    )
    if arguments.command == "replicate":
        return replicate(arguments.data, arguments.reading, arguments.verbose, request)
    options = {name: getattr(arguments, name) for name in FLAGS}
    return compare(arguments.file, options, arguments.verbose, request)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    console.complain(f"nsaga: warning: {message}")


def _stop(*_: Any) -> NoReturn:
    # Leave at once, without waiting for the threads. Every file is either whole or absent.
    os.write(2, b"\nnsaga: stopped. The same command resumes from the runs that had finished.\n")
    os._exit(_INTERRUPTED)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. With no ``argv`` it owns the process."""
    if argv is None:
        signal.signal(signal.SIGINT, _stop)
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            for text in _call(arguments):
                console.say(text)
        except (ValueError, OSError, MemoryError, ImportError) as error:
            console.complain(f"nsaga: {str(error) or 'out of memory'}")
            return 1
    return 0
