"""A Sphinx extension: the directives that quote the executed chapters on a slide."""

import re
from pathlib import Path
from typing import Any

import executed
from bs4 import BeautifulSoup, Tag
from docutils import nodes
from docutils.parsers.rst import directives
from layout import SlideDirective, html_box
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole

logger = logging.getLogger(__name__)


class Quotation(SlideDirective):
    """Its argument names something in the chapters. If that is missing, the build fails."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        try:
            return [self.quote(Path(self.config.executed_chapters), self.arguments[0])]
        except executed.NotFound as error:
            raise self.error(str(error)) from error

    def quote(self, folder: Path, name: str) -> nodes.Node:
        raise NotImplementedError


def frame_of(control: Tag, value: str) -> Tag:
    frames = control.find_all("img")
    values = ", ".join(frame["data-value"] for frame in frames)
    found = [frame for frame in frames if frame["data-value"] == value]
    return executed.only(found, f"frame {value!r} among {values}")


def start_at(control: Tag, value: str) -> None:
    """Set a slider or a menu to one of its values."""
    first = frame_of(control, value)
    for position, frame in enumerate(control.find_all("img")):
        if frame is not first:
            frame["style"] = "display: none"
            continue
        frame["style"] = "display: block"
        if control.select_one("select"):
            control.find_all("option")[position]["selected"] = ""
        else:
            control.input["value"] = str(position)
            control.input["aria-valuetext"] = value
            control.output.string = value


class Figure(Quotation):
    option_spec = {
        "frame": directives.unchanged_required,
        "start": directives.unchanged_required,
        "index": directives.nonnegative_int,
    }

    def quote(self, folder: Path, name: str) -> nodes.Node:
        pictures = executed.outputs(folder, name, executed.pictures)
        (html,) = executed.select(pictures, str(self.options.get("index", 0) + 1))
        picture = BeautifulSoup(html, "html.parser")
        if ("frame" in self.options or "start" in self.options) and not executed.is_control(html):
            raise self.error(f"{name} is no slider or menu, and so has no frames")
        if "start" in self.options:
            start_at(picture, self.options["start"])
        for image in picture.find_all("img"):
            image["alt"] = f"{self.description()} {image.get('alt', '')}".strip()
        if "frame" in self.options:
            picture = frame_of(picture, self.options["frame"])
            del picture["style"]
        return html_box(str(picture), "picture")


class Output(Quotation):
    option_spec = {"lines": directives.unchanged_required}

    def quote(self, folder: Path, name: str) -> nodes.Node:
        lines = executed.outputs(folder, name, executed.printed)
        chosen = executed.select(lines, self.options.get("lines"))
        pre = Tag(name="pre", attrs={"style": f"--columns: {max(map(len, chosen))}"})
        pre.string = "\n".join(chosen)
        return html_box(str(pre), "printed")


class Code(Quotation):
    option_spec = {"lines": directives.unchanged_required}

    def quote(self, folder: Path, name: str) -> nodes.Node:
        lines = executed.select(executed.function(folder, name), self.options.get("lines"))
        html = highlight("\n".join(lines), PythonLexer(), HtmlFormatter(noclasses=True))
        return html_box(html, "source")


def keep(elements: list[Tag], ranges: str | None) -> None:
    """Remove from the page all elements but the chosen ones."""
    chosen = executed.select(range(len(elements)), ranges)
    for position, element in enumerate(elements):
        if position not in chosen:
            element.decompose()


def keep_columns(rows: list[Tag], ranges: str) -> None:
    """The same for a table's columns, of which a cell may span several."""
    for row in rows:
        cells = row.find_all(["th", "td"])
        owners = [k for k, cell in enumerate(cells) for _ in range(int(cell.get("colspan", 1)))]
        chosen = executed.select(owners, ranges)
        for k, cell in enumerate(cells):
            cell["colspan"] = str(chosen.count(k))
            if k not in chosen:
                cell.decompose()


class Table(Quotation):
    option_spec = {"rows": directives.unchanged_required, "columns": directives.unchanged_required}

    def quote(self, folder: Path, name: str) -> nodes.Node:
        text = executed.only(executed.outputs(folder, name, executed.tables), f"table in {name}")
        if "<table" not in text:
            if self.options:
                raise self.error(f"{name} shows Markdown, whose rows and columns cannot be chosen")
            return self.box("table", executed.without_links(folder, text))
        table = BeautifulSoup(text, "html.parser").table
        keep([row for row in table.find_all("tr") if row.td], self.options.get("rows"))
        if "columns" in self.options:
            keep_columns(table.find_all("tr"), self.options["columns"])
        return html_box(str(table), "table")


class Theorem(Quotation):
    option_spec = {"blocks": directives.unchanged_required}

    def quote(self, folder: Path, name: str) -> nodes.Node:
        theorem = executed.theorem(folder, name)
        blocks = re.split(r"\n\s*\n", theorem.body)
        chosen = executed.select(blocks, self.options.get("blocks"))
        heading = f"**{theorem.name}**"
        if theorem.title:
            heading += f" · {theorem.title}"
        if len(chosen) < len(blocks):
            heading += ", in part"
        return self.box("theorem", executed.without_links(folder, "\n\n".join([heading, *chosen])))


class Number(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        try:
            text = executed.number(Path(self.config.executed_chapters), self.text)
        except executed.NotFound as error:
            logger.warning(str(error), location=self.get_location())
            return [nodes.Text("?")], []
        return [nodes.Text(executed.typeset(text))], []


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("executed_chapters", "", "env")
    app.add_directive("chapter-figure", Figure)
    app.add_directive("chapter-output", Output)
    app.add_directive("chapter-code", Code)
    app.add_directive("chapter-table", Table)
    app.add_directive("chapter-theorem", Theorem)
    app.add_role("number", Number())
    return {"parallel_read_safe": True}
