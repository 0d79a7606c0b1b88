"""Typeset the course as one book, book/_build/course.pdf, and offer it on the site.

The book is made of the chapters as the site's build executed them, so they are run only if the
site is missing or out of date. A dead reference, a missing glyph or a line that runs into the
margin fails the build.
"""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

from build import ROOT
from printed import outputs, pages

from nsaga._support import console, writing

SETTINGS = ROOT / "book/printed"
PACKAGES = "texlive-xetex texlive-fonts-recommended lmodern fonts-cmu fonts-dejavu"
ADVICE = (
    "On Debian or Ubuntu:\n"
    f"    sudo apt-get install --no-install-recommends {PACKAGES}\n"
    "Elsewhere, install TeX Live or MacTeX, and the fonts CMU Serif and DejaVu Sans."
)
DRAFTS = 2  # passes that only find the page numbers
FINAL_PASSES = 3  # one is enough, unless a page number in the text has moved a line
FAULT = re.compile(
    r"^(?:Overfull \\[hv]box|Missing character|LaTeX Warning: .*(?:undefined|multiply|Rerun)).*",
    re.MULTILINE,
)
NOT_INSTALLED = re.compile(r"File `.*\.(?:sty|cls)' not found|The font .* cannot be|not loadable")
OFFER = '<p class="nsaga-pdf"><a href="course.pdf">The course as one book, to print (PDF)</a></p>'


def require_programs() -> None:
    if not shutil.which("xelatex"):
        raise SystemExit(f"The PDF needs the program xelatex. {ADVICE}")
    if not outputs.find_browser():
        raise SystemExit(
            "The PDF needs Chromium or Google Chrome on the PATH, to picture the playground.\n"
            "On Debian:\n    sudo apt-get install chromium\n"
            f"Elsewhere:\n    {sys.executable} -m playwright install chromium"
        )


def is_current(site: Path, root: Path = ROOT) -> bool:
    """Whether the site has every chapter, and is newer than they and the library are."""
    printed = pages.printed_pages(root)
    if not all(pages.source_on_site(site, page).is_file() for page in printed):
        return False
    sources = [root / page for page in printed]
    sources += (root / "nsaga").rglob("*.py")
    sources += (root / "book/results").rglob("*.csv")
    built = (site / ".buildinfo").stat().st_mtime
    return all(source.stat().st_mtime <= built for source in sources)


def write_latex(source: Path, folder: Path) -> None:
    """Have Sphinx turn the pages in ``source`` into ``folder/course.tex``."""
    command = [sys.executable, "-m", "sphinx", "-b", "latex", "-q", "-W", "--keep-going"]
    if subprocess.run([*command, "-c", SETTINGS, source, folder]).returncode != 0:
        raise SystemExit("The PDF failed: see the warnings above.")


def run_xelatex(folder: Path, *options: str) -> str:
    """One pass over ``folder/course.tex``. Returns its log."""
    command = ["xelatex", "-interaction=batchmode", "-halt-on-error", *options, "course.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    log_file = folder / "course.log"
    log = log_file.read_text("utf8", errors="replace") if log_file.exists() else ""
    if done.returncode == 0:
        return log
    error = "\n".join(log.partition("\n!")[2].splitlines()[:12]) or done.stderr
    if NOT_INSTALLED.search(error):
        raise SystemExit(f"{error}\nThe PDF needs a TeX package or font that is missing. {ADVICE}")
    raise SystemExit(f"{error}\nxelatex failed: see {log_file}")


def typeset(folder: Path) -> list[str]:
    """Make ``folder/course.pdf``, and return the faults that TeX saw in it."""
    for _ in range(DRAFTS):
        run_xelatex(folder, "-no-pdf")
    for _ in range(FINAL_PASSES):
        log = run_xelatex(folder)
        if "Rerun to get cross-references" not in log:
            break
    return FAULT.findall(log)


def offer(book: Path, site: Path) -> None:
    """Put the book on the site and link it from the front page, which until then has no link."""
    html = (site / "index.html").read_text("utf8")
    if OFFER not in html:
        before, article, after = html.partition("<article")
        html = before + article + after.replace("</h1>", f"</h1>{OFFER}", 1)
    with writing.together(site) as new:
        shutil.copyfile(book, new / "course.pdf")
        (new / "index.html").write_text(html, "utf8")


def make(out: Path) -> None:
    """Write ``out/course.pdf`` from the site in ``out/html``. TeX's files stay in ``out/latex``."""
    site = out / "html"
    folder = out / "latex"
    writing.require_free([out / "course.pdf", site / "course.pdf", folder / "course.pdf"])
    if (folder / "source/index.md").exists():
        shutil.rmtree(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise SystemExit(f"{folder} holds files that are not the PDF's: choose another --out")
    pages.stage(ROOT, site, folder / "source")
    write_latex(folder / "source", folder)
    faults = typeset(folder)
    if faults:
        raise SystemExit("\n".join([*faults, f"{folder / 'course.pdf'} has the faults above."]))
    with writing.replacing(out / "course.pdf") as scratch:
        shutil.copyfile(folder / "course.pdf", scratch)
    offer(out / "course.pdf", site)
    console.say(f"The book is {out / 'course.pdf'}, and the site's front page links to it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=ROOT / "book/_build", help="holds html/, and gets course.pdf"
    )
    out = parser.parse_args().out.resolve()
    require_programs()
    if not is_current(out / "html"):
        print("The site is missing or out of date, so it is built first.", flush=True)
        done = subprocess.run([sys.executable, ROOT / "book/build.py", "--out", out])
        if done.returncode != 0:
            raise SystemExit(done.returncode)
    make(out)


if __name__ == "__main__":
    try:
        main()
    except writing.InUse as error:
        raise SystemExit(str(error)) from None
