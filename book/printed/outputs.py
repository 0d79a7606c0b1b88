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

from nsaga.experiments.plots import typeset

from . import tables

LINE_PIXELS = 900  # a figure this wide fills the line, and its labels are then about 7 points high
FRAME_LINE_PIXELS = 1000  # a control's frames are a little smaller, so that three fit on a page
SLIDER_FRAMES = 3
PLAYGROUND_SHARE = 0.85  # of the line's width
PLAYGROUND_EPOCHS = 15
PLAYGROUND_WINDOW = {"width": 760, "height": 800}
WITHOUT_DRAGGING = "caption => caption.innerHTML = caption.innerHTML.replace('Drag a point.', '')"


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


def captions(control: Tag) -> list[str]:
    """What stands above each frame: nothing, if the frames of a menu bear their own names."""
    label = control.select_one("label span").get_text()
    images = control.select("img")
    if control.input:
        return [f"{label} = {image['data-value']}" for image in images]
    if images[0]["alt"].startswith(images[0]["data-value"]):
        return ["" for _ in images]
    return [f"{label}: {image['data-value']}" for image in images]


def frames(control: Tag, folder: Path) -> str:
    """A few frames of a slider, or all of a menu's, since none of those lies between two others.

    They stand one below the other: side by side, their labels would be under 5 points high.
    """
    images = control.select("img")
    above = captions(control)
    chosen = range(len(images))
    if control.input:
        chosen = choose_frames(len(images), int(control.input["value"]), SLIDER_FRAMES)
    latex = []
    for k in chosen:
        png = base64.b64decode(images[k]["src"].partition(",")[2])
        share = shown_width(png, images[k].attrs) / FRAME_LINE_PIXELS
        latex.append(f"\\Frame{{{tables.escape(above[k])}}}{{{picture(png, share, folder)}}}")
    return centred("\n\n\\smallskip".join(latex))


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
        page.locator("figcaption").first.evaluate(WITHOUT_DRAGGING)
        png = page.locator("body").screenshot()
    caption = f"The playground after {PLAYGROUND_EPOCHS} epochs. On the website it runs."
    return figure(f"\\Frame{{{caption}}}{{{picture(png, PLAYGROUND_SHARE, folder)}}}")


def html_on_paper(html: str, folder: Path) -> str:
    """The HTML that the course's cells are known to show, or "" for any other."""
    soup = BeautifulSoup(html, "html.parser")
    control = soup.select_one(".nsaga-slider, .nsaga-menu")
    if control:
        return frames(control, folder)
    frame = soup.select_one(".nsaga-playground")
    if frame:
        return playground(frame, folder)
    return "\n\n".join(centred(tables.as_latex(table)) for table in soup.select("table"))


def centred(latex: str) -> str:
    return block("{raw} latex", f"\\begin{{center}}\n{latex}\n\\end{{center}}")


def figure(latex: str) -> str:
    return block("{raw} latex", f"\\Picture{{{latex}}}")


def printout(text: str) -> str:
    """What a cell printed, with its numbers written as in the prose."""
    return container("output", block("text", typeset(text)))


def on_paper(output: nbformat.NotebookNode, folder: Path) -> str:
    """One output of a cell, as MyST. Its pictures are saved in ``folder``."""
    if output.output_type == "stream":
        return printout(output.text)
    data = output.data
    if "image/png" in data:
        png = base64.b64decode(data["image/png"])
        width = shown_width(png, output.metadata.get("image/png", {}))
        return figure(picture(png, width / LINE_PIXELS, folder))
    if "text/latex" in data:
        return centred(f"\\adjustbox{{max width=\\linewidth}}{{{data['text/latex']}}}")
    if "text/markdown" in data:
        return data["text/markdown"]
    return html_on_paper(data.get("text/html", ""), folder) or printout(data["text/plain"])
