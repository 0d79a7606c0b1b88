"""What is wrong on the pages of a PDF, judged from the file alone."""

import re
import shutil
import subprocess
import tempfile
import zlib
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image
from scipy import ndimage
from visitor import RAW_LATEX

DOTS_PER_INCH = 40
SIDE_MARGIN = 23 / 210  # of the width: 25 mm, less 2 for the shading around code
FOOT_MARGIN = 12 / 297  # of the height: what lies below the page number
HEAD_MARGIN = 22 / 297  # of the height: what holds the running head, which no chapter's start has
TEXT_ENDS = 274 / 297  # of the height
LARGEST_GAP = 0.3  # of the height, at the foot of a page that does not end a chapter
INK = 230  # darker than this; the shading of code is lighter
SHADE = 245
HEADING_COLOUR = "#1f3e6d"
HEADING_SIZE = 18  # in Poppler's pixels, and above the size of a link, which has the same colour
PYTHON_NUMBER = re.compile(r"\de(?:-0|\+\d)\d\b")  # as Python prints 4e-08, and nobody types it


def poppler(program, *arguments):
    assert shutil.which(program), f"these tests need {program}: apt-get install poppler-utils"
    return subprocess.run([program, *arguments], capture_output=True, check=True).stdout


def page_texts(book):
    """The words of each page, with single spaces between them."""
    pages = poppler("pdftotext", "-raw", book, "-").decode().split("\f")[:-1]
    return [" ".join(page.replace("-\n", "").split()) for page in pages]


def page_pictures(book):
    """Each page in shades of grey, by its number."""
    pictures = {}
    with tempfile.TemporaryDirectory() as folder:
        poppler("pdftoppm", "-gray", "-r", str(DOTS_PER_INCH), book, f"{folder}/page")
        for number, file in enumerate(sorted(Path(folder).iterdir()), start=1):
            with Image.open(file) as picture:
                pictures[number] = np.asarray(picture)
    return pictures


def in_the_margin(page):
    """Whether a margin has ink, be it of text, a table or a picture."""
    ink = page < INK
    height, width = ink.shape
    side = int(SIDE_MARGIN * width)
    foot = int(FOOT_MARGIN * height)
    return ink[:, :side].any() or ink[:, -side:].any() or ink[-foot:].any()


def has_an_empty_strip(page):
    """Whether some band of the code's shading holds no code."""
    shaded = (page == SHADE).mean(axis=1) > 0.2
    inked = (page < INK).any(axis=1)
    bands, count = ndimage.label(shaded | inked)
    return any(not inked[bands == band].any() for band in range(1, count + 1))


def half_empty(pictures):
    """The pages that stop early, although their chapter goes on."""
    found = []
    for (number, page), (_, following) in pairwise(pictures.items()):
        height = len(page)
        goes_on = (following[: int(HEAD_MARGIN * height)] < INK).any()
        foot = page[int((TEXT_ENDS - LARGEST_GAP) * height) : int(TEXT_ENDS * height)]
        if goes_on and not (foot < INK).any():
            found.append(number)
    return found


def lacking_a_glyph(book):
    """The fonts whose glyph 0, the empty box, is in use. Poppler's text leaves that glyph out."""
    found = []
    for stream in re.findall(
        rb"/FlateDecode[^\n]*\nstream\n(.*?)endstream", book.read_bytes(), re.S
    ):
        content = zlib.decompress(stream)
        font = re.search(rb"/CMapName /\w+\+(\S+)-UTF16", content)
        if font and b"\n<0000> <0000>" in content:
            found.append(font[1].decode())
    return found


def layout(book):
    """Each piece of text with its place and its font."""
    xml = poppler("pdftohtml", "-xml", "-i", "-stdout", "-q", book).decode(errors="replace")
    # XML forbids the codes that big brackets and missing glyphs have.
    return ElementTree.fromstring(re.sub("[\x00-\x08\x0b-\x1f\uffff]", "", xml))


def stranded_headings(document):
    """The pages on which nothing follows the last heading but the page number."""
    headings = {
        font.get("id")
        for font in document.iter("fontspec")
        if font.get("color") == HEADING_COLOUR and int(font.get("size")) >= HEADING_SIZE
    }
    found = []
    for page in document.iter("page"):
        end = TEXT_ENDS * int(page.get("height"))
        body = [text for text in page.iter("text") if int(text.get("top")) < end]
        if body and body[-1].get("font") in headings:
            found.append(int(page.get("number")))
    return found


def raw_tex(document):
    """The pages with markup in place of a formula or a reference. Code may hold anything."""
    code = {font.get("id") for font in document.iter("fontspec") if "Mono" in font.get("family")}
    found = []
    for page in document.iter("page"):
        prose = [text for text in page.iter("text") if text.get("font") not in code]
        words = " ".join("".join(text.itertext()) for text in prose)
        if RAW_LATEX.search(words) or re.search(r"\*\*|\]\(|\{\w+:\w+\}|```", words):
            found.append(int(page.get("number")))
    return found


def faults(book):
    """For each kind of fault that the book has, the pages or the fonts that have it."""
    texts = dict(enumerate(page_texts(book), start=1))
    pictures = page_pictures(book)
    document = layout(book)
    found = {
        "in the margin": [number for number, page in pictures.items() if in_the_margin(page)],
        "empty strip": [number for number, page in pictures.items() if has_an_empty_strip(page)],
        "half empty": half_empty(pictures),
        "stranded heading": stranded_headings(document),
        "Python's number": [number for number, text in texts.items() if PYTHON_NUMBER.search(text)],
        "missing glyph": lacking_a_glyph(book),
        "raw TeX": raw_tex(document),
        "dead reference": [number for number, text in texts.items() if "??" in text],
    }
    return {kind: places for kind, places in found.items() if places}
