"""Copy the built site to book/_build/public, with downloads that any notebook program can show.

The slides and the PDF read the chapters' MyST from the site's downloads. Colab and plain Jupyter
show its theorems as raw text, and a notebook that stands alone has no neighbours to link to. So in
the copy the downloads are plain Markdown, and their links lead to the site on GitHub Pages.
"""

import argparse
import os
import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

import build
import nbformat
from printed.pages import REFERENCE, numbers_on_site

DOWNLOADS = "_sources/notebooks"  # within a site
DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<kind>[\w:-]+)\} *(?P<argument>[^\n]*)\n"
    r"(?P<options>(?::\w+:[^\n]*\n)*)(?P<body>.*?)^(?P=fence)$",
    re.MULTILINE | re.DOTALL,
)
PAGE_LINK = re.compile(r"\]\((?:(?P<page>[\w./-]+)\.md|(?=#))(?P<anchor>#[^)\s]*)?\)")


def pages_address(repository: str) -> str:
    """Where GitHub Pages serves a repository's site. A custom domain is forwarded from there."""
    owner, name = repository.split("/")[-2:]
    host = f"{owner.lower()}.github.io"
    if name.lower() == host:
        return f"https://{host}/"
    return f"https://{host}/{name}/"


@dataclass
class Chapters:
    """The site's address, and the number and page of each statement and exercise, by its label."""

    address: str
    numbers: dict[str, str]
    pages: dict[str, str]

    @classmethod
    def on_site(cls, site: Path, address: str) -> "Chapters":
        chapters = cls(address, {}, {})
        for file in site.glob("notebooks/*.html"):
            page = file.relative_to(site).as_posix()
            numbers = numbers_on_site(site, [page])
            chapters.numbers |= numbers
            chapters.pages |= dict.fromkeys(numbers, page)
        return chapters

    def plain(self, text: str, chapter: str) -> str:
        """Text from a chapter such as "04_rate", in the Markdown that every Jupyter knows."""

        def link(match: re.Match[str]) -> str:
            page = posixpath.normpath(f"notebooks/{match['page'] or chapter}")
            return f"]({self.address}{page}.html{match['anchor'] or ''})"

        text = PAGE_LINK.sub(link, text)
        text = REFERENCE.sub(self._reference, text)
        return DIRECTIVE.sub(self._directive, text)

    def _reference(self, match: re.Match[str]) -> str:
        label = match["label"]
        if label not in self.numbers:
            raise SystemExit(f"{match[0]} names no statement or exercise on the site")
        text = match["text"] or self.numbers[label]
        return f"[{text}]({self.address}{self.pages[label]}#{label})"

    def _title(self, match: re.Match[str]) -> str:
        kind = match["kind"]
        argument = match["argument"]
        label = re.search(r":label: *(\S+)", match["options"])
        if kind == "admonition":
            return argument
        if kind == "solution":
            return f"Solution to {self.numbers[argument]}"
        if not label or label[1] not in self.numbers:
            raise SystemExit(f"publish.py has no plain form for {match[0].splitlines()[0]}")
        if argument:
            return f"{self.numbers[label[1]]} · {argument}"
        return self.numbers[label[1]]

    def _directive(self, match: re.Match[str]) -> str:
        """A box, as text between rules: a block quote's marks would enter its formulas."""
        title = self._title(match)
        body = match["body"].strip()
        if "dropdown" in match["options"]:
            return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>\n"
        return f"\n---\n\n**{title}**\n\n{body}\n\n---"


def fold_in_colab(cell: nbformat.NotebookNode) -> None:
    """Colab ignores Jupyter's mark for a folded cell. It folds a form, down to its title."""
    tags = cell.metadata.get("tags", [])
    if "hide-cell" in tags or "hide-input" in tags:
        title = "The solution's code" if "solution" in tags else "Folded code"
        cell.source = f"# @title {title}\n{cell.source}"
        cell.metadata["cellView"] = "form"


def make_plain(download: Path, chapters: Chapters) -> None:
    notebook = nbformat.read(download, as_version=4)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # not random, so that the branch's history shows real changes
        if cell.cell_type == "markdown":
            cell.source = chapters.plain(cell.source, download.stem)
        else:
            fold_in_colab(cell)
    notebook.metadata.pop("jupytext", None)
    nbformat.write(notebook, download)


def installs_from(download: Path, repository: str) -> bool:
    first = nbformat.read(download, as_version=4).cells[0]
    return re.search(rf'git\+{re.escape(repository)}[@"]', first.source) is not None


def copy_site(site: Path, public: Path, repository: str) -> None:
    if public.exists() and any(public.iterdir()) and not build.is_site(public):
        raise SystemExit(f"{public} holds files that are not a built site: choose another --out")
    chapters = Chapters.on_site(site, pages_address(repository))
    build.copy_site(site, public)
    for download in (public / DOWNLOADS).glob("*.ipynb"):
        make_plain(download, chapters)
    print(f"{public} is ready to be served at {chapters.address}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=build.ROOT / "book/_build", help="holds html/, and gets public/"
    )
    parser.add_argument(
        "--repository",
        type=build.github_address,
        default=os.environ.get("NSAGA_REPOSITORY", ""),
        help="the address on GitHub that the site was built with (default: $NSAGA_REPOSITORY)",
    )
    args = parser.parse_args()
    if not args.repository:
        parser.error("give the repository's address, in NSAGA_REPOSITORY or with --repository")
    site = args.out / "html"
    downloads = list((site / DOWNLOADS).glob("*.ipynb"))
    if not downloads or not all(installs_from(file, args.repository) for file in downloads):
        raise SystemExit(
            f"{site} holds no site for this repository. Build it with\n"
            f"    NSAGA_REPOSITORY={args.repository} make book pdf"
        )
    copy_site(site, args.out / "public", args.repository)


if __name__ == "__main__":
    main()
