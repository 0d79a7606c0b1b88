"""The instructor's commands: release, package, grade, export and check."""

import argparse
import logging
import sys
from datetime import datetime
from pathlib import Path

try:
    from nsaga._support.console import complain, say

    from . import assignment, commands, package
except ModuleNotFoundError as missing:
    sys.exit(f'{missing}. Install the instructor\'s extra: pip install -e ".[instructor]"')

_DONE = 0
_CHECK_FAILED = 1
_REFUSED = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C


def _deadline(text: str) -> datetime:
    """A date alone means the end of that day, and a time with no offset is local."""
    moment = text if ":" in text else f"{text}T23:59:59.999999"
    try:
        time = datetime.fromisoformat(moment)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"needs a time like 2027-03-01T17:00; got {text!r}"
        ) from None
    return time if time.tzinfo else time.astimezone()


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number of seconds from 1; got {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m teaching", description=__doc__)
    add = parser.add_subparsers(dest="command", required=True).add_parser
    release = add("release", help="write the student notebooks")
    pack = add("package", help="write the course for students, as a zip archive")
    grade = add("grade", help="grade submissions; runs their code unsandboxed")
    export = add("export", help="add up the marks, for feedback and the gradebook")
    check = add("check", help="see that solutions pass and a blank fails")

    for command in (release, pack, check):
        command.add_argument("assignment", nargs="?", help="its number or name (default: all)")
    for command in (grade, export):
        command.add_argument("assignment", help="its number or name")
        command.add_argument("--out", type=Path, help="the folder (default: grades/ASSIGNMENT)")
    for command in (release, pack, grade, export, check):
        command.add_argument(
            "--source",
            type=Path,
            default=assignment.SOURCES,
            help="folder of sources (default: notebooks/assignments)",
        )
    for command in (grade, check):
        command.add_argument(
            "--timeout", type=_seconds, default=60, help="seconds for each cell (default: 60)"
        )
    release.add_argument(
        "--out", type=Path, default=Path("build/assignments"), help="default: %(default)s"
    )
    pack.add_argument(
        "--out", type=Path, default=Path("build/nsaga-course.zip"), help="default: %(default)s"
    )
    grade.add_argument("submissions", type=Path, help="a folder, a zip archive or one notebook")
    grade.add_argument(
        "--due",
        type=_deadline,
        help="flag later work; as 2027-03-01T17:00 or 2027-03-01T17:00-05:00",
    )
    export.add_argument("--title", help="the assignment's name in Canvas (default: its name here)")
    return parser


def _dispatch(args: argparse.Namespace) -> int:
    items = [assignment.load(path) for path in assignment.sources(args.source, args.assignment)]
    if args.command == "check":
        return _DONE if commands.check(items, args.timeout) else _CHECK_FAILED
    if args.command == "release":
        commands.release(items, args.out)
    elif args.command == "package":
        say(package.write(items, args.out))
    else:
        (item,) = items
        out = args.out or Path("grades") / item.name
        if args.command == "grade":
            commands.grade(item, args.submissions, out, args.timeout, args.due)
        else:
            commands.export(item, out, args.title or item.name)
    return _DONE


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    # nbgrader and nbclient log what the errors and the grades file already say.
    logging.disable(logging.ERROR)
    try:
        return _dispatch(args)
    except (assignment.TeachingError, OSError) as error:
        complain(f"error: {error}")
        return _REFUSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        logging.disable(logging.NOTSET)


if __name__ == "__main__":
    sys.exit(main())
