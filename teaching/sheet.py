"""``grades.csv``, the one place for marks. book/instructors.md lists its columns."""

import codecs
import csv
import hashlib
import io
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path

from nsaga._support.storage import as_text
from nsaga._support.writing import opened

from .assignment import Assignment, TeachingError
from .grading import Result
from .submissions import Submission

Row = dict[str, str]
_UNANSWERED = "Not answered."
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)", re.ASCII)
_MARK = re.compile(rf"{_NUMBER.pattern}(?:[eE][+-]?\d+)?", re.ASCII)  # as in 2.5E+00
_GUARD = re.compile(r"^'(?=\s*[=+@'-])")  # the apostrophe that keeps a text from being a formula
_DELIMITER = re.compile(r"automatic_max[\" ]*([,;\t|])", re.IGNORECASE)  # as the header has it
_DECIMALS = 4
_ROUNDING = 1e-3  # how far a sum of rounded points may lie from the rounded sum
_LONGEST_NAME = 60  # of a student, in the name of a page


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{round(value, _DECIMALS):g}"


def _columns(assignment: Assignment) -> list[str]:
    columns = ["student", "file", "status", "automatic", "automatic_max", "written_max"]
    columns += ["feedback", "notes"]
    columns += [f"auto:{name}" for name in assignment.tests]
    columns += [f"written:{name}" for name in assignment.written]
    columns += [f"comment:{name}" for name in assignment.written]
    columns += ["adjustment", "comment", "total", "id", "submitted", "fingerprint"]
    return columns


def _guarded(cell: str) -> str:
    if cell == "-" or _NUMBER.fullmatch(cell):  # Moodle writes "-" for a missing time
        return cell
    return as_text(cell)


def write_table(path: Path, table: Iterable[Iterable[str]], encoding: str = "utf-8") -> None:
    """Write a CSV file. No text in it can be taken for a formula."""
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        for row in table:
            writer.writerow([_guarded(cell) for cell in row])


def write(assignment: Assignment, rows: list[Row], path: Path) -> None:
    """Columns that the instructor added follow ours."""
    columns = _columns(assignment)
    for row in rows:
        columns += [column for column in row if column not in columns]
    table = [columns]
    for row in rows:
        table.append([row.get(column, "") for column in columns])
    write_table(path, table, "utf-8-sig")  # the byte-order mark makes Excel read accents


def _text(path: Path) -> str:
    with opened(path) as file:
        data = file.read()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise TeachingError(f"{path} is not UTF-8 text: save it as CSV UTF-8") from None


def _cells(path: Path) -> list[list[str]]:
    """The cells of each row, however a spreadsheet has saved the file."""
    text = _text(path)
    found = _DELIMITER.search(text)
    if not found:
        raise TeachingError(f"{path} has no column automatic_max, and may hold your marks: move it")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=found[1], skipinitialspace=True)
    try:
        return [[_GUARD.sub("", cell.strip()) for cell in cells] for cells in reader]
    except csv.Error as error:
        raise TeachingError(f"{path}, line {reader.line_num}: {error}") from error


def _check_header(header: list[str], path: Path) -> None:
    needed = ["automatic_max", "student", "file", "feedback"]
    named = [name for name in header if name]
    for name in needed + named:
        if header.count(name) != 1:
            raise TeachingError(f"{path} must have one column named {name}")


def _table(path: Path) -> dict[int, Row]:
    """The rows below the header, by the number that a spreadsheet shows beside them."""
    rows = {}
    header: list[str] = []
    for line, cells in enumerate(_cells(path), 1):
        if not header:
            if "automatic_max" in cells:
                header = cells
        elif any(cell and not name for name, cell in zip_longest(header, cells)):
            raise TeachingError(f"{path}, row {line}: a value stands in a column with no name")
        elif any(cells):
            rows[line] = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    _check_header(header, path)
    return rows


def _maxima(assignment: Assignment) -> dict[str, float]:
    """The most points that each question's column can hold."""
    maxima = {f"auto:{name}": points for name, points in assignment.tests.items()}
    maxima |= {f"written:{name}": points for name, points in assignment.written.items()}
    return maxima


def _check_marks(row: Row, maxima: dict[str, float], place: str) -> None:
    """Check each number in a row, and write it in our own form."""
    for column in ["automatic", "automatic_max", "written_max", "adjustment", *maxima]:
        typed = row.get(column)
        if not typed:
            continue
        plain = typed.replace(",", ".").replace("−", "-")
        if not _MARK.fullmatch(plain) or math.isinf(float(plain)):
            raise TeachingError(f"{place}: {column} is {typed!r}, which is not a number")
        row[column] = number(float(plain))
        if column.startswith("written:") and not 0 <= float(row[column]) <= maxima[column]:
            raise TeachingError(f"{place}: {column} is {typed}, not 0 to {maxima[column]:g}")


def _test_columns(row: Row) -> list[str]:
    return [column for column in row if column.startswith("auto:")]


def _check_sum(row: Row, maxima: dict[str, float], place: str) -> None:
    """The tests' points must still add up to the automatic ones."""
    columns = _test_columns(row)
    if any(column not in maxima for column in columns):  # a test has been dropped since
        return
    tests = sum(float(row[column] or 0) for column in columns)
    automatic = float(row.get("automatic") or 0)
    if abs(tests - automatic) > _ROUNDING:
        raise TeachingError(f"{place}: automatic points were changed; use the column adjustment")


