"""Build the site into book/_build/html, running every notebook. Any warning fails the build.

The slides are then made from the executed notebooks. Name some pages to preview only those, with
no slides: the others shrink to their headings, so that links to them are still checked.
"""

import argparse
import os
import posixpath
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

import yaml
from markdown_it import MarkdownIt
from mdit_py_plugins.front_matter import front_matter_plugin

from nsaga._support import console, writing

ROOT = Path(__file__).resolve().parents[1]
FRONT_PAGE = "book/index.md"
PRIVATE = "notebooks/assignments/"  # holds the solutions and the hidden tests
# Code is matched first, so that what only looks like a link inside it is left alone.
LINK = re.compile(
    r"(?P<code>^```+(?:\{code-cell\}|\w)[^\n]*\n.*?^```+$|(?<!`)`[^`\n]+`)"
    r"|\]\((?P<path>[\w./-]+)(?P<anchor>#[^)\s]*)?\)",
    re.MULTILINE | re.DOTALL,
)
DOWNLOAD_LINK = re.compile(r'<a href="\.\./downloads/[^>]*>(?P<text>.*?)</a>')
SYLLABUS_ROW = re.compile(r"^\| (?P<week>\d)\. [^|]+\|(?P<chapters>[^|]+)\|", re.MULTILINE)


def pages(root: Path) -> list[str]:
    """The pages in the table of contents, as paths from the root of the repository."""
    toc = yaml.safe_load((root / "book/_toc.yml").read_text("utf8"))
    found = [FRONT_PAGE]
    for part in toc["parts"]:
        found += [f"{chapter['file']}.md" for chapter in part["chapters"]]
    return found


def staged(path: str) -> str:
    """Where a file stands on the site: as in the repository, but for the front page."""
    return "index.md" if path == FRONT_PAGE else path


def outline(text: str) -> str:
    """A page cut down to its headings."""
    tokens = MarkdownIt().use(front_matter_plugin).parse(text)
    sections = []
    for token, following in pairwise(tokens):
        if token.type == "heading_open" and token.level == 0 and token.markup.startswith("#"):
            sections.append(f"{token.markup} {following.content}\n\nNot in this preview.\n\n")
    return "".join(sections)


def stage_page(root: Path, page: str, text: str, folder: Path) -> None:
    """Write a page into ``folder``, with the files it links to, which become downloads."""
    home = posixpath.dirname(staged(page)) or "."

    def relink(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), match["path"]))
        if f"{target}/".startswith((PRIVATE, "../", "/")):
            raise SystemExit(f"{page} links to {target}, which must not be published")
        link = posixpath.relpath(staged(target), home)
        if target.endswith(".md"):
            return f"]({link}{match['anchor'] or ''})"
        if (root / target).is_file():
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(root / target, folder / target)
        if target.endswith(".ipynb"):
            return f"](path:{link})"  # a download, which MyST would otherwise take for a page
        return f"]({link})"

    (folder / home).mkdir(parents=True, exist_ok=True)
    (folder / staged(page)).write_text(LINK.sub(relink, text), "utf8")


def stage(root: Path, folder: Path, only: Collection[str] = (), downloads: bool = True) -> None:
    """Copy what the site is made of into ``folder``. Copies, unlike links, work on Windows."""
    wanted = only or pages(root)
    missing = [page for page in wanted if not (root / page).is_file()]
    if missing:
        raise SystemExit(f"book/_toc.yml lists pages that do not exist: {', '.join(missing)}")
    shutil.copytree(root / "book/_static", folder / "_static")
    for name in "_config.yml", "_toc.yml", "hooks.py":
        shutil.copyfile(root / "book" / name, folder / name)
    for page in pages(root):
        text = (root / page).read_text("utf8") if (root / page).is_file() else ""
        if page not in wanted:
            text = outline(text) or f"# {Path(page).stem}\n"
        if not downloads:
            text = DOWNLOAD_LINK.sub(r"\g<text>", text)
        stage_page(root, page, text, folder)


def release_assignments(sources: Path, folder: Path) -> None:
    """Write the students' notebooks into ``folder``."""
    command = [sys.executable, "-m", "teaching", "release", "--out", folder, "--source", sources]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL)
    if done.returncode != 0:
        raise SystemExit("the students' notebooks could not be made")


def lectures(root: Path) -> dict[str, list[str]]:
    """The chapters of each week that has a deck, from the syllabus: {"1": ["1", "2"], ...}."""
    guide = (root / "book/instructors.md").read_text("utf8")
    found = {}
    for row in SYLLABUS_ROW.finditer(guide):
        if (root / f"book/slides/week{row['week']}.md").is_file():
            found[row["week"]] = re.findall(r"\b\d+[a-z]?\b", row["chapters"])
    return found


def build_decks(site: Path) -> bool:
    """Add the slides to a built site, and say whether that went without a warning."""
    script = ROOT / "book/slides/decks.py"
    command = [sys.executable, script, "--site", site, "--out", site / "slides"]
    return subprocess.run(command, stdout=subprocess.DEVNULL).returncode == 0


