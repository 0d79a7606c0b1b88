"""What is printed can be read in any encoding."""

import ast
import io
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsaga._support import console

ENCODINGS = ["ascii", "cp1252", "cp437", "cp1251", "cp1253", "cp932", "gbk", "utf-8", "utf-16"]


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding)


@pytest.mark.parametrize(
    ("text", "encoding", "shown"),
    [
        ("εN-SAGA at μ = 0.1, γ₀/t", "cp1252", "epsN-SAGA at mu = 0.1, gamma0/t"),
        ("K = 4qL / (nμ) ≪ 1; R² and ε.", "cp932", "K = 4qL / (n mu) << 1; R^2 and eps."),
        ("εN-SAGA at μ = 0.1", "utf-8", "εN-SAGA at μ = 0.1"),
        ("μέγεθος και ε", "cp1253", "μέγεθος και eps"),
        ("Zoë Nguyễn of Łódź", "cp1252", "Zoë Nguyen of Lódz"),
        ("Größe in μg/m³", "ascii", "Grosse in ug/m3"),
        ("ΔT after β-blocker", "cp1252", "DeltaT after beta-blocker"),
        ("вес", "cp1251", "вес"),
        ("体重", "cp1252", r"\u4f53\u91cd"),
        ("a\udce9", "utf-8", r"a\udce9"),
    ],
)
def test_spellings(text, encoding, shown):
    assert console.legible(text, stream(encoding)) == shown


def test_columns_stay_in_line():
    table = "  SAGA              1.0  2\n  εN-SAGA, small ε  3.0  4\n  μ          5\n"
    wide = table.replace("  1.0", "       1.0").replace("  3.0", "       3.0")
    first, second, third = console.legible(wide, stream("ascii")).splitlines()
    assert first.index("1.0") == second.index("3.0")
    assert third == "  mu         5"
    assert "small eps 3.0" in console.legible(table, stream("ascii"))


@given(st.text(st.characters()), st.sampled_from(ENCODINGS))
def test_any_text_can_be_printed(text, encoding):
    shown = console.legible(text, stream(encoding))
    assert shown.encode(encoding).decode(encoding).count("\n") == text.count("\n")


@given(st.text(st.characters(max_codepoint=127)), st.sampled_from(ENCODINGS))
def test_plain_text_is_left_alone(text, encoding):
    assert console.legible(text, stream(encoding)) == text


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("value", ["Łódź.csv", ("μ", "R²"), "体重", "données  2.csv"])
def test_a_printed_line_of_python_keeps_its_meaning(monkeypatch, value, encoding):
    monkeypatch.setattr(sys, "stdout", stream(encoding))
    console.say(console.literal(value))
    assert ast.literal_eval(sys.stdout.buffer.getvalue().decode(encoding)) == value
