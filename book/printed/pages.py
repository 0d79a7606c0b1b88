"""Rewrite the site's pages for paper: plain MyST, with the solutions gathered at the back."""

import ast
import posixpath
import re
from dataclasses import dataclass, field
from pathlib import Path

import build
import hooks
import nbformat
import yaml
from bs4 import BeautifulSoup

from . import outputs
from .outputs import block, container

BESIDE_THE_CHAPTERS = "book/notation.md", "book/paper_map.md", "book/bibliography.md"
SOLUTIONS = "notebooks/solutions.md"  # beside the chapters, so that their links hold in it too
NUMBERED = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<kind>prf:\w+|exercise|solution)\} *(?P<argument>[^\n]*)\n"
    r"(?P<options>(?::\w+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence)$",
    re.MULTILINE | re.DOTALL,
)
REFERENCE = re.compile(r"\{(?:prf:|num)?ref\}`(?:(?P<text>[^`<]+?)\s*<)?(?P<label>[\w-]+)>?`")
LINK = re.compile(
    r"(?<![!\w])\[(?P<text>(?:[^\[\]]|\[\w*\])+)\]"  # the text may be `nsaga[course]`
    r"\((?P<path>(?:path:)?[\w./-]+)(?:#[^)\s]*)?\)"
)
WEB_LINK = re.compile(r"\[(?P<text>[^\[\]\d]+)\]\((?P<url>https?://[^)\s]+)\)")  # not arXiv or doi
DRAWING = re.compile(r"(?:plt\.\w+|ax\.\w+|draw_\w+|course\.(?:playground|slider|menu|verdicts))\(")


def printed_pages(root: Path) -> list[str]:
    """The chapters and what a reader looks up beside them. The manual stays on the site."""
    return [
        page
        for page in build.pages(root)
        if page.startswith("notebooks/") or page in BESIDE_THE_CHAPTERS
    ]


def source_on_site(site: Path, page: str) -> Path:
    """The site's copy of a page. A chapter's is the executed notebook."""
    source = site / "_sources" / page
    return source if page in BESIDE_THE_CHAPTERS else source.with_suffix(".ipynb")


def title_of(text: str) -> str:
    return re.search(r"^# (.*)", text, re.MULTILINE)[1]


def numbers_on_site(site: Path, pages: list[str]) -> dict[str, str]:
    """What the site calls each statement and exercise, such as "Lemma 3.1", by its label."""
    numbers = {}
    for page in pages:
        html = (site / page).with_suffix(".html").read_text("utf8")
        for box in BeautifulSoup(html, "html.parser").select("div.proof[id], div.exercise[id]"):
            numbers[box["id"]] = box.select_one(".caption-number").get_text().strip()
    return numbers


def without_drawing(code: str) -> str:
    """A cell's code, less the statements that only draw."""
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's own syntax, such as %time
        return code
    lines = code.splitlines()
    for statement in reversed(statements):
        if isinstance(statement, ast.Expr) and DRAWING.match(ast.unparse(statement)):
            del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip()