def run_sphinx(source: Path, built: Path, settings: dict[str, object], quiet: bool) -> bool:
    """Build the staged pages, and say whether that went without a warning."""
    # On first use Matplotlib announces its font cache, which in a chapter would be a warning.
    import matplotlib.font_manager  # noqa: F401
    from jupyter_book.sphinx import build_sphinx

    status = build_sphinx(
        source,
        built,
        noconfig=True,
        path_config=source / "_config.yml",
        confoverrides=settings,
        warningiserror=True,
        keep_going=True,
        quiet=quiet,
    )
    return status == 0


def is_site(folder: Path) -> bool:
    return (folder / ".buildinfo").exists()


def copy_site(built: Path, site: Path) -> None:
    """Replace the files of the site. If one of them is open in a program, all stay as they are."""
    earlier = [path.relative_to(site) for path in site.rglob("*") if path.is_file()]
    with writing.together(site, outdated=earlier) as new:
        shutil.copytree(built, new, dirs_exist_ok=True)


def publish(built: Path, site: Path) -> None:
    copy_site(built, site)
    console.say(f"The site is in {site}. Open index.html there.")


def build(
    out: Path,
    only: Collection[str],
    cache: bool,
    sources: Path = ROOT / PRIVATE,
    repository: str = "",
    commit: str = "",
) -> bool:
    """Build the site into ``out/html``, and say whether that went without a warning."""
    site = out / "html"
    if site.exists() and any(site.iterdir()) and not is_site(site):
        raise SystemExit(f"{site} holds files that are not a built site: choose another --out")
    writing.require_free(site.rglob("*"))  # before the long work
    settings: dict[str, object] = {
        "external_toc_path": "_toc.yml",
        "latex_individualpages": False,
        "repository_address": repository,
        "repository_commit": commit,
        "lectures": {} if only else lectures(ROOT),
    }
    if cache:
        settings["nb_execution_mode"] = "cache"
        settings["nb_execution_cache_path"] = str(out / "cache")
    downloads = any(sources.glob("*.md"))
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch).resolve() / "source"
        built = Path(scratch).resolve() / "html"
        stage(ROOT, source, only, downloads)
        if not downloads:
            print(f"{sources} holds no assignments, so the site offers none to download.")
        elif not only or "book/assignments.md" in only:
            release_assignments(sources, source / "downloads")
            shutil.copytree(source / "downloads", built / "downloads")
        clean = run_sphinx(source, built, settings, quiet=bool(only))
        if is_site(built):
            if not only:
                clean = build_decks(built) and clean
            publish(built, site)
    return clean


def github_address(text: str) -> str:
    """The repository's address, which goes into links and into a command, without ``.git``."""
    address = text.removesuffix("/").removesuffix(".git")
    if text and not re.fullmatch(r"https://github\.com/[\w-]+/[\w.-]+", address, re.ASCII):
        raise argparse.ArgumentTypeError(f"expected https://github.com/OWNER/NAME; got {text!r}")
    return address


def commit_hash(text: str) -> str:
    """A commit's whole hash, which also goes into a command."""
    if text and not re.fullmatch(r"[0-9a-f]{40}", text):
        raise argparse.ArgumentTypeError(f"expected a commit's 40 characters; got {text!r}")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", help="pages to preview, such as 04_rate or notation")
    parser.add_argument("--out", type=Path, default=ROOT / "book/_build", help="gets html/")
    parser.add_argument(
        "--cache",
        action="store_true",
        help="reuse a notebook's outputs while its code is the same; misses changes to nsaga",
    )
    parser.add_argument("--assignments", type=Path, help=f"their sources (default: {PRIVATE})")
    parser.add_argument(
        "--repository",
        type=github_address,
        default=os.environ.get("NSAGA_REPOSITORY", ""),
        help="the address on GitHub, which gives each chapter Colab and Binder buttons and a first"
        " cell that installs nsaga (default: $NSAGA_REPOSITORY)",
    )
    parser.add_argument(
        "--commit",
        type=commit_hash,
        default=os.environ.get("NSAGA_COMMIT", ""),
        help="the commit that this cell installs (default: $NSAGA_COMMIT, or else the newest)",
    )
    args = parser.parse_args()
    if args.assignments and not any(args.assignments.glob("*.md")):
        parser.error(f"{args.assignments} holds no assignment sources (*.md)")
    known = {Path(page).stem: page for page in pages(ROOT)}
    unknown = [name for name in args.pages if Path(name).stem not in known]
    if unknown:
        parser.error(f"not in book/_toc.yml: {', '.join(unknown)}. Choose from {', '.join(known)}")
    only = [known[Path(name).stem] for name in args.pages]
    sources = (args.assignments or ROOT / PRIVATE).resolve()
    if not build(args.out.resolve(), only, args.cache, sources, args.repository, args.commit):
        raise SystemExit("The build failed: see the warnings above.")


if __name__ == "__main__":
    try:
        main()
    except writing.InUse as error:
        raise SystemExit(str(error)) from None
