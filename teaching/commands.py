"""What each of the instructor's commands does, and what it prints."""

import shutil
from collections import Counter
from copy import deepcopy
from datetime import datetime
from pathlib import Path

from nsaga._support import writing
from nsaga._support.console import say

from . import assignment, grading, markup, platforms, reports, sheet, submissions
from .assignment import Assignment, TeachingError
from .grading import Result
from .sheet import Row

_DOUBTS = ("resubmitted", "suspect")  # flags that say that a row's points may be too high


def release(items: list[Assignment], out: Path) -> None:
    """Write the student notebooks."""
    with writing.together(out) as new:
        names = [assignment.release(item, new).name for item in items]
    for name in names:
        say(out / name)


def check(items: list[Assignment], timeout: int) -> bool:
    """Say whether, in each assignment, the solutions earn every point and a blank none."""
    sound = True
    for item in items:
        problems = grading.check(item, timeout)
        for problem in problems:
            say(f"{item.name}: {problem}")
        if problems:
            sound = False
        else:
            earned = f"{item.automatic_max:g} of {item.automatic_max:g}"
            say(f"{item.name}: the solutions earn {earned}, a blank earns 0")
    return sound


def grade(item: Assignment, handed_in: Path, out: Path, timeout: int, due: datetime | None) -> None:
    """Grade every submission. Those graded so far are saved even if the run is interrupted."""
    _check_folder(item, handed_in, out)
    before = _earlier_rows(item, out)  # a slip in them shows before the long run
    found = submissions.find(handed_in)
    with writing.replacing(out / "mathjax.js") as scratch:
        markup.write_mathjax(scratch)
    results = []
    try:
        for position, submission in enumerate(found, 1):
            result = grading.grade(item, submission, timeout)
            results.append(result)
            if due:
                _flag_late(result, due)
            student = _printable(submission.student)
            earned = sheet.number(result.automatic) or "-"
            score = f"{earned}/{item.automatic_max:g} {result.status}"
            say(f"[{position}/{len(found)}] {student}: {score}")
    finally:
        if results:
            _save(item, results, out, before)
    untimed = sum(not _tells_lateness(submission.sender) for submission in found)
    if due and untimed:
        say(f"The export gives no time for {untimed} of {len(found)}: --due cannot judge those.")


def _check_folder(item: Assignment, handed_in: Path, out: Path) -> None:
    """Refuse a folder in which grading could overwrite submissions or marks, or not be saved."""
    if out.resolve().is_relative_to(handed_in.resolve()):
        raise TeachingError(f"{out} lies among the submissions: choose another --out")
    if (out / "grades.csv").exists():
        writing.require_free([out / "grades.csv", out / "marking.html", *out.glob("feedback/*")])
    elif any(path.name != "mathjax.js" for path in out.glob("[!.]*")):
        raise TeachingError(
            f"{out} is not empty and may hold your marks: move it, or choose another --out"
        )


def _flag_late(result: Result, due: datetime) -> None:
    sender = result.submission.sender
    if sender is None:
        return
    if sender.time and sender.time > due:
        when = sender.time.astimezone(due.tzinfo)
        result.report("late", f"Handed in at {when:%Y-%m-%d %H:%M:%S}, after {due:%Y-%m-%d %H:%M}.")
    elif sender.late:
        result.report("late", "Canvas marks it as late.")


def _tells_lateness(sender: platforms.Sender | None) -> bool:
    """Canvas gives no time, but it marks late work itself."""
    if sender is None:
        return False
    return sender.time is not None or sender.id.startswith("canvas:")


def _earlier_rows(item: Assignment, out: Path) -> list[Row]:
    grades = out / "grades.csv"
    return sheet.read(item, grades) if grades.exists() else []


def _now() -> str:
    return f"{datetime.now():%Y%m%d-%H%M%S}"


