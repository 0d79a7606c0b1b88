"""A table that a cell showed as HTML, in LaTeX."""

import re

from bs4 import Tag
from sphinx.util import texescape

from nsaga.experiments.plots import typeset

LONG_CELL = 36  # characters, beyond which a cell is set as a paragraph
FORMULA = re.compile(r"(\$[^$]+\$)")
MINUS = re.compile(r"(?<!\S)-(?=\d)")
WORDS = re.compile(r"[^\W\d]{2}")

texescape.init()


def plain_text(text: str) -> str:
    """Text with no formula as LaTeX, with its numbers written as in the prose."""
    text = MINUS.sub("−", typeset(text))
    return texescape.escape(text, "xelatex").replace("∞", r"\(\infty\)")


def escape(text: str) -> str:
    """Text as LaTeX. What stands between dollars is a formula, as on the site."""
    pieces = FORMULA.split(text)
    pieces[::2] = [plain_text(piece) for piece in pieces[::2]]
    return "".join(pieces)


def content(cell: Tag) -> str:
    latex = ""
    for piece in cell.children:
        text = escape(piece.get_text())
        latex += f"\\textbf{{{text}}}" if piece.name == "b" else text
    if len(cell.get_text()) > LONG_CELL:
        return f"\\LongCell{{{latex}}}"
    if "background" in cell.get("style", ""):
        return f"\\ShadedCell{{{latex}}}"
    return latex


def columns_of_words(rows: list[Tag]) -> set[int]:
    """The columns whose every entry begins with a word, counted from the right, from 1."""
    body = [reversed(row.find_all("td")) for row in rows if row.td]
    return {
        place
        for place, cells in enumerate(zip(*body, strict=False), start=1)
        if all(WORDS.match(typeset(cell.get_text())) for cell in cells)
    }


def line(row: Tag, covered: set[tuple[int, int]], number: int, words: set[int]) -> tuple[str, int]:
    """A row and its number of columns. ``covered`` has the places that taller cells take up."""
    cells = []
    column = 0
    entries = row.find_all(["th", "td"])
    for k, cell in enumerate(entries):
        while (number, column) in covered:
            cells.append("")
            column += 1
        covered.update((number + below, column) for below in range(1, int(cell.get("rowspan", 1))))
        span = int(cell.get("colspan", 1))
        is_label = column == 0 or (cell.name == "th" and row.td is not None)
        alignment = "l" if is_label or len(entries) - k in words else "r"
        if span > 1 or "text-align: center" in cell.get("style", ""):
            alignment = "l" if column == 0 else "c"
        if "border-left" in cell.get("style", ""):
            alignment = f"|{alignment}"
        cells.append(f"\\multicolumn{{{span}}}{{{alignment}}}{{{content(cell)}}}")
        column += span
    return " & ".join(cells) + r" \\", column


def as_latex(table: Tag) -> str:
    """The table, with a rule below its headings, shrunk if it is wider than the line."""
    rows = table.find_all("tr")
    covered: set[tuple[int, int]] = set()
    words = columns_of_words(rows)
    lines, widths = zip(*(line(row, covered, k, words) for k, row in enumerate(rows)), strict=True)
    headings = sum(row.td is None for row in rows)
    body = "\n".join([r"\toprule", *lines[:headings], r"\midrule", *lines[headings:]])
    return f"\\OutputTable{{{max(widths)}}}{{{body}\n\\bottomrule}}"
