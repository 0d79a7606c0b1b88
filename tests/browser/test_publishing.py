"""Rehearse the Pages workflow on one chapter, and read the whole site's published downloads."""

import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from leaks import leaks
from rehearsal import ADDRESS, HOME, NAME, Host, notebook_links, on_site, run

from teaching import assignment

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("BOOK_HTML", ROOT / "book/_build/html"))
sys.path.insert(0, str(ROOT / "book"))

import publish  # noqa: E402

CHAPTER = "slips"  # it is quick, and needs sympy
# In place of `make book pdf`: this environment, and a site of one chapter and the assignments.
MAKE = f"""test "$*" = "book pdf"
ln -s "{sys.prefix}" .venv
PYTHONPATH="$PWD" .venv/bin/python book/build.py {CHAPTER} assignments"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    if os.name == "nt":
        pytest.skip("the workflow's commands are for Linux")
    host = Host(tmp_path_factory.mktemp("host"))
    host.stand_in("make", MAKE)
    host.push()
    return host


@pytest.fixture(scope="module")
def branch(host):
    folder = host.folder / "branch"
    run("git", "clone", "--branch=notebooks", host.bare, folder)
    return folder


def test_the_launch_links_and_downloads_lead_to_what_was_published(host):
    links = host.follow_links()
    assert links[f"https://colab.research.google.com/github/{NAME}/blob/notebooks/{CHAPTER}.ipynb"]
    assert links[f"https://mybinder.org/v2/gh/{NAME}/notebooks?urlpath=lab/tree/{CHAPTER}.ipynb"]
    assert links[f"{HOME}_sources/notebooks/{CHAPTER}.ipynb"]
    assert links[f"{HOME}downloads/2_rates.ipynb"]
    assert not host.has(f"https://colab.research.google.com/github/{NAME}/blob/main/slips.ipynb")
    assert not host.has(f"{HOME}index.html#nowhere")


def test_no_solution_is_published(host, branch):
    assignments = [assignment.load(path) for path in assignment.sources(assignment.SOURCES)]
    files = set(host.git("ls-tree", "-r", "--name-only", "notebooks").split())
    assert files == {"README.md", "requirements.txt", "runtime.txt", f"{CHAPTER}.ipynb"}
    assert leaks(branch, assignments) == []
    assert leaks(host.site, assignments) == []


def test_a_published_notebook_installs_its_commit_and_runs(host, branch, tmp_path):
    """The environment holds a kernel and pip, and main has moved on since the site was built."""
    published = host.git("rev-parse", "main")
    host.commit()
    python = tmp_path / "env/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    run(sys.executable, "-m", "uv", "pip", "install", "-p", python, "pip", "ipykernel", "nbclient")
    (
        branch / "nsaga"
    ).mkdir()  # as a clone beside the notebook would be: no package, yet importable

    environment = host.environment | {"JUPYTER_DATA_DIR": str(tmp_path), "PIP_COMPILE": "false"}
    execute = python.with_name("jupyter-execute"), f"{CHAPTER}.ipynb"
    run(*execute, cwd=branch, env=environment)
    installed = run(python, "-m", "pip", "freeze", cwd=tmp_path, env=environment)
    assert f"nsaga @ git+{ADDRESS}@{published}" in installed
    assert "jupyterlab" not in installed
    for_binder = (branch / "requirements.txt").read_text("utf8").splitlines()
    assert for_binder == [f"nsaga @ git+{ADDRESS}@{published}", "sympy"]


def test_every_download_is_plain_markdown_with_links_that_hold(tmp_path):
    public = tmp_path / "public"
    publish.copy_site(SITE, public, ADDRESS)
    downloads = list(public.glob("_sources/notebooks/*.ipynb"))
    assert len(downloads) == len(list(ROOT.glob("notebooks/*.md")))
    for file in downloads:
        notebook = nbformat.read(file, as_version=4)
        nbformat.validate(notebook)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.findall(r"^(?:```|:::)+\{.*|\{[\w:]+\}`|^:\w+:", prose, re.MULTILINE)
        links = notebook_links(file)
        ours = [link for link in links if link.startswith(HOME) or not link.startswith("https:")]
        assert [link for link in ours if not on_site(public, link)] == []


def test_statements_keep_their_numbers_and_solutions_stay_folded():
    numbers = {"lem": "Lemma 3.1", "ex": "Exercise 4.2"}
    pages = {"lem": "notebooks/three.html", "ex": "notebooks/four.html"}
    text = (
        "```{prf:lemma} One step\n:label: lem\n\n$$\nx\n$$\n```\n"
        "```{solution} ex\n:class: dropdown\n\nBy {prf:ref}`lem`, {ref}`this <ex>`.\n```\n"
        "[a](#b) [c](../book/notation.md) [d](https://a.example/e.md)"
    )
    assert publish.Chapters("/", numbers, pages).plain(text, "four") == (
        "\n---\n\n**Lemma 3.1 · One step**\n\n$$\nx\n$$\n\n---\n"
        "<details><summary>Solution to Exercise 4.2</summary>\n\n"
        "By [Lemma 3.1](/notebooks/three.html#lem), [this](/notebooks/four.html#ex).\n\n"
        "</details>\n\n"
        "[a](/notebooks/four.html#b) [c](/book/notation.html) [d](https://a.example/e.md)"
    )


@pytest.mark.parametrize("text", ["{ref}`nowhere`", "```{figure} a.png\n```"])
def test_myst_that_has_no_plain_form_is_refused(text):
    with pytest.raises(SystemExit, match="nowhere|figure"):
        publish.Chapters("/", {}, {}).plain(text, "one")


@pytest.mark.parametrize(
    "name, address",
    [("Me/Course", "https://me.github.io/Course/"), ("Me/Me.github.io", "https://me.github.io/")],
)
def test_the_sites_address_follows_from_the_repositorys(name, address):
    assert publish.pages_address(f"https://github.com/{name}") == address


def test_a_site_that_was_built_for_another_repository_is_refused(host, monkeypatch):
    out = host.folder / "run/build/book/_build"
    monkeypatch.setattr(sys, "argv", ["publish.py", f"--out={out}", f"--repository={ADDRESS[:-1]}"])
    with pytest.raises(SystemExit, match="make book pdf"):
        publish.main()


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("mine", "utf8")
    with pytest.raises(SystemExit, match="not a built site"):
        publish.copy_site(SITE, tmp_path, ADDRESS)
    assert (tmp_path / "mine.txt").is_file()
