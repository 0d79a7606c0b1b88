"""The branch "notebooks", on a bare repository. tests/browser rehearses the whole workflow."""

import json
import os
import runpy
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
script = runpy.run_path(str(Path(__file__).parents[2] / "book/push_notebooks.py"))
ONE_CHAPTER = ["README.md", "one.ipynb", "requirements.txt", "runtime.txt"]


def git(*arguments):
    person = "-c", "user.name=Someone", "-c", "user.email=someone@example.org"
    done = subprocess.run(["git", *person, *arguments], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def hosted(*arguments):
    return git("--git-dir=../bare", *arguments)


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    """Work in a clone whose origin has a branch main, under no settings of the user's."""
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "no settings"))
    git("init", "--bare", tmp_path / "bare")
    git("clone", tmp_path / "bare", tmp_path / "clone")
    monkeypatch.chdir(tmp_path / "clone")
    git("commit", "--allow-empty", "--message=Begin")
    git("push", "origin", "HEAD:refs/heads/main")


def publish(**chapters):
    """Push a notebook of one executed cell under each name, and return the branch's commit."""
    files = []
    for name, code in chapters.items():
        output = nbformat.v4.new_output("stream", text="printed")
        cell = nbformat.v4.new_code_cell(code, id="a", outputs=[output], execution_count=1)
        files.append(Path(f"../{name}.ipynb"))
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), files[-1])
    script["push"](files)
    return hosted("rev-parse", "notebooks")


def test_the_first_push_makes_the_branch_and_leaves_the_clone_alone():
    head = git("rev-parse", "HEAD")
    publish(one="ε = 1")
    assert hosted("ls-tree", "--name-only", "notebooks").split() == ONE_CHAPTER
    notebook = json.loads(hosted("show", "notebooks:one.ipynb"))
    nbformat.validate(notebook)
    assert [(cell["source"], cell["outputs"]) for cell in notebook["cells"]] == [(["ε = 1"], [])]
    assert git("rev-parse", "HEAD") == hosted("rev-parse", "main") == head
    assert git("status", "--porcelain") == ""


def test_binder_gets_what_the_first_cells_install():
    nsaga = '    %pip install --quiet "nsaga @ git+https://a.example/b@c"\n'
    publish(one=nsaga, two=f'{nsaga}    %pip install --quiet "sympy"')
    listed = hosted("show", "notebooks:requirements.txt").splitlines()
    assert listed == ["nsaga @ git+https://a.example/b@c", "sympy"]


def test_a_later_push_adds_a_commit_only_if_something_changed():
    first = publish(one="1", two="2")
    assert publish(one="1", two="2") == first
    second = publish(one="3")
    assert hosted("rev-list", "notebooks").split() == [second, first]
    assert hosted("ls-tree", "--name-only", "notebooks").split() == ONE_CHAPTER


@pytest.mark.parametrize("work", ["own branch", "commit on ours", "amended ours"])
def test_somebodys_own_work_is_kept_and_the_advice_works(work):
    if work != "own branch":
        git("checkout", "--detach", publish(one="1"))
    amend = ["--amend"] if work == "amended ours" else []
    git("commit", "--allow-empty", *amend, "--message=Mine")
    git("push", "--force", "origin", "HEAD:refs/heads/notebooks")
    mine = git("rev-parse", "HEAD")

    with pytest.raises(SystemExit, match="by Someone: Mine") as refusal:
        publish(one="2")
    assert hosted("rev-parse", "notebooks") == mine

    for line in str(refusal.value).splitlines():
        if line.startswith("    git "):
            git(*line.split()[1:])
    assert publish(one="2") != mine
    assert hosted("rev-parse", "my-notebooks") == mine


def test_a_repository_that_cannot_be_reached_is_not_taken_for_an_empty_one():
    git("remote", "set-url", "origin", "../absent")
    with pytest.raises(SystemExit, match="git ls-remote failed"):
        publish(one="1")
