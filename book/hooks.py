"""A Sphinx extension for what the site's configuration cannot say."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from jupyter_cache import get_cache
from myst_nb.core import render
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from nsaga.course import live

PLAYGROUND = "<!-- playground -->"  # a comment, so that other readers of Markdown show nothing
DECKS = "<!-- decks -->"
DECK_LINK = '<a href="../slides/week{week}.html">{text}</a>'
CHAPTER = re.compile(r"notebooks/0*(\d+[a-z]?)_")
INSTALL = """# Install what this chapter needs, if it is missing. This needs git.
from importlib.metadata import distributions
"""
INSTALL_ONE = """
if not any(distributions(name="{name}")):
    %pip install --quiet "{requirement}\""""
# What chapters import from the course extra. The rest of it would put a second Jupyter into Colab.
LIBRARIES = "cvxpy", "sympy"
# Both services read the branch "notebooks", where push_notebooks.py puts the site's downloads.
# Colab reads only .ipynb files, and the JupyterLab on Binder may open a linked .md file as text.
LAUNCH = """<p class="nsaga-launch">
<a href="https://colab.research.google.com/github/{name}/blob/notebooks/{stem}.ipynb"
>Open in Colab</a>
<a href="https://mybinder.org/v2/gh/{name}/notebooks?urlpath=lab/tree/{stem}.ipynb"
>Open in Binder</a>
<small>These two links have not been tried against the services.</small></p>"""
# Sphinx calls an event's hooks in rising order of priority, and gives its own 500.
EARLY = 400
LATE = 900


def place_playground(app: Sphinx, page: str, source: list[str]) -> None:
    """Put the playground on a page that has no code cells."""
    html = live.frame("SAGA", step=0.2, q=4, eps=1.0, epochs=2)
    source[0] = source[0].replace(PLAYGROUND, f"````{{raw}} html\n{html}\n````")


def list_decks(app: Sphinx, page: str, source: list[str]) -> None:
    """Put a link to each deck where a page asks for them."""
    links = [DECK_LINK.format(week=week, text=f"Week {week}") for week in app.config.lectures]
    source[0] = source[0].replace(DECKS, f'<p class="nsaga-decks">{" ".join(links)}</p>')


def offer_deck(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Under a chapter's title, link to the slides of its week."""
    chapter = CHAPTER.match(page)
    for week, chapters in app.config.lectures.items():
        if chapter and chapter[1] in chapters:
            link = DECK_LINK.format(week=week, text=f"Slides for week {week}")
            paragraph = f'<p class="nsaga-decks">{link}</p>'
            context["body"] = context["body"].replace("</h1>", f"</h1>{paragraph}", 1)


def number_by_chapter(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Count theorems and exercises within chapters: our "Lemma 3.1" is never the paper's."""
    for page, kinds in env.toc_fignumbers.items():
        chapter = CHAPTER.match(page)
        prefix = (chapter[1],) if chapter else ()
        for numbers in kinds.values():
            in_order = sorted(numbers, key=numbers.get)
            for count, label in enumerate(in_order, start=1):
                numbers[label] = (*prefix, count)
    return []


def label_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Say what a folded cell hides, and give a cell's figures a text in place of a file name."""
    for cell in doctree.findall(nodes.container):
        if cell.get("nb_element") != "cell_code":
            continue
        what = "the code"
        if "tag_solution" in cell["classes"]:
            what = "the solution's code"
        elif "tag_hide-cell" in cell["classes"] and "assert " in cell.astext():
            what = "the checks"
        cell["prompt_show"] = f"Show {what}"
        cell["prompt_hide"] = f"Hide {what}"
        for image in cell.findall(nodes.image):
            image.setdefault("alt", "The figure that this cell draws, discussed in the text")


def flatten_titles(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Turn "Lemma 3.1 (One step (Lemma 1))" into "Lemma 3.1 · One step (Lemma 1)"."""
    for title in doctree.findall(nodes.title):
        if not {"exercise", "proof"} & set(title.parent["classes"]):
            continue
        texts = list(title.findall(nodes.Text))
        if texts and texts[0].lstrip().startswith("(") and texts[-1].endswith(")"):
            texts[0].parent.replace(texts[0], nodes.Text(texts[0].replace("(", "· ", 1)))
            last = list(title.findall(nodes.Text))[-1]
            last.parent.replace(last, nodes.Text(last[:-1]))


def merge_streams(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """Join what a cell printed, in place. It arrives in pieces, cut wherever a timer fires.

    MyST-NB's own version ends each piece with a line break, and repeats pieces in the download.
    """
    first: dict[str, nbformat.NotebookNode] = {}
    kept = []
    for output in outputs:
        if output.output_type != "stream":
            kept.append(output)
        elif output.name in first:
            first[output.name].text += output.text
        else:
            first[output.name] = output
            kept.append(output)
    outputs[:] = kept
    return outputs


def with_outputs(app: Sphinx, notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """MyST-NB saves a notebook without its outputs when these came from the cache."""
    if app.config.nb_execution_mode == "cache":
        cache = get_cache(app.config.nb_execution_cache_path)
        with suppress(KeyError):  # a notebook that failed is not in the cache
            _, notebook = cache.merge_match_into_notebook(notebook)
    return notebook


def install_cell(
    notebook: nbformat.NotebookNode, repository: str, commit: str
) -> nbformat.NotebookNode:
    """A cell that installs the nsaga which the chapter was run with, and its other libraries.

    It pins none of those, so pip keeps the NumPy that a kernel such as Colab's has already loaded.
    """
    address = f"{repository}@{commit}" if commit else repository
    source = INSTALL + INSTALL_ONE.format(name="nsaga", requirement=f"nsaga @ git+{address}")
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    for name in LIBRARIES:
        if name in code:
            source += INSTALL_ONE.format(name=name, requirement=name)
    return nbformat.v4.new_code_cell(source, id="install")


def offer_notebook(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Offer the executed notebook for download and, given the repository, in Colab and Binder."""
    executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
    if not executed.is_file():
        return
    notebook = with_outputs(app, nbformat.read(executed, as_version=4))
    repository = app.config.repository_address
    if repository:
        commit = app.config.repository_commit
        notebook.cells.insert(0, install_cell(notebook, repository, commit))
        name = repository.removeprefix("https://github.com/")
        buttons = LAUNCH.format(name=name, stem=Path(page).name)
        context["body"] = context["body"].replace("</h1>", f"</h1>{buttons}", 1)
    download = Path(app.outdir) / "_sources" / f"{page}.ipynb"
    download.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, download)
    context["ipynb_source"] = f"{page}.ipynb"


def drop_back_links(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Sphinx's links from source to API break where a module is only partly re-exported."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r'<a class="viewcode-back".*?</a>\n?', "", context["body"])


def keep_colons(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list) -> None:
    """Napoleon takes all before a property's first colon for its type: give it an empty one."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> dict[str, Any]:
    render.coalesce_streams = merge_streams
    app.add_config_value("repository_address", "", "html")
    app.add_config_value("repository_commit", "", "html")
    app.add_config_value("lectures", {}, "env")
    app.connect("source-read", place_playground)
    app.connect("source-read", list_decks)
    app.connect("env-get-updated", number_by_chapter, priority=LATE)
    app.connect("doctree-read", label_cells)
    app.connect("doctree-resolved", flatten_titles, priority=LATE)
    app.connect("html-page-context", offer_notebook, priority=EARLY)
    app.connect("html-page-context", offer_deck)
    app.connect("html-page-context", drop_back_links)
    app.connect("autodoc-process-docstring", keep_colons, priority=EARLY)
    return {"parallel_read_safe": True}
