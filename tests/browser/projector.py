"""Show a deck's slides one by one, as a projector would, and say what is wrong with them.

As a script, it also saves a picture of each slide, at 1920 by 1080, into FOLDER/pictures:

    python tests/browser/projector.py FOLDER week1 week2
"""

import sys
from contextlib import contextmanager
from pathlib import Path

from visitor import BROKEN_IMAGES, chromium, raw_latex

SCREEN = {"width": 1920, "height": 1080}
SMALLEST_SCALE = 0.8  # of a picture, below which its type is too small for a lecture room
# How MathJax's SVG shows an error, or a macro that it does not know.
RED_SVG = 'mjx-container:has([data-mml-node="merror"], [data-mml-node="mtext"][fill="red"])'

SHOW = """index => {
    Reveal.slide(index, 0);
    Reveal.getCurrentSlide().querySelectorAll('.fragment').forEach(f => f.classList.add('visible'));
    return Reveal.getCurrentSlide().querySelector('h1, h2').textContent;
}"""

# Whatever sticks out of the slide's margins or of its own column, or a title on two lines.
OVERFLOW = """() => {
    const slide = Reveal.getCurrentSlide(), body = slide.querySelector('.body');
    const title = slide.querySelector('h1, h2'), slack = 3;
    const found = title.scrollHeight > title.clientHeight + slack ? ['the title'] : [];
    const room = box => {
        const {left, right, top, bottom} = box.getBoundingClientRect();
        const padding = side => parseFloat(getComputedStyle(box)[side]) * Reveal.getScale();
        return {top, left: left + padding('paddingLeft'), right: right - padding('paddingRight'),
            bottom: bottom - padding('paddingBottom')};
    };
    const sticksOut = element => {
        const own = element.getBoundingClientRect();
        const box = room(element.parentElement.closest('.column, .body'));
        const spills = element.matches('p, pre')
            && element.scrollWidth > element.clientWidth + slack;
        return own.width > 0 && (spills
            || own.left < box.left - slack || own.right > box.right + slack
            || own.top < box.top - slack || own.bottom > box.bottom + slack);
    };
    const describe = element => `<${element.localName}> ${element.textContent.trim().slice(0, 50)}`;
    const out = [...body.querySelectorAll('*:not(svg *, mjx-assistive-mml, mjx-assistive-mml *)')]
        .filter(sticksOut);
    const outermost = out.filter(element => !out.includes(element.parentElement));
    return found.concat(outermost.map(describe));
}"""

SCALES = """() => {
    const slide = Reveal.getCurrentSlide(), playgroundHeight = 500;
    const pictures = [...slide.querySelectorAll('img')].filter(image => image.checkVisibility());
    const playgrounds = [...slide.querySelectorAll('.playground')];
    const scale = image => {
        const width = image.getAttribute('width') ?? image.naturalWidth;
        const height = width * image.naturalHeight / image.naturalWidth;
        return Math.min(image.clientWidth / width, image.clientHeight / height);
    };
    return [
        ...pictures.map(scale),
        ...playgrounds.map(box => box.clientHeight / playgroundHeight),
    ];
}"""

# All slides in one call, so that the browser lays each out but need not paint it.
MEASURE = f"""() => Reveal.getSlides().map(
    (slide, index) => [({SHOW})(index), ({OVERFLOW})(), ({SCALES})()])"""


class Projector:
    """A deck, opened from its folder. A request for anything else is stopped and recorded."""

    def __init__(self, context, file, query=""):
        self.folder = file.resolve().parent.as_uri() + "/"
        self.troubles = []
        self.page = context.new_page()
        self.page.route(lambda url: not url.startswith(self.folder), lambda route: route.abort())
        self.page.on("requestfailed", lambda r: self.troubles.append(f"not loaded: {r.url}"))
        self.page.on("pageerror", lambda e: self.troubles.append(f"script error: {e.message}"))
        self.page.goto(self.folder + file.name + query)
        self.page.wait_for_function("Reveal.isReady()")
        self.page.evaluate("""async () => {
            await window.MathJax?.startup?.promise;
            await Promise.all([...document.fonts].map(font => font.load()));
        }""")
        self.page.add_style_tag(content=".fragment { transition: none !important }")
        self.count = self.page.evaluate("Reveal.getTotalSlides()")

    def show(self, index):
        """Go to a slide, with all its steps revealed, and give its title."""
        return self.page.evaluate(SHOW, index)

    def faults(self):
        """All that is wrong with the deck, as lines of text."""
        found = []
        for number, (title, overflows, scales) in enumerate(self.page.evaluate(MEASURE), start=1):
            place = f"slide {number} ({title})"
            found += [f"{place}: overflows: {what}" for what in overflows]
            for scale in scales:
                if scale < SMALLEST_SCALE:
                    found.append(f"{place}: a picture is squeezed to {scale:.0%} of its size")
        slides = self.page.locator(".slides")
        found += [f"raw TeX: {text}" for text in raw_latex(slides)]
        found += [f"red TeX: {text}" for text in slides.locator(RED_SVG).all_text_contents()]
        found += [f"broken image: {source}" for source in self.page.evaluate(BROKEN_IMAGES)]
        return found + self.troubles


@contextmanager
def projected(browser, file, query=""):
    with browser.new_context(viewport=SCREEN) as context:
        yield Projector(context, file, query)


def photograph(projector, stem):
    """Save a picture of each slide."""
    for old in stem.parent.glob(f"{stem.name}-*.png"):
        old.unlink()
    for index in range(projector.count):
        projector.show(index)
        projector.page.screenshot(path=f"{stem}-{index + 1:02}.png", animations="disabled")
    print(f"{stem}-01.png to {stem.name}-{projector.count:02}.png")


def main(folder, *decks):
    pictures = Path(folder) / "pictures"
    pictures.mkdir(exist_ok=True)
    faults = []
    with chromium() as browser:
        for deck in decks:
            with projected(browser, Path(folder) / f"{deck}.html") as projector:
                faults += [f"{deck}: {fault}" for fault in projector.faults()]
                photograph(projector, pictures / deck)
    print("\n".join(faults) or "No slide has a fault.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
