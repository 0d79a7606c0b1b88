"""Put a folder's notebooks, without their outputs, on the branch "notebooks".

Colab reads them there, and Binder builds its image from there. Run this in a clone, whose own files
and branches it leaves alone. It never forces a push, and it adds to the branch only if it made the
newest commit there itself. It needs git and no library, so the job that may write to the repository
installs nothing.
"""

import argparse
import json
import os
import re
import subprocess
from pathlib import Path

BRANCH = "refs/heads/notebooks"
NAME = "nsaga site"
EMAIL = "site@nsaga.invalid"
BINDER_PYTHON = "python-3.12"  # its default, 3.10, is too old for nsaga
REQUIREMENT = re.compile(r'%pip install .*"(.+)"')
README = """# The chapters as notebooks

The site's Colab and Binder links read this branch, and each push to `main` writes it anew.
Edit the chapters in `notebooks/` on `main`. A commit of your own here stops the publishing.
"""
NOT_OURS = """Nothing was published, since the branch "notebooks" ends in somebody's own work:
    {commit}
The site's links need that name. Give the branch another, and then run the workflow again:
    git fetch origin notebooks
    git push origin FETCH_HEAD:refs/heads/my-notebooks :refs/heads/notebooks --atomic"""


def git(*arguments: str, text: str = "") -> str:
    """Run git with ``text`` as its input, and return what it prints."""
    identity = {
        "GIT_AUTHOR_NAME": NAME,
        "GIT_AUTHOR_EMAIL": EMAIL,
        "GIT_COMMITTER_NAME": NAME,
        "GIT_COMMITTER_EMAIL": EMAIL,
    }
    done = subprocess.run(
        ["git", *arguments], input=text.encode(), env=os.environ | identity, capture_output=True
    )
    if done.returncode != 0:
        raise SystemExit(f"git {arguments[0]} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout.decode(errors="replace").strip()


def without_outputs(file: Path) -> str:
    """A notebook's text. Its pictures would add megabytes to every clone, at every push."""
    notebook = json.loads(file.read_text("utf8"))
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell["outputs"] = []
            cell["execution_count"] = None
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def requirements(notebooks: list[Path]) -> str:
    """All that the notebooks' first cells would install, for Binder to install beforehand."""
    found = set()
    for file in notebooks:
        first = json.loads(file.read_text("utf8"))["cells"][0]
        found.update(REQUIREMENT.findall("".join(first["source"])))
    return "".join(f"{requirement}\n" for requirement in sorted(found))


def store(files: dict[str, str]) -> str:
    """Store these texts under their names, and return the hash of git's tree."""
    entries = []
    for name, text in files.items():
        blob = git("hash-object", "-w", "--stdin", text=text)
        entries.append(f"100644 blob {blob}\t{name}\n")
    return git("mktree", text="".join(entries))


def our_last_commit() -> str | None:
    """The branch's newest commit, or None if there is no branch. Stop if it is not ours."""
    if not git("ls-remote", "origin", BRANCH):
        return None
    git("fetch", "--no-tags", "origin", BRANCH)
    commit = git("rev-parse", "FETCH_HEAD")
    # Whoever amends a commit of ours becomes its committer, while we stay its author.
    if git("show", "--no-patch", "--format=%ce", commit) != EMAIL:
        described = git("show", "--no-patch", "--format=%h by %cn: %s", commit)
        raise SystemExit(NOT_OURS.format(commit=described))
    return commit


def push(notebooks: list[Path]) -> None:
    last = our_last_commit()
    files = {file.name: without_outputs(file) for file in notebooks}
    files["README.md"] = README
    files["requirements.txt"] = requirements(notebooks)
    files["runtime.txt"] = f"{BINDER_PYTHON}\n"
    tree = store(files)
    if last and git("rev-parse", f"{last}^{{tree}}") == tree:
        print('The branch "notebooks" is up to date.')
        return
    parents = ["-p", last] if last else []
    message = f"Publish the chapters of {git('rev-parse', 'HEAD')}"
    commit = git("commit-tree", *parents, "-m", message, tree)
    git("push", "origin", f"{commit}:{BRANCH}")
    print(f'The branch "notebooks" has {len(notebooks)} chapters.')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="such as book/_build/public/_sources/notebooks")
    folder = parser.parse_args().folder
    notebooks = sorted(folder.glob("*.ipynb"))
    if not notebooks:
        parser.error(f"{folder} holds no notebooks (*.ipynb)")
    push(notebooks)


if __name__ == "__main__":
    main()
