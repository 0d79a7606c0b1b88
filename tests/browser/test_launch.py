"""What the repository's address adds to a chapter. Colab and Binder are not contacted."""

import ast
import re
import runpy
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path
from unittest import mock

import jupytext
import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

ADDRESS = "https://github.com/owner/name"
COMMIT = "0123456789" * 4
ROOT = Path(__file__).parents[2]
hooks = runpy.run_path(str(ROOT / "book/hooks.py"))


@pytest.fixture
def offer(tmp_path):
    """Give a chapter of one cell to the site's hook, and return its page and its download."""
    executed = tmp_path / "jupyter_execute/notebooks/one.ipynb"
    executed.parent.mkdir(parents=True)

    def offer(address, commit="", code="1"):
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), executed)
        app, context = mock.Mock(outdir=tmp_path / "html"), {"body": "<h1>One</h1>"}
        app.config.repository_address = address
        app.config.repository_commit = commit
        hooks["offer_notebook"](app, "notebooks/one", "page.html", context, None)
        download = nbformat.read(tmp_path / "html/_sources/notebooks/one.ipynb", as_version=4)
        return context["body"], [cell.source for cell in download.cells]

    return offer


def test_without_an_address_nothing_is_added(offer):
    assert offer("") == ("<h1>One</h1>", ["1"])


def test_an_address_gives_two_buttons_and_a_caution(offer, browser):
    page = browser.new_page()
    page.set_content(offer(ADDRESS)[0])
    assert [link.get_attribute("href") for link in page.get_by_role("link").all()] == [
        "https://colab.research.google.com/github/owner/name/blob/notebooks/one.ipynb",
        "https://mybinder.org/v2/gh/owner/name/notebooks?urlpath=lab/tree/one.ipynb",
    ]
    assert "not been tried" in page.inner_text("body")
    page.close()


@pytest.mark.parametrize(
    "commit, present, installed",
    [
        ("", [], [f"nsaga @ git+{ADDRESS}", "sympy"]),
        (COMMIT, ["sympy"], [f"nsaga @ git+{ADDRESS}@{COMMIT}"]),
        (COMMIT, ["nsaga"], ["sympy"]),
        (COMMIT, ["nsaga", "sympy"], []),
    ],
)
def test_the_first_cell_installs_only_what_is_missing(offer, commit, present, installed):
    first, *rest = offer(ADDRESS, commit, "import sympy")[1]
    get_ipython = mock.Mock()
    with mock.patch("importlib.metadata.distributions", lambda name: [name in present]):
        exec(TransformerManager().transform_cell(first), {"get_ipython": get_ipython})
    assert get_ipython.return_value.mock_calls == [
        mock.call.run_line_magic("pip", f'install --quiet "{name}"') for name in installed
    ]
    assert rest == ["import sympy"]


def imported_by_chapters():
    for chapter in ROOT.glob("notebooks/*.md"):
        code = [cell.source for cell in jupytext.read(chapter).cells if cell.cell_type == "code"]
        for node in ast.walk(ast.parse("\n".join(code))):
            if isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)


def test_the_first_cell_knows_every_library_that_nsaga_does_not_bring():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf8"))["project"]
    brought = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    modules = set(imported_by_chapters()) - sys.stdlib_module_names - {"nsaga", "IPython"}
    providers = packages_distributions()
    assert {providers[module][0] for module in modules} - brought == set(hooks["LIBRARIES"])
