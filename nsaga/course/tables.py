"""Tables for a page: how their numbers are written, and the verdicts on the paper's claims."""

import math
from collections.abc import Iterator
from html import escape
from itertools import groupby

import pandas as pd

from ..experiments.plots import typeset

MARKS = {True: "✓", False: "✗", None: "?"}
_SHADES = {
    True: "",
    False: "background: #444; color: white",
    None: "background: #ccc; color: black",
}
_EDGE = "border-left: 1px solid #888;"
_HEADINGS = "reading", "data", "μ"
_SHORT = {"year-sample": "Year"}


def scientific(value: float, digits: int = 1) -> str:
    """A number with so many significant digits, such as 4×10⁻⁸. A missing one is a dash."""
    if math.isnan(value):
        return "–"
    return typeset(f"{value:.{digits - 1}e}")


def _cell(html: str, look: str = "", tag: str = "td", span: int = 1) -> str:
    look = f"padding: 0.3em 0.2em; text-align: center; {look}"
    return f'<{tag} colspan="{span}" style="{look}">{html}</{tag}>'


def _places(rows: pd.DataFrame) -> list[tuple[str, str, str]]:
    """The reading, data and μ of each column. Data that is not counted is in brackets."""
    places = []
    for row in rows.itertuples():
        data = _SHORT.get(row.data, row.data)
        mu = typeset(f"{row.mu:g}")
        places.append((row.reading, data if row.counted else f"({data})", mu))
    return places


def _edges(rows: pd.DataFrame) -> list[str]:
    """For each column, a line on its left if it is the first of its data set."""
    return ["" if again else _EDGE for again in rows.duplicated(["reading", "data"])]


def _head(rows: pd.DataFrame) -> Iterator[str]:
    """Three lines of headings, in which columns that agree so far share a cell."""
    edges = _edges(rows)
    for depth, heading in enumerate(_HEADINGS, start=1):
        line = _cell(heading, "text-align: right", "th")
        column = 0
        for place, alike in groupby(place[:depth] for place in _places(rows)):
            span = len(list(alike))
            line += _cell(escape(place[-1]), edges[column], "th", span)
            column += span
        yield f'<tr style="font-size: 0.8em">{line}</tr>'


def _marks(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    words = f"{escape(first['claim'])}: <b>{escape(first['verdict'])}</b>"
    line = _cell(words, "text-align: left; min-width: 12em")
    for met, edge in zip(rows["met"], _edges(rows), strict=True):
        line += _cell(MARKS[met], edge + _SHADES[met])
    return f'<tr style="border-top: 1px solid #888">{line}</tr>'


def _evidence(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    lines = [typeset(f"Criterion: {first['criterion']}.")]
    if first["where"]:
        lines[0] += f" It is {first['where']}."
    for row in rows.itertuples():
        numbers = typeset(f"μ = {row.mu:g}: {row.value}")
        lines.append(f"{MARKS[row.met]} {row.reading}, {row.data}, {numbers}")
    return f"<p><b>{escape(first['claim'])}.</b> {'<br>'.join(map(escape, lines))}</p>"


def verdicts(table: pd.DataFrame) -> None:
    """Show a table from ``claims.judge``: a row of marks a claim, and the numbers folded below."""
    from IPython.display import display

    counted_first = table.sort_values("counted", ascending=False, kind="stable")
    claims = [counted_first[counted_first["claim"] == claim] for claim in table["claim"].unique()]
    grid = "".join([*_head(claims[0]), *map(_marks, claims)])
    html = (
        f'<table style="border-collapse: collapse; font-size: 0.85em; width: 100%">{grid}</table>'
        "<details><summary>The criteria, and each factor with its interval</summary>"
        "<p>A ratio such as SAGA / SGD is one of suboptimalities.</p>"
        f"{''.join(map(_evidence, claims))}</details>"
    )
    plain = "\n".join(f"{rows['claim'].iloc[0]}: {rows['verdict'].iloc[0]}" for rows in claims)
    display({"text/html": html, "text/plain": plain}, raw=True)
