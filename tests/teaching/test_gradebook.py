"""From a platform's export, through the instructor's marks, to the files that gradebooks import."""

import csv
import io
import shutil
import sys
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pytest
from tiny import filled, read_rows, snapshot, write, write_rows

from teaching import grading, submissions
from teaching.__main__ import main

METADATA = """\
---
submission_11:
  :submitters:
  - :name: Zoë Ångström
    :sid: '007'
    :email: zoe@example.org
  - :name: "=Bo Li"
    :sid:
    :email: bo@example.org
  :created_at: 2027-03-01 16:59:59.120000000 -08:00
  :results: !ruby/hash:ActiveSupport::HashWithIndifferentAccess
    score: 0.0
submission_12:
  :submitters:
  - :name: Cy
    :sid: 0123
  :created_at: 2027-03-02 01:00:01.000000000 Z
"""


@pytest.fixture
def run(tiny, sources, tmp_path, monkeypatch):
    """Run a command on ``tmp_path / "out"``. No kernel starts: every test passes."""
    monkeypatch.setattr(grading, "_run", lambda item, result, _: result.scores.update(item.tests))

    def command(name, *options, files=None):
        if files:
            shutil.rmtree(tmp_path / "in", ignore_errors=True)
            options = (str(write(tmp_path / "in", files)), *options)
        return main([name, "1", *options, "--source", str(sources), "--out", str(tmp_path / "out")])

    return command


@pytest.fixture
def grades(tiny, run, tmp_path):
    """A graded class from Canvas: one answer to mark, one blank, and one PDF."""
    files = {
        "ana_4711_90001_a.ipynb": filled(tiny),
        "bo_LATE_4712_90002_a.ipynb": filled(tiny, {"why": "YOUR ANSWER HERE"}),
        "cy_4713_90003_a.pdf": b"%PDF",
    }
    assert run("grade", "--due", "2027-03-01", files=files) == 0
    return tmp_path / "out/grades.csv"


def enter(path, *marks, **dialect):
    rows = read_rows(path)
    for row, entered in zip(rows, marks, strict=False):
        row |= entered
    write_rows(path, rows, **dialect)


def table(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


def test_the_released_columns_come_first(grades):
    assert ",".join(read_rows(grades)[0]).startswith(
        "student,file,status,automatic,automatic_max,written_max,feedback,notes,"
        "auto:test-scale,auto:test-negate,written:why,"
    )
    assert [row["status"] for row in read_rows(grades)] == ["ok", "late", "unreadable"]


@pytest.mark.parametrize(
    "mark, dialect",
    [
        ("2.5", {}),
        (" 2,5", {"delimiter": ";", "encoding": "utf-8"}),
        ("2.50", {"delimiter": "\t", "encoding": "utf-16"}),
        ("2.5E+00", {}),
        ("2,50E+00", {"delimiter": ";"}),
        ("25e−1", {}),
    ],
)
def test_marks_reach_the_feedback_the_total_and_canvas(grades, run, capsys, mark, dialect):
    ana = {"written:why": mark, "comment:why": "- Ça, <b> and $x$", "comment": "Good.\nGo on."}
    enter(grades, ana, {"adjustment": "-1"}, **dialect)
    for _ in range(2):
        assert run("export", "--title", "Homework 1") == 0
    assert "Left out: cy_4713. Fill in written:why, adjustment." in capsys.readouterr().out
    rows = read_rows(grades)
    assert [row["total"] for row in rows] == ["7.5", "4", ""]
    assert rows[0]["comment:why"] == "'" + ana["comment:why"] and rows[1]["adjustment"] == "-1"
    pages = [(grades.parent / row["feedback"]).read_text("utf-8") for row in rows]
    assert pages[0].count("Total:") == 1 and "Total: 7.5 of 9" in pages[0]
    assert "<li>Ça, &lt;b&gt; and" in pages[0] and "Go on." in pages[0] and "Ça" not in pages[1]
    assert "adjustment: -1" in pages[1] and "Not answered" in pages[1]
    assert table(grades.with_name("canvas.csv")) == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Homework 1"],
        ["Points Possible", "", "", "", "", "9"],
        ["ana_4711", "4711", "", "", "", "7.5"],
        ["bo_4712", "4712", "", "", "", "4"],
    ]
    assert not grades.with_name("moodle.csv").exists()


@pytest.mark.parametrize("decimal", [".", ","])
def test_every_number_may_be_saved_with_an_exponent(grades, run, decimal):
    enter(grades, {"written:why": "2.5", "adjustment": "-0.25"})
    rows = read_rows(grades)
    for row in rows:
        for column, value in row.items():
            with suppress(ValueError):
                row[column] = f"{float(value):.2E}".replace(".", decimal)
    assert rows[0]["automatic_max"] == f"5{decimal}00E+00"
    write_rows(grades, rows)
    assert run("export") == 0
    assert [row["total"] for row in read_rows(grades)] == ["7.25", "5", ""]
    assert read_rows(grades)[0]["adjustment"] == "-0.25"