@dataclass
class Page:
    """One page on its way to paper. It collects its text and, apart from that, its solutions."""

    path: str
    printed: list[str]
    numbers: dict[str, str]
    folder: Path
    text: list[str] = field(default_factory=list)
    solutions: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    is_for_computer: bool = False  # of the exercise that was solved last

    def add_prose(self, text: str) -> None:
        text = LINK.sub(self._link, text)
        text = WEB_LINK.sub(r"\g<text> (<\g<url>>)", text)
        text = REFERENCE.sub(self._reference, text)
        self.text.append(NUMBERED.sub(self._numbered, text))

    def add_code(self, cell: nbformat.NotebookNode) -> None:
        """Print what the site shows unfolded, and the code that solves a computer exercise."""
        tags = set(cell.metadata.get("tags", []))
        is_solution = "solution" in tags
        if is_solution and not self.is_for_computer:
            return
        if not is_solution and tags & {"hide-cell", "remove-cell"}:
            return
        place = self.solutions if is_solution else self.text
        code = without_drawing(cell.source)
        if code and not tags & {"hide-input", "remove-input"}:
            place.append(block("python", code))
        place += [
            outputs.on_paper(output, self.folder) for output in hooks.merge_streams(cell.outputs)
        ]

    def _link(self, match: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(self.path), match["path"]))
        if target in self.printed:
            return match[0]
        if not target.endswith(".md"):
            return f"{match['text']} (on the website)"
        title = title_of((build.ROOT / target).read_text("utf8"))
        return f"{match['text']} (see *{title}* on the website)"

    def _reference(self, match: re.Match[str]) -> str:
        """Nobody can click on paper, so a reference always gives the number."""
        label = match["label"]
        if label not in self.numbers:
            return match[0]
        link = f"{{ref}}`{self.numbers[label]} <{label}>`"
        if not match["text"] or match["text"].lower() == "an exercise":
            return link
        return f"{match['text']} ({link})"

    def _numbered(self, match: re.Match[str]) -> str:
        if match["kind"] == "solution":
            self._add_solution(match["argument"], match["body"])
            return ""
        option = re.search(r":label: *(\S+)", match["options"])
        if not option:
            raise SystemExit(f"{self.path}: {match[0].splitlines()[0]} needs a :label:")
        label = option[1]
        self.titles[label] = match["argument"]
        heading = f"({label})=\n**{self.numbers[label]}**"
        if match["argument"]:
            heading += f" · {match['argument']}"
        if match["kind"] == "exercise":
            heading += f"{{latex}}`\\SolutionIsOn{{{label}}}`"
            return container("exercise", f"{heading}\n\n{match['body']}")
        return container("statement", f"{heading}{{latex}}`\\KeepWithNext`\n\n{match['body']}")

    def _add_solution(self, label: str, body: str) -> None:
        title = self.titles[label]
        self.is_for_computer = "computer" in title
        heading = f"**Solution to {{ref}}`{self.numbers[label]} <{label}>`** · {title}"
        heading += f"{{latex}}`\\SolutionOf{{{label}}}`"
        self.solutions.append(container("exercise", f"{heading}\n\n{body}"))

    def read(self, source: Path) -> None:
        if source.suffix == ".md":
            self.add_prose(source.read_text("utf8"))
            return
        cells = nbformat.read(source, as_version=4).cells
        if cells[0].cell_type == "code":  # it installs nsaga on Colab
            del cells[0]
        for cell in cells:
            if cell.cell_type == "markdown":
                self.add_prose(cell.source)
            elif cell.cell_type == "code":
                if cell.source and not cell.execution_count:
                    raise SystemExit(f"The site's {self.path} was not run in full: run make book")
                self.add_code(cell)


def contents(root: Path, printed: list[str]) -> str:
    """The page that gathers the others, in the parts of the site's table of contents."""
    toc = yaml.safe_load((root / "book/_toc.yml").read_text("utf8"))
    parts = {}
    for part in toc["parts"]:
        listed = [f"{chapter['file']}.md" for chapter in part["chapters"]]
        parts[part["caption"]] = [page for page in listed if page in printed]
    parts["At the back"] = [SOLUTIONS]
    text = ["# The course"]
    for caption, members in parts.items():
        if members:
            text.append(block("{raw} latex", f"\\CoursePart{{{caption}}}"))
            text.append(block("{toctree}", "\n".join(members)))
    return "\n\n".join(text)


def stage(root: Path, site: Path, folder: Path) -> None:
    """Write the book's pages and pictures into ``folder``, from the site that has been built."""
    printed = printed_pages(root)
    numbers = numbers_on_site(site, printed)
    folder.mkdir(parents=True)
    (folder / "index.md").write_text(contents(root, printed), "utf8")
    solutions = ["# Solutions to the exercises"]
    for path in printed:
        page = Page(path, printed, numbers, folder)
        page.read(source_on_site(site, path))
        text = "\n\n".join(page.text)
        build.stage_page(root, path, text, folder)
        if page.solutions:
            solutions += [f"## {title_of(text)}", *page.solutions]
    build.stage_page(root, SOLUTIONS, "\n\n".join(solutions), folder)
