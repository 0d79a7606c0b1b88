"""Find a figure, number, function or theorem in the executed chapters, by a name that lasts."""

import ast
import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")

EXPONENT = r"e[-+]?\d+|(?:×10)?⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+"  # as Python prints it, or as a book does
NUMBER = rf"(?<![\d.])([-−+]?\d+(?:,\d{{3}})*(?:\.\d+)?(?:{EXPONENT})?)(?!\.?\d)"
WILDCARDS = {"#": NUMBER, "...": ".*?", "_": r"\S+", "^": r"^\s*", "$": r"\s*$"}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
STATEMENT = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{prf:(?P<kind>\w+)\} *(?P<title>[^\n]*)\n"
    r"(?P<options>(?::\w+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence)$",
    re.MULTILINE | re.DOTALL,
)


class NotFound(Exception):
    """The chapters do not hold what a slide asks for, or hold it twice."""


class Theorem(NamedTuple):
    name: str  # such as "Lemma 3.1"
    title: str
    body: str


def only(found: Sequence[Item], what: str) -> Item:
    if len(found) != 1:
        raise NotFound(f"expected one {what}; found {len(found)}")
    return found[0]


def select(items: Sequence[Item], ranges: str | None) -> list[Item]:
    """The items that a text such as "1,3-5" names, counted from 1. With no text, all of them."""
    if ranges is None:
        return list(items)
    chosen: list[Item] = []
    for part in ranges.split(","):
        match = re.fullmatch(r" *([1-9]\d*)(?:-(\d+))? *", part)
        if not match:
            raise NotFound(f"expected ranges such as 1,3-5; got {ranges!r}")
        first = int(match[1])
        last = int(match[2] or first)
        if not first <= last <= len(items):
            raise NotFound(f"there are {len(items)} to choose from, and so no {part}")
        chosen += items[first - 1 : last]
    return chosen


@cache
def cells(folder: Path, chapter: str) -> list[dict]:
    """The cells of the chapter whose file name starts with a prefix such as "06b"."""
    files = list(folder.glob(f"{chapter}_*.ipynb"))
    file = only(files, f"executed chapter {chapter} in {folder}")
    return json.loads(file.read_text("utf8"))["cells"]


def code_cells(folder: Path, chapter: str) -> list[dict]:
    return [cell for cell in cells(folder, chapter) if cell["cell_type"] == "code"]


def shown(cell: dict, mime: str) -> list[str]:
    bundles = [output.get("data", {}) for output in cell["outputs"]]
    return ["".join(bundle[mime]) for bundle in bundles if mime in bundle]


def printed(cell: dict) -> list[str]:
    """The lines that a cell printed."""
    streams = [output for output in cell["outputs"] if output.get("name") == "stdout"]
    return "".join("".join(stream["text"]) for stream in streams).splitlines()


def is_control(html: str) -> bool:
    return html.startswith(('<div class="nsaga-slider"', '<div class="nsaga-menu"'))


def still(output: dict) -> str:
    """A figure as HTML, at the width that the notebook gives it."""
    png = "".join(output["data"]["image/png"]).strip()
    size = output.get("metadata", {}).get("image/png", {})
    width = f' width="{size["width"]}"' if "width" in size else ""
    return f'<img src="data:image/png;base64,{png}"{width}>'


def pictures(cell: dict) -> list[str]:
    """A cell's figures, and then its sliders and menus, as HTML."""
    stills = [still(output) for output in cell["outputs"] if "image/png" in output.get("data", {})]
    return stills + [html for html in shown(cell, "text/html") if is_control(html)]


def tables(cell: dict) -> list[str]:
    """A cell's tables in HTML, or else its Markdown."""
    found = [html for html in shown(cell, "text/html") if "<table" in html]
    return found or shown(cell, "text/markdown")


def outputs(folder: Path, name: str, kind: Callable[[dict], list[str]]) -> list[str]:
    """The outputs of one cell. Its name is a chapter and a piece of its code: "01 draw_floor"."""
    chapter, _, piece = name.partition(" ")
    found = [kind(cell) for cell in code_cells(folder, chapter) if piece in "".join(cell["source"])]
    what = f"cell of chapter {chapter} with {kind.__name__} output and the code {piece!r}"
    return only([items for items in found if items], what)


def function(folder: Path, name: str) -> list[str]:
    """The lines of a function, whose name follows its chapter's: "02 saga"."""
    chapter, _, wanted = name.partition(" ")
    found = []
    for cell in code_cells(folder, chapter):
        source = "".join(cell["source"])
        if f"def {wanted}(" not in source:
            continue
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef) and node.name == wanted:
                found.append(source.splitlines()[node.lineno - 1 : node.end_lineno])
    return only(found, f"function {wanted} in chapter {chapter}")


def _expression(pattern: str) -> str:
    """The regular expression for a pattern such as "^SVRG _ #$"."""
    expression = ""
    for part in re.split(r"(^\^|\$$|#|\.\.\.|(?<![^ ^])_(?![^ $])| +)", pattern):
        if part.isspace():
            expression += r"\s+"
        else:
            expression += WILDCARDS.get(part, re.escape(part))
    return expression


def number(folder: Path, name: str) -> str:
    """The number that stands for # in the one printed line that matches: "01 but V = #"."""
    chapter, _, pattern = name.partition(" ")
    if pattern.count("#") != 1:
        raise NotFound(f"expected one # in {name!r}, where the number stands")
    expression = re.compile(_expression(pattern))
    lines = [line for cell in code_cells(folder, chapter) for line in printed(cell)]
    found = [match[1] for match in map(expression.search, lines) if match]
    return only(found, f"line like {pattern!r} in what chapter {chapter} prints")


def typeset(text: str) -> str:
    """A printed number as a reader expects it: 2e-05 becomes 2 × 10⁻⁵."""
    digits, _, exponent = text.partition("e")
    digits = digits.replace("-", "−")
    if not exponent or int(exponent) == 0:
        return digits
    power = "10" + str(int(exponent)).translate(SUPERSCRIPTS)
    if digits == "1":
        return power
    return f"{digits}\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}{power}"


@cache
def theorems(folder: Path) -> dict[str, Theorem]:
    """Each labelled statement, numbered as on the site: by its kind, within its chapter."""
    found = {}
    for file in folder.glob("[0-9]*_*.ipynb"):
        chapter = file.name.partition("_")[0]
        prose = [cell for cell in cells(folder, chapter) if cell["cell_type"] == "markdown"]
        counts: Counter[str] = Counter()
        for match in STATEMENT.finditer("\n".join("".join(cell["source"]) for cell in prose)):
            kind = match["kind"].capitalize()
            counts[kind] += 1
            label = re.search(r":label: *(\S+)", match["options"])
            if label:
                name = f"{kind} {chapter.removeprefix('0')}.{counts[kind]}"
                found[label[1]] = Theorem(name, match["title"], match["body"].strip())
    return found


def theorem(folder: Path, label: str) -> Theorem:
    if label not in theorems(folder):
        raise NotFound(f"no chapter has a statement with the label {label}")
    return theorems(folder)[label]


def without_links(folder: Path, text: str) -> str:
    """A chapter's Markdown with its references as plain words, since a deck stands alone."""
    text = re.sub(r"\{(?:prf:)?ref\}`([^`<]+?)\s*<[^`]+>`", r"\1", text)
    text = re.sub(r"\{prf:ref\}`([^`]+)`", lambda match: theorem(folder, match[1]).name, text)
    return re.sub(r"\[([^\]]+)\]\([\w./-]+\.md(?:#[\w-]*)?\)", r"\1", text)
