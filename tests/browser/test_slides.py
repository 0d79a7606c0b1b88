"""Project every deck of the built site from its folder, and show that spoilt decks are caught."""

import base64
import io
import os
import re
import runpy
import shutil
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from PIL import Image
from projector import projected

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("BOOK_HTML", ROOT / "book/_build/html"))
SOURCES = ROOT / "book/slides"
decks = runpy.run_path(str(SOURCES / "decks.py"))
executed = runpy.run_path(str(SOURCES / "executed.py"))
LECTURES = runpy.run_path(str(ROOT / "book/build.py"))["lectures"](ROOT)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The slides, away from the rest of the site."""
    assert (SITE / "slides").is_dir(), f"{SITE} holds no slides: run make book"
    return shutil.copytree(SITE / "slides", tmp_path_factory.mktemp("stick") / "slides")


def slide_count(deck):
    return 1 + (SOURCES / f"{deck}.md").read_text("utf8").count("\n## ")


@pytest.mark.parametrize("deck", decks["names"]())
def test_no_slide_has_a_fault(browser, folder, deck):
    with projected(browser, folder / f"{deck}.html") as projector:
        assert projector.count == slide_count(deck)
        assert projector.page.locator("aside.notes").count() == projector.count
        assert projector.faults() == []


def test_a_deck_prints_one_page_a_slide(browser, folder):
    with projected(browser, folder / "week1.html", "?print-pdf") as projector:
        projector.page.locator(".pdf-page").first.wait_for()
        assert projector.page.locator(".fragment:not(.visible)").count() == 0
        for playground in projector.page.main_frame.child_frames:
            playground.get_by_role("status").filter(has_not_text="Step 0,").wait_for()
        pdf = projector.page.pdf(prefer_css_page_size=True, print_background=True)
    assert len(re.findall(rb"/Type /Page\b", pdf)) == slide_count("week1")


def test_figures_hold_twice_the_pixels_that_they_state(folder):
    deck = BeautifulSoup((folder / "week1.html").read_text("utf8"), "html.parser")
    figures = deck.select("img[src^='data:image/png']")
    assert figures
    for figure in figures:
        png = base64.b64decode(figure["src"].partition(",")[2])
        assert Image.open(io.BytesIO(png)).width // 2 == int(figure["width"])


def test_the_chapters_and_the_guide_link_to_their_decks():
    assert [f"week{week}" for week in LECTURES] == decks["names"]()
    guide = (SITE / "book/instructors.html").read_text("utf8")
    for week, chapters in LECTURES.items():
        link = f'href="../slides/week{week}.html"'
        assert link in guide
        for chapter in chapters:
            (page,) = [*SITE.glob(f"notebooks/{chapter}_*"), *SITE.glob(f"notebooks/0{chapter}_*")]
            assert link in page.read_text("utf8")


def test_theorems_have_the_numbers_that_they_have_on_the_site():
    pages = "".join(page.read_text("utf8") for page in SITE.glob("notebooks/*.html"))
    theorems = executed["theorems"](SITE / decks["EXECUTED"])
    assert theorems
    for label, theorem in theorems.items():
        heading = re.search(f'id="{label}">.*?caption-number">([^<]*)', pages, re.DOTALL)
        assert heading[1].strip() == theorem.name


def go_to(projector, selector):
    """Show the first slide that holds such an element, and give its index."""
    index = projector.page.locator(selector).first.evaluate(
        "element => Reveal.getIndices(element.closest('section')).h"
    )
    projector.page.evaluate("index => Reveal.slide(index, 0, -1)", index)
    return index


def test_a_lecture_can_be_given_with_a_mouse_and_a_clicker(browser, folder):
    with projected(browser, folder / "week1.html") as projector:
        page = projector.page

        def clicker_leaves(index):
            page.wait_for_function("document.activeElement == document.body")
            page.keyboard.press("PageDown")
            return page.evaluate("Reveal.getIndices().h") == index + 1

        index = go_to(projector, ".derivation")
        assert page.locator(".derivation .fragment:visible").count() == 0
        assert not clicker_leaves(index)
        assert page.locator(".derivation .fragment:visible").count() == 1

        index = go_to(projector, ".playground")
        playground = page.frame_locator(".present > .body .nsaga-playground")
        playground.get_by_role("button", name="Epoch").click()
        assert playground.get_by_role("status").inner_text().startswith("Step 12,")
        assert clicker_leaves(index)

        index = go_to(projector, ".nsaga-slider")
        slider = page.locator(".present > .body .nsaga-slider")
        before = slider.locator("img:visible").get_attribute("data-value")
        slider.locator("input").click()
        assert slider.locator("img:visible").get_attribute("data-value") != before
        assert clicker_leaves(index)

        with page.expect_popup() as speaker:
            page.keyboard.press("s")
        speaker.value.get_by_text("from minute").wait_for()


def slide(title, body="", minutes=0):
    return f"## {title}\n\n{body}\n\n:::{{notes}} {minutes}\nWords.\n:::\n\n"


QUESTION = slide("Ask", ":::{question}\n1. Yes\n2. No\n:::")
ANSWER = slide("Tell", ":::{answer} B\n1. Wrong\n2. Right\n:::")
SOUND = "# Deck\n\n:::{notes} 50\nWords.\n:::\n\n" + 3 * (QUESTION + ANSWER)
SOUND += slide("Session 2", minutes=50)
FIGURE = ":::{chapter-figure} 01 draw_floor\nA figure.\n:::\n\n"
SPOILT = {  # the fault that must be reported, and a slide that has it
    "(Long): overflows": slide("Long", "A line.\n\n" * 12),
    "(Steps): overflows": slide("Steps", ":::{steps}\n" + "A line.\n\n" * 12 + ":::"),
    "(Wide): overflows": slide("Wide", f"$${'x + ' * 40}x$$"),
    "(Column): overflows": slide("Column", f":::{{columns}}\n$${'x + ' * 14}x$$\n\nText\n:::"),
    "overflows: the title": slide("A title that goes on " * 5),
    "(Squeezed): a picture is squeezed": slide("Squeezed", FIGURE + "A line.\n\n" * 6),
    r"raw TeX: The step \gamma": slide("Raw", r"The step \gamma is small."),
    r"red TeX: \nosuchmacro": slide("Macro", r"$\nosuchmacro$"),
    r"red TeX: Missing argument for \frac": slide("Brace", r"$\frac{1}$"),
    "not loaded": slide("Outside", '<img src="../outside.png">'),
}


def build(folder, texts):
    """Build decks from some texts into ``folder/out``, and say whether the build was clean."""
    source = folder / "source"
    source.mkdir()
    shutil.copy(SOURCES / "index.md", source)
    for name, text in texts.items():
        (source / f"week-{name}.md").write_text(text, "utf8")
    return decks["build"](SITE, folder / "out", source=source)


def test_each_spoilt_slide_is_found_and_no_sound_one(browser, tmp_path):
    sound = SOUND + slide("Figure", FIGURE + "$x$")
    assert build(tmp_path, {"spoilt": sound + "".join(SPOILT.values())})
    with projected(browser, tmp_path / "out/week-spoilt.html") as projector:
        faults = "\n".join(projector.faults())
    assert [fault for fault in SPOILT if fault not in faults] == [], faults
    assert not re.search(r"\((Deck|Ask|Tell|Session 2|Figure)\)", faults)


def test_a_missing_quotation_or_a_broken_rule_fails_the_build(tmp_path, capfd):
    faults = {
        "figure": (slide("A", FIGURE.replace("draw_floor", "gone")), "the code 'gone'; found 0"),
        "frame": (slide("A", FIGURE.replace("\n", "\n:frame: 3\n", 1)), "frame '3' among 2, 4"),
        "number": (slide("A", "{number}`01 gone #`"), "line like 'gone #'"),
        "theorem": (slide("A", ":::{chapter-theorem} gone\n:::"), "the label gone"),
        "notes": ("## A\n", "needs one {notes}"),
        "time": (slide("A", minutes=1), "takes 51 minutes"),
        "answer": (QUESTION, "needs an {answer}"),
    }
    assert not build(tmp_path, {name: SOUND + text for name, (text, _) in faults.items()})
    messages = capfd.readouterr().err.splitlines()
    for name, (_, expected) in faults.items():
        assert any(f"week-{name}.md" in line and expected in line for line in messages), name
