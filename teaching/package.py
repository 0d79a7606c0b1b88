"""Write the archive that students install: the course and its engine, with no solutions."""

import re
import zipfile
from pathlib import Path

import nbformat
import yaml

from nsaga._support.writing import replacing

from .assignment import Assignment, TeachingError

ROOT = Path(__file__).parents[1]
_FILES = ("pyproject.toml", "constraints.txt", "environment.yml", "LICENSE")
_FOLDERS = ("nsaga", "book/lab", "book/results")
_NOT_FOR_STUDENTS = ("book/instructors.md", "book/reference/contributing.md")
_README = """\
# nsaga, for students

A course on variance-reduced stochastic gradient descent. The chapters are in `notebooks/`, and the
[assignments](book/assignments.md) in `assignments/`. You need Python 3.11 to 3.14. Unpack the whole
archive, and open a terminal in this folder. The last line below is all that you need next time.

On Linux and macOS:

```sh
python3 -m venv .venv
.venv/bin/python -m pip install -c constraints.txt -e ".[course]"
.venv/bin/python -m jupyterlab --ServerApp.root_dir=. notebooks/00_start.md
```

On Windows, in PowerShell or the Command Prompt, with your Python's version in the first line:

```bat
py -3.14 -m venv .venv
.venv\\Scripts\\python -m pip install -c constraints.txt -e ".[course]"
.venv\\Scripts\\python -m jupyterlab --ServerApp.root_dir=. notebooks/00_start.md
```

[Installing](book/reference/install.md) covers conda, and what can go wrong on Windows. The manual
also tells of `make` targets, tests and studies. They belong to the full repository, and you need
none of them.
"""


def _names(root: Path) -> list[str]:
    """Only what is named here or in the book's table of contents goes in."""
    toc = yaml.safe_load((root / "book/_toc.yml").read_text("utf-8"))
    pages = [f"{page['file']}.md" for part in toc["parts"] for page in part["chapters"]]
    names = list(_FILES)
    names += [page for page in pages if page not in _NOT_FOR_STUDENTS]
    for folder in _FOLDERS:
        for path in (root / folder).rglob("*"):
            name = path.relative_to(root).as_posix()
            is_clutter = "/." in name or "/__pycache__" in name
            if path.is_file() and not is_clutter:
                names.append(name)
    return names


def _contents(assignments: list[Assignment], root: Path) -> dict[str, bytes]:
    """The bytes of each file, as students get it."""
    files = {name: (root / name).read_bytes() for name in _names(root)}
    files["README.md"] = _README.encode()
    files["environment.yml"] = files["environment.yml"].replace(b"[test]", b"[course]")
    page = "book/assignments.md"
    files[page] = files[page].replace(b"../downloads/", b"../assignments/")
    for item in assignments:
        files[f"assignments/{item.name}.ipynb"] = nbformat.writes(item.student).encode()
    return files


def write(assignments: list[Assignment], path: Path, root: Path = ROOT) -> Path:
    if path.suffix != ".zip":
        raise TeachingError(f"the package is a zip archive: {path} must end in .zip")
    files = _contents(assignments, root)
    for name, data in files.items():
        if re.search(rb"BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)", data):
            raise TeachingError(f"{name} would go to students, and has a solution or hidden test")
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in sorted(files):
            archive.writestr(f"nsaga-course/{name}", files[name])
    return path
