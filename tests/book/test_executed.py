"""How the slides find things in the executed chapters, on a chapter of two cells."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
executed = SimpleNamespace(**runpy.run_path(str(ROOT / "book/slides/executed.py")))

PRINTED = ["SAGA    8.2  -1.5\nq-SAGA", "  0.9  2e-05\n", "after 20,000 steps, V = 0.52.\n"]
PROSE = """```{prf:lemma} First
:label: lem-first

One.
```

```{prf:theorem}
:label: thm-only

By {prf:ref}`lem-second` and [chapter 1](01_start.md#here), {ref}`this <ex-1>` holds.
```

```{prf:lemma} Second
:label: lem-second

Two.
```"""


@pytest.fixture
def folder(tmp_path):
    streams = [{"name": "stdout", "text": [text]} for text in PRINTED]
    picture = {"data": {"image/png": "AAAA"}}
    cells = [
        {"cell_type": "markdown", "source": PROSE},
        {"cell_type": "code", "source": "def draw():\n    pass\n\ndraw()", "outputs": [picture]},
        {"cell_type": "code", "source": "draw()\nreport()", "outputs": [*streams, picture]},
    ]
    (tmp_path / "06b_rate.ipynb").write_text(json.dumps({"cells": cells}))
    return tmp_path


@pytest.mark.parametrize(
    ("pattern", "shown"),
    [
        ("^SAGA #", "8.2"),
        ("^SAGA _ #$", "−1.5"),
        ("q-SAGA ... #$", "2\xa0×\xa010⁻⁵"),
        ("after # steps", "20,000"),
        ("V = #", "0.52"),
    ],
)
def test_a_number_is_read_whole_from_its_line(folder, pattern, shown):
    assert executed.typeset(executed.number(folder, f"06b {pattern}")) == shown


@pytest.mark.parametrize("number", ["4.1×10⁻⁸", "5×10³", "10⁻⁶"])
def test_a_power_of_ten_is_read_whole(tmp_path, number):
    stream = {"name": "stdout", "text": [f"floor {number}\n"]}
    cell = {"cell_type": "code", "source": "report()", "outputs": [stream]}
    (tmp_path / "01_start.ipynb").write_text(json.dumps({"cells": [cell]}), "utf-8")
    assert executed.typeset(executed.number(tmp_path, "01 floor #")) == number


@pytest.mark.parametrize("name", ["06b SAGA #", "06b SVRG #", "06b ^SAGA #$", "06b V", "06 V = #"])
def test_a_number_that_is_missing_or_ambiguous_is_refused(folder, name):
    with pytest.raises(executed.NotFound, match="expected one"):
        executed.number(folder, name)


def test_a_cell_is_named_by_code_that_no_other_with_such_output_has(folder):
    assert len(executed.outputs(folder, "06b def draw", executed.pictures)) == 1
    assert len(executed.outputs(folder, "06b draw()", executed.printed)) == 3
    with pytest.raises(executed.NotFound, match="found 2"):
        executed.outputs(folder, "06b draw()", executed.pictures)
    assert executed.function(folder, "06b draw") == ["def draw():", "    pass"]


def test_a_theorem_has_its_number_and_no_links(folder):
    name, title, body = executed.theorem(folder, "thm-only")
    assert (name, title) == ("Theorem 6b.1", "")
    assert executed.without_links(folder, body) == "By Lemma 6b.2 and chapter 1, this holds."


def test_a_selection_must_lie_within_what_there_is():
    assert executed.select("abcde", "1,3-4") == ["a", "c", "d"]
    for ranges in "0", "4-6", "3-2", "x":
        with pytest.raises(executed.NotFound):
            executed.select("abcde", ranges)