def test_grading_again_keeps_every_mark_and_flags_changed_work(tiny, grades, run):
    ana = {"written:why": "3", "comment:why": "Fine.", "mine": "x"}
    enter(grades, ana, {}, {"written:why": "4", "adjustment": "5"})
    before = read_rows(grades)
    files = {
        "aaron_4710_90004_a.ipynb": filled(tiny),
        "ana_4711_90005_a-1.ipynb": filled(tiny, {"why": "Otherwise."}),
        "bo_4712_90006_a-1.ipynb": filled(tiny),
    }
    for _ in range(2):
        assert run("grade", files=files) == 0
        rows = read_rows(grades)
        assert [(row["status"], row["written:why"], row["total"]) for row in rows[:3]] == [
            ("ok", "", ""),
            ("resubmitted", "3", "8"),
            ("ok", "", ""),  # the 0 for a blank answer has gone
        ]
    assert rows[1].items() >= ana.items() and rows[3] == before[2]
    assert [row["feedback"][9:12] for row in rows] == ["004", "001", "002", "003"]
    assert "Fine." in (grades.parent / rows[1]["feedback"]).read_text("utf-8")
    assert "cy_4713" in grades.with_name("marking.html").read_text("utf-8")
    assert list(grades.parent.glob("grades-before-*.csv"))


def test_a_grades_file_with_the_released_columns_alone_exports(grades, run):
    rows = [dict(list(row.items())[:11]) | {"written:why": "1"} for row in read_rows(grades)]
    write_rows(grades, rows)
    assert run("export") == 0
    assert table(grades.with_name("canvas.csv"))[2] == ["ana_4711", "4711", "", "", "", "6"]


@pytest.mark.parametrize(
    "entered, dialect, cause",
    [
        ({"written:why": "3?"}, {}, "row 2 (ana_4711): written:why is '3?'"),
        ({"written:why": "nan"}, {}, "not a number"),
        ({"written:why": "2E"}, {}, "not a number"),
        ({"adjustment": "1E+999"}, {}, "not a number"),
        ({"written:why": "2.5E+01"}, {}, "not 0 to 4"),
        ({"written:why": "5"}, {}, "not 0 to 4"),
        ({"written:why": "-1"}, {}, "not 0 to 4"),
        ({"auto:test-scale": "0"}, {}, "use the column adjustment"),
        ({"feedback": "../../other.html"}, {}, "the column feedback"),
        ({"": "stray"}, {}, "a column with no name"),
        ({"comment": "Ça"}, {"encoding": "cp1252"}, "save it as CSV UTF-8"),
    ],
)
def test_a_slip_in_the_marks_is_named_and_changes_nothing(
    tiny, grades, run, capsys, entered, dialect, cause
):
    enter(grades, entered, **dialect)
    before = snapshot(grades.parent)
    for status in (run("export"), run("grade", files={"a.ipynb": filled(tiny)})):
        assert status == 2
    assert capsys.readouterr().err.count(cause) == 2 and snapshot(grades.parent) == before


@pytest.mark.parametrize(
    "entered, cause", [({"student": "bo_4712"}, "keep one"), ({"id": "canvas:4712"}, "same ID")]
)
def test_no_student_is_exported_twice(grades, run, capsys, entered, cause):
    enter(grades, entered | {"written:why": "1"})
    assert run("export") == 2 and cause in capsys.readouterr().err


def test_export_names_the_totals_that_are_still_in_doubt(grades, run, capsys):
    enter(grades, {"written:why": "1", "status": "late resubmitted suspect"})
    assert run("export") == 0
    said = capsys.readouterr().out
    assert "still resubmitted and suspect: ana_4711." in said and "bo_4712" not in said


def test_export_refuses_grades_from_other_sources(grades, run, capsys):
    enter(grades, {"written_max": "6"})
    assert run("export") == 2 and "graded for other points" in capsys.readouterr().err


def test_moodle_gets_its_worksheet(tiny, run, tmp_path):
    assert run("grade", files={"Bo Li_71_assignsubmission_file/a.ipynb": filled(tiny)}) == 0
    enter(tmp_path / "out/grades.csv", {"written:why": "4", "comment": "1 < 2"})
    assert run("export") == 0
    (row,) = read_rows(tmp_path / "out/moodle.csv")
    assert (row["Identifier"], row["Grade"]) == ("Participant 71", "9")
    assert (row["Last modified (grade)"], row["Feedback comments"]) == ("-", "1 &lt; 2")


@pytest.mark.parametrize("top", ["", "assignment_5_export/"])
def test_gradescope_gives_names_ids_groups_and_times(tiny, run, tmp_path, top):
    files = {f"{top}submission_{k}/a.ipynb": filled(tiny) for k in (11, 12)}
    files[f"{top}submission_metadata.yml"] = METADATA.encode()
    assert run("grade", "--due", "2027-03-01T17:00-08:00", files=files) == 0
    rows = read_rows(tmp_path / "out/grades.csv")
    assert [(row["student"], row["id"], row["status"]) for row in rows] == [
        ("'=Bo Li_bo@example.org", "login:bo@example.org", "ok"),
        ("Cy_0123", "student:0123", "late"),
        ("Zoë Ångström_007", "student:007", "ok"),
    ]
    enter(tmp_path / "out/grades.csv", *[{"written:why": "0"}] * 3)
    assert run("export") == 0
    assert table(tmp_path / "out/canvas.csv")[4] == ["Zoë Ångström_007", "", "007", "", "", "5"]
    assert read_rows(tmp_path / "out/moodle.csv")[1]["ID number"] == "0123"


