"""A Sphinx extension: the parts of a slide, and the rules that every deck keeps."""

import base64
import io
import runpy
from functools import cache
from html import escape
from itertools import pairwise
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import matplotlib.pyplot as plt
from docutils import nodes
from docutils.parsers.rst import directives
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from nsaga import course
from nsaga.course import live

logger = logging.getLogger(__name__)

SHORTEST_SESSION = 45  # minutes
LONGEST_SESSION = 50
FEWEST_QUESTIONS = 3
SKETCH_POINTS = 15  # the size of a sketch's type
IN_PLAYGROUND = (
    '<link rel="stylesheet" href="_static/playground.css">'
    '<script src="_static/keys.js"></script><script src="_static/playground.js"></script>'
)


def html_box(html: str, *classes: str) -> nodes.container:
    return nodes.container("", nodes.raw("", html, format="html"), classes=list(classes))


def boxes(node: nodes.Element, kind: str) -> list[nodes.container]:
    return [box for box in node.findall(nodes.container) if kind in box["classes"]]


class SlideDirective(SphinxDirective):
    has_content = True

    def box(self, kind: str, markdown: str | None = None) -> nodes.container:
        """The directive's body, or some other Markdown, in a box that slides.css knows."""
        content = self.content if markdown is None else StringList(markdown.splitlines())
        box = nodes.container(classes=[kind])
        self.set_source_info(box)
        self.state.nested_parse(content, self.content_offset, box)
        return box

    def description(self) -> str:
        """The body of a picture's directive, which is the picture's alt text."""
        self.assert_has_content()
        return " ".join(self.content).strip()


class Box(SlideDirective):
    def run(self) -> list[nodes.Node]:
        return [self.box(self.name)]


class Steps(SlideDirective):
    """Each block, or each item of a list, appears on a key press."""

    def run(self) -> list[nodes.Node]:
        blocks = self.box("steps").children
        for block in blocks:
            is_list = isinstance(block, nodes.bullet_list | nodes.enumerated_list)
            for step in block.children if is_list else [block]:
                step["classes"].append("fragment")
        return blocks


class Columns(SlideDirective):
    """Each block is a column. The argument gives their shares of the width."""

    optional_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        blocks = self.box("columns").children
        shares = self.arguments[0].split() if self.arguments else ["1"] * len(blocks)
        if len(shares) != len(blocks) or not all(share.isdecimal() for share in shares):
            raise self.error(f"expected {len(blocks)} whole numbers, one for each column")
        row = nodes.container(classes=["columns"])
        for share, block in zip(shares, blocks, strict=True):
            row += nodes.raw("", f'<div class="column" style="flex: {share}">', format="html")
            row += block
            row += nodes.raw("", "</div>", format="html")
        return [row]


class Derivation(SlideDirective):
    """Lines of the form ``left & right // why``, aligned, which appear one by one."""

    def run(self) -> list[nodes.Node]:
        derivation = nodes.container(classes=["derivation"])
        for line in filter(str.strip, self.content):
            formula, _, why = line.partition(" //")
            left, ampersand, right = formula.partition("&")
            if not ampersand:
                raise self.error(f"expected left & right // why; got {line!r}")
            row = nodes.container(classes=["fragment"])
            for side in left, right:
                tex = rf"\displaystyle {{}} {side}"  # with {}, a leading = keeps its space
                row += nodes.paragraph("", "", nodes.math(tex, tex))
            words, _ = self.state.inline_text(why.strip(), self.lineno)
            row += nodes.paragraph("", "", *words, classes=["why"])
            derivation += row
        return [derivation]


def choices(box: nodes.container) -> list[nodes.Node]:
    """The items of a question's or an answer's numbered list."""
    lists = [child for child in box.children if isinstance(child, nodes.enumerated_list)]
    return lists[0].children if lists else []


class Answer(SlideDirective):
    """An explanation of each choice. The argument is the letter of the right one."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        answer = self.box("answer")
        items = dict(zip(ascii_uppercase, choices(answer), strict=False))
        if self.arguments[0] not in items:
            raise self.error(f"expected one of the letters {', '.join(items)}")
        items[self.arguments[0]]["classes"].append("right")
        return [answer]


class Notes(SlideDirective):
    """What the speaker says. The argument is the slide's time, in minutes."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        self.assert_has_content()
        notes = self.box("notes")
        try:
            notes["minutes"] = float(self.arguments[0])
        except ValueError:
            raise self.error(f"expected minutes; got {self.arguments[0]!r}") from None
        return [notes]


class Playground(SlideDirective):
    required_arguments = 1
    option_spec = {"step": float, "q": int, "eps": float, "epochs": directives.nonnegative_int}

    def run(self) -> list[nodes.Node]:
        settings = {"step": 0.2, "q": 4, "eps": 1.0, "epochs": 0} | self.options
        try:
            frame = live.frame(self.arguments[0], **settings)
        except ValueError as error:
            raise self.error(str(error)) from error
        end_of_style = escape("</style>")
        frame = frame.replace(end_of_style, end_of_style + escape(IN_PLAYGROUND), 1)
        return [html_box(frame, "playground")]


