"""Sphinx's settings for the PDF. The look of the pages is in course.sty."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.latex import LaTeXTranslator

import nsaga

SITE = yaml.safe_load((Path(__file__).parents[1] / "_config.yml").read_text("utf8"))
FIRST_SYMBOL = "\u2190"  # the arrows, after which the text's font has few characters
UNBROKEN_ROWS = 15  # a longer table may go on to the next page
COLUMN_CHARACTERS = 18, 60  # the least and the most room that such a table's column asks for
BEFORE_A_NUMBER = re.compile(
    r"\b([Cc]hapters?|Definition|Lemma|Proposition|Theorem|Corollary|Exercise|Figure)\s(?=\d)"
)

project = SITE["title"]
author = SITE["author"]
release = nsaga.__version__
extensions = ["myst_parser"]
myst_enable_extensions = SITE["parse"]["myst_enable_extensions"]
myst_heading_anchors = SITE["sphinx"]["config"]["myst_heading_anchors"]
pygments_style = "friendly"

latex_engine = "xelatex"
latex_documents = [("index", "course.tex", project, author, "manual")]
latex_additional_files = ["course.sty"]
latex_domain_indices = False
latex_table_style = ["booktabs"]
latex_elements = {
    "papersize": "a4paper",
    "pointsize": "11pt",
    "extraclassoptions": "oneside,openany",
    "babel": "",
    "fncychap": "",
    "fontpkg": "",
    "makeindex": "",
    "printindex": "",
    "fvset": r"\fvset{fontsize=\footnotesize}",
    "sphinxsetup": "hmargin=25mm, vmargin=26mm",
    "preamble": r"\usepackage{course}",
    "maketitle": r"\CourseTitle",
}


def column_shares(rows: list[nodes.row]) -> list[float]:
    """Each column's share of the line, by the length of its longest entry."""
    least, most = COLUMN_CHARACTERS
    widths = []
    for column in zip(*(row.children for row in rows), strict=True):
        longest = max(len(entry.astext()) for entry in column)
        widths.append(min(max(longest, least), most))
    return [width / sum(widths) for width in widths]


class Translator(LaTeXTranslator):
    def visit_table(self, node: nodes.Element) -> None:
        """Let a long table break between pages. One in a box cannot."""
        rows = list(node.findall(nodes.row))
        if len(rows) > UNBROKEN_ROWS and isinstance(node.parent, nodes.section):
            node["classes"].append("longtable")
            self.next_table_colspec = "".join(f"S{{{share:.4f}}}" for share in column_shares(rows))
        super().visit_table(node)

    def visit_reference(self, node: nodes.Element) -> None:
        """Give a link its page, unless it has a number to look for, as "chapter 3" has."""
        self.config.latex_show_pagerefs = not any(map(str.isdigit, node.astext()))
        super().visit_reference(node)
        if "#" not in node.get("refuri", "#"):  # a whole chapter, of which this page is the first
            self.context[-1] = re.sub(r"\)$", " onwards)", self.context[-1])

    def encode(self, text: str) -> str:
        """Keep "chapter 3" on one line."""
        return BEFORE_A_NUMBER.sub(r"\1~", super().encode(text))


def latex_role(name: str, raw: str, text: str, *context: Any) -> tuple[list, list]:
    return [nodes.raw(raw, text, format="latex")], []


def declare_symbols(app: Sphinx) -> None:
    """Tell course.sty of each symbol in the pages, so that it can look for it in other fonts."""
    text = "".join(page.read_text("utf8") for page in Path(app.srcdir).rglob("*.md"))
    for character in sorted(set(text)):
        if character >= FIRST_SYMBOL and unicodedata.category(character).startswith("S"):
            app.builder.context["preamble"] += f"\n\\Symbol{{{character}}}"


def setup(app: Sphinx) -> None:
    app.set_translator("latex", Translator)
    app.add_role("latex", latex_role)
    app.connect("builder-inited", declare_symbols)