def read(assignment: Assignment, path: Path) -> list[Row]:
    """The rows, with every mark checked."""
    maxima = _maxima(assignment)
    rows = _table(path)
    if rows and not any(maxima.keys() & row.keys() for row in rows.values()):
        raise TeachingError(f"{path} holds the grades of another assignment")
    for line, row in rows.items():
        place = f"{path}, row {line} ({row.get('student', '')})"
        if not re.fullmatch(r"feedback/[\w-]+\.html", row.get("feedback", "")):
            raise TeachingError(f"{place}: the column feedback must name the student's page")
        _check_marks(row, maxima, place)
        _check_sum(row, maxima, place)
    return list(rows.values())


def total(assignment: Assignment, row: Row) -> str:
    """A row's total, or nothing while a mark is missing. It is never below 0."""
    marks = [row.get(f"written:{name}") for name in assignment.written]
    automatic = row.get("automatic")
    adjustment = row.get("adjustment")
    if not all(marks):
        return ""
    if assignment.tests and not automatic and not adjustment:
        return ""
    points = sum(float(entry) for entry in [*marks, automatic, adjustment] if entry)
    return number(max(0, points))


def _grouped(rows: dict[int, Row], columns: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
    """The positions of the rows that agree in these columns."""
    groups = defaultdict(list)
    for position, row in rows.items():
        key = tuple(row[column].strip() for column in columns)
        groups[key].append(position)
    return groups


def _pair(results: list[Result], old: list[Row]) -> dict[int, int]:
    """The earlier row of each result: by name and file, or by either where that leaves no doubt."""
    unpaired_old = dict(enumerate(old))
    unpaired_new = {
        position: {"student": result.submission.student, "file": result.submission.file}
        for position, result in enumerate(results)
    }
    pairs = {}
    for columns in [("student", "file"), ("student",), ("file",)]:
        old_groups = _grouped(unpaired_old, columns)
        for key, new_group in _grouped(unpaired_new, columns).items():
            old_group = old_groups.get(key, [])
            if len(new_group) == 1 and len(old_group) == 1:
                pairs[new_group[0]] = old_group[0]
                del unpaired_new[new_group[0]]
                del unpaired_old[old_group[0]]
    return pairs


def _page_name(student: str, page: int) -> str:
    """A file name that every system accepts. The number keeps it unique."""
    letters = unicodedata.normalize("NFKD", student).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^A-Za-z0-9]+", "-", letters).strip("-")
    return f"feedback/{page:03d}-{plain[:_LONGEST_NAME] or 'student'}.html"


def _page_number(row: Row) -> int:
    found = re.match(r"feedback/(\d+)", row["feedback"])
    return int(found[1]) if found else 0


def _fingerprint(submission: Submission) -> str:
    """A digest of the work. Its x keeps a spreadsheet from taking it for a number."""
    cells = [(cell.source, cell.pictures) for cell in submission.cells or []]
    work = repr([*cells, *submission.extras.values()])
    return "x" + hashlib.sha256(work.encode()).hexdigest()[:10]


def _forget_blanks(assignment: Assignment, row: Row) -> None:
    """Take out what an earlier run entered for blank answers, so that the instructor's remains."""
    for name in assignment.written:
        if row.get(f"comment:{name}") == _UNANSWERED:
            row[f"comment:{name}"] = ""
            if row.get(f"written:{name}") == "0":
                row[f"written:{name}"] = ""


def _enter_blanks(assignment: Assignment, result: Result, row: Row) -> None:
    """Give 0 to each blank answer that has no mark."""
    for name in assignment.written:
        if name in result.scores and not row.get(f"written:{name}"):
            row[f"written:{name}"] = "0"
            if not row.get(f"comment:{name}"):
                row[f"comment:{name}"] = _UNANSWERED


def _is_marked(assignment: Assignment, row: Row) -> bool:
    columns = ["adjustment"] + [f"written:{name}" for name in assignment.written]
    return any(row.get(column) for column in columns)


def _refresh(assignment: Assignment, result: Result, row: Row) -> None:
    """Put a result into its row, and leave what the instructor entered."""
    submission = result.submission
    sender = submission.sender
    fingerprint = _fingerprint(submission)
    changed = row.get("fingerprint", "") not in ("", fingerprint)
    still_flagged = "resubmitted" in row.get("status", "")
    _forget_blanks(assignment, row)
    if _is_marked(assignment, row) and (changed or still_flagged):
        result.report("resubmitted", "The notebook has changed since it was marked.")
    _enter_blanks(assignment, result, row)
    for column in _test_columns(row):
        del row[column]
    for name in assignment.tests:
        row[f"auto:{name}"] = number(result.scores.get(name))
    if not row.get("id"):
        row["id"] = sender.id if sender else ""
    row |= {
        "student": submission.student,
        "file": submission.file,
        "status": result.status,
        "automatic": number(result.automatic),
        "automatic_max": number(assignment.automatic_max),
        "written_max": number(assignment.written_max),
        "notes": " ".join(result.notes),
        "submitted": sender.time.isoformat(timespec="seconds") if sender and sender.time else "",
        "fingerprint": fingerprint,
    }
    row["total"] = total(assignment, row)


def update(assignment: Assignment, results: list[Result], old: list[Row]) -> list[Row]:
    """A row for each result, with its earlier marks, and then the old rows that no result has."""
    pairs = _pair(results, old)
    others = [row for position, row in enumerate(old) if position not in pairs.values()]
    rows_of = Counter(result.submission.student for result in results)
    rows_of.update(row["student"] for row in others)
    last_page = max((_page_number(row) for row in old), default=0)
    rows = []
    for position, result in enumerate(results):
        student = result.submission.student
        if position in pairs:
            row = old[pairs[position]]
        else:
            last_page += 1
            row = {"feedback": _page_name(student, last_page)}
        if rows_of[student] > 1:
            result.report("duplicate", f"This student has {rows_of[student]} rows: keep one.")
        _refresh(assignment, result, row)
        rows.append(row)
    return rows + others