@cache
def sketches(file: Path) -> dict[str, Any]:
    return runpy.run_path(str(file)) if file.is_file() else {}


class Sketch(SlideDirective):
    """A drawing by a function in sketches/, named as in "week1.bowl"."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        module, _, name = self.arguments[0].partition(".")
        functions = sketches(Path(self.env.srcdir) / "sketches" / f"{module}.py")
        if name not in functions:
            raise self.error(f"sketches/{module}.py has no function {name}")
        svg = io.BytesIO()
        with plt.rc_context({"font.size": SKETCH_POINTS}):
            course.setup()
            figure = functions[name]()
            figure.savefig(svg, format="svg", metadata={"Date": None})
        plt.close(figure)
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
        return [html_box(f'<img src="{source}" alt="{escape(self.description())}">', "picture")]


def frame_slide(slide: nodes.section, opens_session: bool) -> nodes.container:
    """Gather what stands under a slide's title into one box of a fixed size."""
    title, *rest = slide.children
    later_slides = [child for child in rest if isinstance(child, nodes.section)]
    body = nodes.container(classes=["body"])
    body += [child for child in rest if not isinstance(child, nodes.section)]
    if opens_session:
        body["classes"].append("opening")
    slide[:] = [title, body, *later_slides]
    return body


def time_session(bodies: list[nodes.container]) -> None:
    """Turn each slide's notes into reveal.js's, with the minutes of the session that it takes."""
    clock = 0.0
    for body in bodies:
        found = boxes(body, "notes")
        if len(found) != 1:
            logger.warning("a slide needs one {notes}", location=body.parent)
            continue
        (notes,) = found
        minutes = notes["minutes"]
        timing = f"{minutes:g} min, from minute {clock:g} to {clock + minutes:g}"
        words = "".join(f"<p>{escape(block.astext())}</p>" for block in notes.children)
        aside = f'<aside class="notes"><p><b>{timing}</b></p>{words}</aside>'
        notes.parent.replace(notes, nodes.raw("", aside, format="html"))
        clock += minutes
    if not SHORTEST_SESSION <= clock <= LONGEST_SESSION:
        message = (
            f"this session takes {clock:g} minutes, not {SHORTEST_SESSION} to {LONGEST_SESSION}"
        )
        logger.warning(message, location=bodies[0].parent)


def recall_choices(body: nodes.container, following: nodes.container) -> None:
    """Repeat each choice over its explanation, if the answer has its slide to itself."""
    shown = [child for child in following.children if not isinstance(child, nodes.raw)]
    if shown != boxes(following, "answer"):
        return
    for question, answer in zip(boxes(body, "question"), shown, strict=False):
        for choice, reason in zip(choices(question), choices(answer), strict=False):
            words = [child.deepcopy() for child in choice.children]
            reason.insert(0, nodes.container("", *words, classes=["choice"]))


def check_questions(bodies: list[nodes.container]) -> None:
    """The slide after a question must explain each of its choices."""
    for body, following in pairwise([*bodies, nodes.container()]):
        asked = [len(choices(box)) for box in boxes(body, "question")]
        answered = [len(choices(box)) for box in boxes(following, "answer")]
        if asked != answered:
            message = "a {question} needs an {answer} on the next slide, with as many items"
            logger.warning(message, location=body.parent)
    if sum(len(boxes(body, "question")) for body in bodies) < FEWEST_QUESTIONS:
        logger.warning(f"a deck needs {FEWEST_QUESTIONS} questions", location=bodies[0].parent)


def finish_deck(app: Sphinx, doctree: nodes.document) -> None:
    sessions: list[list[nodes.container]] = []
    for slide in list(doctree.findall(nodes.section)):
        opens_session = not sessions or slide[0].astext().startswith("Session 2")
        if opens_session:
            sessions.append([])
        sessions[-1].append(frame_slide(slide, opens_session))
    if app.env.docname == app.config.root_doc:
        return
    if len(sessions) != 2:
        message = 'a deck needs one slide whose title starts with "Session 2"'
        logger.warning(message, location=app.env.docname)
    for session in sessions:
        time_session(session)
    bodies = [body for session in sessions for body in session]
    check_questions(bodies)
    for body, following in pairwise(bodies):
        recall_choices(body, following)


def setup(app: Sphinx) -> dict[str, Any]:
    plt.switch_backend("agg")
    for name in "column", "question", "small", "takeaway":
        app.add_directive(name, Box)
    for directive in Answer, Columns, Derivation, Notes, Playground, Sketch, Steps:
        app.add_directive(directive.__name__.lower(), directive)
    app.connect("doctree-read", finish_deck)
    return {"parallel_read_safe": True}
