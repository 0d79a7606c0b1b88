"""What a cell showed, as MyST for paper: a slider as a few frames, the playground as a picture."""

import base64
import hashlib
import io
import re
import shutil
from itertools import pairwise
from pathlib import Path

import nbformat
from bs4 import BeautifulSoup, Tag
from PIL import Image
from playwright.sync_api import sync_playwright

from . import tables

LINE_PIXELS = 900  # a figure this wide fills the line, and its labels are then about 7 points high
HALF_LINE_PIXELS = 720  # frames up to this width can still be read when two share a line
STACKED_LINE_PIXELS = 1100  # wider frames stand one below the other, a little smaller than figures
UNBROKEN_LINES = 15
PLAYGROUND_EPOCHS = 15
PLAYGROUND_WINDOW = {"width": 760, "height": 800}


def block(kind: str, text: str) -> str:
    """A fenced block, with a fence longer than any inside it."""
    longest = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest + 1)
    return f"{fence}{kind}\n{text.rstrip()}\n{fence}"


def container(name: str, text: str) -> str:
    """Text that course.sty sets in the environment ``sphinxclass`` + name."""
    return block(f"{{container}} {name}", f"\n{text}")


def shown_width(png: bytes, attributes: dict) -> int:
    """How wide the site shows a picture, which may hold more pixels than that."""
    return int(attributes.get("width") or Image.open(io.BytesIO(png)).width)


def picture(png: bytes, share: float, folder: Path) -> str:
    """Save a picture, and give the LaTeX that sets it at a share of the line's width."""
    name = f"{hashlib.sha256(png).hexdigest()[:16]}.png"
    (folder / name).write_bytes(png)
    return f"\\includegraphics[width={min(share, 1):.3f}\\linewidth]{{{folder.name}/{name}}}"


def choose_frames(count: int, start: int, wanted: int) -> list[int]:
    """The frame that the author starts on, both ends, and the middles of the widest gaps."""
    chosen = {start, 0, count - 1}
    while len(chosen) < min(wanted, count):
        left, right = max(pairwise(sorted(chosen)), key=lambda gap: gap[1] - gap[0])
        chosen.add((left + right) // 2)
    return sorted(chosen)


def frames(control: Tag, folder: Path) -> str:
    """A few frames of a slider, or all of a menu's, since none of those lies between two others."""
    label = control.select_one("label span").get_text()
    images = control.select("img")
    pngs = [base64.b64decode(image["src"].partition(",")[2]) for image in images]
    width = shown_width(pngs[0], images[0].attrs)
    in_pairs = width <= HALF_LINE_PIXELS
    chosen = range(len(images))
    relation = ": "
    if control.input:
        chosen = choose_frames(len(images), int(control.input["value"]), 4 if in_pairs else 3)
        relation = " = "
    share = 0.49 if in_pairs else min(width / STACKED_LINE_PIXELS, 1)
    latex = []
    for k in chosen:
        value = re.sub("^inf$", r"$\\infty$", images[k]["data-value"])
        caption = tables.escape(f"{label}{relation}{value}")
        latex.append(f"\\Frame{{{share:.3f}}}{{{caption}}}{{{picture(pngs[k], 1, folder)}}}")
    return "\n".join(latex)


def find_browser() -> str | None:
    """The Chromium on the PATH, or else Playwright's own."""
    for name in "chromium", "chromium-browser", "google-chrome":
        if shutil.which(name):
            return shutil.which(name)
    with sync_playwright() as playwright:
        return shutil.which(playwright.chromium.executable_path)


def playground(frame: Tag, folder: Path) -> str:
    """The playground at the chapter's settings, some epochs into its run."""
    program = find_browser()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport=PLAYGROUND_WINDOW, device_scale_factor=2, offline=True)
        page.set_content(frame["srcdoc"])
        for _ in range(PLAYGROUND_EPOCHS):
            page.click("#epoch")
        page.add_style_tag(content="nav button { display: none }")
        png = page.locator("body").screenshot()
    caption = f"The playground after {PLAYGROUND_EPOCHS} epochs. On the website it runs."
    return f"\\Frame{{0.8}}{{{caption}}}{{{picture(png, 1, folder)}}}"


def html_as_latex(html: str, folder: Path) -> str:
    """The HTML that the course's cells are known to show, or "" for any other."""
    soup = BeautifulSoup(html, "html.parser")
    control = soup.select_one(".nsaga-slider, .nsaga-menu")
    if control:
        return frames(control, folder)
    frame = soup.select_one(".nsaga-playground")
    if frame:
        return playground(frame, folder)
    return "\n\n".join(tables.as_latex(table) for table in soup.select("table"))


def centred(latex: str) -> str:
    return block("{raw} latex", f"\\begin{{center}}\n{latex}\n\\end{{center}}")


def printout(text: str) -> str:
    """What a cell printed. It is often a table, so a short one stays on one page."""
    lines = min(len(text.splitlines()), UNBROKEN_LINES)
    room = block("{raw} latex", f"\\Needspace{{{lines + 1}\\baselineskip}}")
    return container("output", f"{room}\n\n{block('text', text)}")


def on_paper(output: nbformat.NotebookNode, folder: Path) -> str:
    """One output of a cell, as MyST. Its pictures are saved in ``folder``."""
    if output.output_type == "stream":
        return printout(output.text)
    data = output.data
    if "image/png" in data:
        png = base64.b64decode(data["image/png"])
        width = shown_width(png, output.metadata.get("image/png", {}))
        return centred(picture(png, width / LINE_PIXELS, folder))
    if "text/latex" in data:
        return centred(f"\\adjustbox{{max width=\\linewidth}}{{{data['text/latex']}}}")
    if "text/markdown" in data:
        return data["text/markdown"]
    latex = html_as_latex(data.get("text/html", ""), folder)
    if latex:
        return centred(latex)
    return printout(data["text/plain"])