def test_gradescope_s_list_is_checked_against_the_files(tiny, run, tmp_path, capsys):
    files = {"submission_11/a.ipynb": filled(tiny), "submission_metadata.yml": METADATA.encode()}
    missing = submissions.find(write(tmp_path / "a", files))[1]
    assert missing.student == "Cy_0123" and "does not hold it" in missing.notes[0]
    assert missing.sender.time == datetime(2027, 3, 2, 1, 0, 1, tzinfo=UTC)
    for damaged in (b"a: [", b"- a", b"a:\n  :created_at: soon"):
        assert run("grade", files=files | {"submission_metadata.yml": damaged}) == 2
        assert "is not as Gradescope writes it" in capsys.readouterr().err


def test_a_student_cannot_hand_in_a_list_of_names(tiny, tmp_path):
    files = {"Al/submission_metadata.yml": METADATA.encode(), "Bo/a.ipynb": filled(tiny)}
    assert [found.student for found in submissions.find(write(tmp_path, files))] == ["Al", "Bo"]


def test_blackboard_s_time_counts_and_work_with_no_time_is_counted(tiny, run, tmp_path, capsys):
    files = {
        "Task_al_attempt_2027-03-01-23-59-59_a.ipynb": filled(tiny),
        "Task_al_attempt_2027-03-01-23-59-59.txt": b"Name: Al",
        "Task_bo_attempt_2027-03-02-00-00-00_a.ipynb": filled(tiny),
        "cy.ipynb": filled(tiny),
    }
    assert run("grade", "--due", "2027-03-01", files=files) == 0
    assert [row["status"] for row in read_rows(tmp_path / "out/grades.csv")] == ["ok", "late", "ok"]
    assert "no time for 1 of 3" in capsys.readouterr().out


def mark_ana(grades):
    rows = read_rows(grades)
    rows[0]["written:why"] = "3"
    write_rows(grades, rows)
    return rows


@pytest.mark.parametrize("name", ["grades.csv", "canvas.csv", "moodle.csv", "feedback/*"])
def test_export_names_an_open_file_and_changes_nothing(grades, run, hold, contents, capsys, name):
    out = grades.parent
    assert run("export") == 0
    (out / "moodle.csv").write_text("of a student who has left since")
    mark_ana(grades)
    before = contents(out)
    held = max(out.glob(name))
    with hold(held):
        assert run("export") == 2
    assert f"{held} is open in another program. Close it" in capsys.readouterr().err
    assert contents(out) == before


@pytest.mark.parametrize("name", ["grades.csv", "marking.html", "feedback/*"])
def test_grade_names_an_open_file_before_it_begins(tiny, grades, run, hold, contents, capsys, name):
    before = contents(grades.parent)
    held = max(grades.parent.glob(name))
    capsys.readouterr()
    with hold(held):
        assert run("grade", files={"di_4714_90004_a.ipynb": filled(tiny)}) == 2
    printed = capsys.readouterr()
    assert f"{held} is open in another program" in printed.err
    assert printed.out == ""
    assert contents(grades.parent) == before


@pytest.mark.parametrize("mishap", ["opened", "mistyped"])
def test_a_run_that_its_folder_cannot_take_is_kept_beside_it(
    tiny, grades, run, hold, contents, sources, monkeypatch, capsys, mishap
):
    rows = mark_ana(grades)
    during = {}
    with ExitStack() as spreadsheet:

        def grade_and_meddle(item, result, _):
            result.scores.update(item.tests)
            if mishap == "opened":
                spreadsheet.enter_context(hold(grades))
            else:
                write_rows(grades, [rows[0] | {"written:why": "three"}, *rows[1:]])
            during.update(contents(grades.parent))

        monkeypatch.setattr(grading, "_run", grade_and_meddle)
        assert run("grade", files={"di_4714_90004_a.ipynb": filled(tiny)}) == 2
    assert contents(grades.parent) == during
    (spare,) = grades.parent.parent.glob("out-*")
    printed = capsys.readouterr()
    assert str(spare) in printed.out
    assert str(grades) in printed.err
    saved = {row["student"]: row for row in read_rows(spare / "grades.csv")}
    assert saved.keys() == {"ana_4711", "bo_4712", "cy_4713", "di_4714"}
    assert saved["ana_4711"]["written:why"] == "3"
    assert main(["export", "1", "--source", str(sources), "--out", str(spare)]) == 0


def test_a_name_that_the_log_cannot_hold_is_still_legible(tiny, run, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run("grade", files={"Nguyễn Zoë.ipynb": filled(tiny)}) == 0
    assert "Nguyen Zoë" in sys.stdout.buffer.getvalue().decode("cp1252")