def _save(item: Assignment, results: list[Result], out: Path, before: list[Row]) -> None:
    """Write the results into ``out``. If it cannot take them, keep them in a folder beside it."""
    old = before
    try:
        old = _earlier_rows(item, out)  # again, in case marks were entered during the run
        _write_grades(item, deepcopy(results), deepcopy(old), out)  # which alters both
    except (TeachingError, writing.InUse) as error:
        spare = Path(f"{out.resolve()}-{_now()}")
        spare.mkdir()
        markup.write_mathjax(spare / "mathjax.js")
        if (out / "feedback").exists():
            shutil.copytree(out / "feedback", spare / "feedback")
        say(f"{out} cannot be changed now, so this run goes into {spare}. Give that as --out.")
        _write_grades(item, results, old, spare)
        raise TeachingError(str(error)) from None


def _write_grades(item: Assignment, results: list[Result], old: list[Row], out: Path) -> None:
    grades = out / "grades.csv"
    rows = sheet.update(item, results, old)
    with writing.together(out) as new:
        if grades.exists():
            with writing.opened(grades) as earlier:
                (new / f"grades-before-{_now()}.csv").write_bytes(earlier.read())
        sheet.write(item, rows, new / "grades.csv")
        for result, row in zip(results, rows, strict=False):
            reports.write_feedback(item, result, new / row["feedback"])
            reports.add_marks(item, row, new)
        reports.write_marking(item, results, rows, new / "marking.html")

    kept = ", with your earlier marks" if old else ""
    flagged = [result for result in results if result.flags]
    say(f"Wrote {len(rows)} rows to {grades}{kept}.")
    say(f"Rows to look at (see their notes): {len(flagged)}.")
    say(f"Mark the written answers from {out / 'marking.html'}, and then run export.")


def export(item: Assignment, out: Path, title: str) -> None:
    """Add up the marks, and write them into the feedback pages and the gradebooks' files."""
    grades = out / "grades.csv"
    if not grades.exists():
        raise TeachingError(f"{out} has no grades.csv: grade first, or give its --out")
    rows = sheet.read(item, grades)
    _check_rows(item, rows)
    for row in rows:
        row["total"] = sheet.total(item, row)
    done = [row for row in rows if row["total"]]
    tables = platforms.gradebooks(done, title, item.maximum)  # may refuse, so before any writing
    with writing.together(out, outdated=tables) as new:
        _write_marks(item, rows, out, new)
        for name, table in tables.items():
            if table:
                sheet.write_table(new / name, table)

    say(f"{len(done)} of {len(rows)} students have a total, out of {item.maximum:g}.")
    for row in rows:
        _print_what_is_open(item, row)
    for name, table in tables.items():
        if table:
            say(f"To import: {out / name}")
    say(f"The pages in {out / 'feedback'} have the marks and comments.")


def _write_marks(item: Assignment, rows: list[Row], out: Path, new: Path) -> None:
    """Write the rows into ``new``, and each student's page from ``out`` with its marks."""
    (new / "feedback").mkdir()
    for row in rows:
        with writing.opened(out / row["feedback"]) as page:
            (new / row["feedback"]).write_bytes(page.read())
        reports.add_marks(item, row, new)
    sheet.write(item, rows, new / "grades.csv")


def _check_rows(item: Assignment, rows: list[Row]) -> None:
    """Each student must have one row, graded for this assignment's points."""
    for student, count in Counter(row["student"] for row in rows).items():
        if count > 1:
            raise TeachingError(f"{student} has {count} rows in grades.csv: keep one")
    maxima = sheet.number(item.automatic_max), sheet.number(item.written_max)
    for row in rows:
        if (row.get("automatic_max"), row.get("written_max")) != maxima:
            raise TeachingError(
                f"{row['student']} was graded for other points: grade again, or give that --source"
            )


def _print_what_is_open(item: Assignment, row: Row) -> None:
    """Name the marks that a row lacks, or the flags that put its total in doubt."""
    student = _printable(row["student"])
    doubts = [word for word in _DOUBTS if word in row.get("status", "")]
    if not row["total"]:
        empty = [f"written:{name}" for name in item.written if not row.get(f"written:{name}")]
        if not row.get("automatic"):
            empty.append("adjustment")
        say(f"Left out: {student}. Fill in {', '.join(empty)}.")
    elif doubts:
        say(f"Exported, but still {' and '.join(doubts)}: {student}.")


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)
