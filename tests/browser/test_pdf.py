"""Read the PDF that `make pdf` wrote beside the site, and spoil a small one to try the checks."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from proofreader import faults, page_texts, poppler
from visitor import broken_links

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "book"))

import pdf  # noqa: E402
from printed import outputs, pages, tables  # noqa: E402

SITE = Path(os.environ.get("BOOK_HTML", ROOT / "book/_build/html"))
BOOK = SITE.parent / "course.pdf"
PRINTED = pages.printed_pages(ROOT)
SOURCES = "".join((ROOT / page).read_text("utf8") for page in PRINTED)
SPOILT = r"""# A book

## Sound

Here $\frac{\mu}{L} \le 1$, εN-SAGA reaches 10⁻⁴ ✓, and `"$\alpha$"` is code.

## Wide

$$\underbrace{xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx}$$

## Glyph

No font of ours has 漢.

## Raw

The dollars are lost in \\frac{a}{b}.

## Dead

See page {latex}`\pageref{nowhere}`.

## Number

The floor is 4e-08.

## Strip

{latex}`\colorbox[gray]{0.96}{\makebox[0.9\linewidth]{\strut}}`

The strip is empty.

## Gap

### Stranded

```{raw} latex
\clearpage
```

The text goes on.
"""


@pytest.fixture(scope="module")
def texts():
    """The text of each page, from the one that is numbered 1."""
    assert BOOK.is_file(), f"{BOOK} does not exist: run make pdf"
    found = page_texts(BOOK)
    first = next(k for k, text in enumerate(found) if text.startswith("Start here"))
    return found[first:]


def test_no_page_has_a_fault():
    assert faults(BOOK) == {}


def test_each_kind_of_fault_is_found(tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source/index.md").write_text(SPOILT, "utf8")
    pdf.write_latex(tmp_path / "source", tmp_path)
    log = "\n".join(pdf.typeset(tmp_path))
    assert "Overfull" in log and "漢" in log and "`nowhere'" in log
    assert "✓" not in log
    assert faults(tmp_path / "course.pdf") == {  # the title, the contents and "Sound" come first
        "in the margin": [4],
        "missing glyph": ["CMUSerif-Roman"],
        "raw TeX": [6],
        "dead reference": [7],
        "Python's number": [8],
        "empty strip": [9],
        "half empty": [10],
        "stranded heading": [10],
    }


def test_code_breaks_only_at_a_blank_line_and_a_long_table_between_rows(tmp_path):
    functions = [f"def first{k}():\n" + "    pass\n" * 10 + f"    last{k}()\n" for k in range(12)]
    code = outputs.block("python", "\n\n".join(functions))
    table = "| a | b |\n|---|---|\n" + "".join(f"| row{k}. | {'word ' * 40}|\n" for k in range(28))
    (tmp_path / "source").mkdir()
    (tmp_path / "source/index.md").write_text(f"# A\n\n## B\n\n{code}\n\n{table}", "utf8")
    pdf.write_latex(tmp_path / "source", tmp_path)
    assert pdf.typeset(tmp_path) == []
    assert faults(tmp_path / "course.pdf") == {}
    texts = page_texts(tmp_path / "course.pdf")
    assert sum("def first" in text for text in texts) > 2
    assert sum("row" in text for text in texts) > 1
    for text in texts:
        assert re.findall(r"first(\d+)", text) == re.findall(r"last(\d+)", text)


def test_pictures_are_sharp_and_large_enough_to_read():
    """Figures have 220 pixels to the inch, so at 350 their 10-point labels are just over 6."""
    rows = [line.split() for line in poppler("pdfimages", "-list", BOOK).decode().splitlines()]
    column = rows[0].index("x-ppi")
    resolutions = [int(row[column]) for row in rows[2:]]
    assert min(resolutions) >= 250
    assert max(resolutions) <= 350
    assert BOOK.stat().st_size < 12e6


def test_a_link_to_nothing_fails_the_build(tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source/index.md").write_text("# A book\n\n{ref}`this <nowhere>`\n", "utf8")
    with pytest.raises(SystemExit, match="see the warnings"):
        pdf.write_latex(tmp_path / "source", tmp_path)


def test_the_contents_lead_to_every_chapter(texts):
    contents = " ".join(page_texts(BOOK)[1 : -len(texts)])
    titles = [re.search("^# (.*)", (ROOT / p).read_text("utf8"), re.M)[1] for p in PRINTED]
    for title in [*titles, "Solutions to the exercises"]:
        page = int(re.search(rf"{re.escape(title)} (\d+)", contents)[1])
        assert texts[page - 1].startswith(title)


def test_statements_are_numbered_as_on_the_site(texts):
    on_site = []
    for page in PRINTED:
        soup = BeautifulSoup((SITE / page).with_suffix(".html").read_text("utf8"), "html.parser")
        on_site += [number.text.strip() for number in soup.select(".proof .caption-number")]
    book = " ".join(texts)
    kinds = "Definition|Lemma|Proposition|Theorem|Corollary"
    assert len(on_site) == len(re.findall(r"^[`:]+\{prf:", SOURCES, re.M))
    assert re.findall(rf"((?:{kinds}) \d+b?\.\d+) ·", book) == on_site
    assert set(re.findall(rf"(?:{kinds}) \d+b?\.\d+", book)) == set(on_site)
    assert "Lemma 3.1 · One step" in book


def test_every_exercise_gives_the_page_of_its_solution_at_the_back(texts):
    back = next(k for k, text in enumerate(texts) if text.startswith("Solutions to the exercises"))
    chapters = " ".join(texts[:back])
    exercises = re.findall(r"(Exercise \d+b?\.\d+) ·.*?solution on p\. ?(\d+)", chapters)
    assert len(exercises) == SOURCES.count("{exercise}")
    assert "Solution to Exercise" not in chapters
    for name, page in exercises:
        assert f"Solution to {name} ·" in texts[int(page) - 1]


def test_plotting_code_stays_out_and_every_control_is_pictured(texts):
    book = " ".join(texts)
    assert not re.findall(r"plt\.subplots|\bax\.\w+\(|course\.(?:slider|menu|playground)\(", book)
    assert "A slider over" not in book and "A menu over" not in book
    assert book.count("The playground after") == SOURCES.count("\ncourse.playground(")
    assert "step size = 0.001" in book and "step size = 0.3" in book


@pytest.mark.parametrize(
    "tags, exercise, shown, at_the_back",
    [
        ([], "by hand", ["CODE", "PRINTED"], []),
        (["hide-input"], "by hand", ["PRINTED"], []),
        (["hide-cell"], "computer", [], []),
        (["hide-cell", "solution"], "by hand", [], []),
        (["hide-cell", "solution"], "computer", [], ["CODE", "PRINTED"]),
    ],
)
def test_what_is_printed_of_a_cell(tmp_path, tags, exercise, shown, at_the_back):
    page = pages.Page("notebooks/a.md", [], {"ex": "Exercise 1.1"}, tmp_path)
    page.add_prose(f"```{{exercise}} Try ({exercise})\n:label: ex\n\nAsk.\n```")
    page.add_prose("```{solution} ex\n:class: dropdown\n\nAnswer.\n```")
    cell = nbformat.v4.new_code_cell("CODE\nplt.plot(DRAWN)", metadata={"tags": tags})
    cell.outputs = [nbformat.v4.new_output("stream", text="PRINTED")]
    page.add_code(cell)
    words = "Ask|Answer|CODE|DRAWN|PRINTED"
    assert re.findall(words, "".join(page.text)) == ["Ask", *shown]
    assert re.findall(words, "".join(page.solutions)) == ["Answer", *at_the_back]


def test_a_chapter_that_was_not_run_is_refused_but_colabs_cell_is_skipped(tmp_path):
    new = nbformat.v4
    cells = [new.new_code_cell("%pip install"), new.new_markdown_cell("# Title")]
    nbformat.write(new.new_notebook(cells=cells), tmp_path / "a.ipynb")
    page = pages.Page("notebooks/a.md", [], {}, tmp_path)
    page.read(tmp_path / "a.ipynb")
    assert page.text == ["# Title"]
    cells.append(new.new_code_cell("1 + 1"))
    nbformat.write(new.new_notebook(cells=cells), tmp_path / "a.ipynb")
    with pytest.raises(SystemExit, match="run make book"):
        page.read(tmp_path / "a.ipynb")


@pytest.mark.parametrize(
    "count, start, wanted, chosen",
    [(7, 3, 3, [0, 3, 6]), (8, 1, 4, [0, 1, 4, 7]), (6, 2, 4, [0, 2, 3, 5]), (2, 1, 4, [0, 1])],
)
def test_frames_span_the_slider_and_include_its_start(count, start, wanted, chosen):
    assert outputs.choose_frames(count, start, wanted) == chosen


def test_a_table_keeps_its_columns_and_its_text():
    html = "<table><tr><th rowspan=2>a_b</th><td>5%</td></tr><tr><td>$x_1$</td></tr></table>"
    latex = tables.as_latex(BeautifulSoup(html, "html.parser").table)
    assert r"{a\_b} & \multicolumn{1}{r}{5\%}" in latex
    assert "\n & \\multicolumn{1}{r}{$x_1$}" in latex


def test_numbers_are_written_as_in_the_prose_and_words_stand_on_the_left():
    html = "<table><tr><th>a</th><td>SAGA</td><td>4e-08</td><td>inf</td><td>-2</td></tr></table>"
    latex = tables.as_latex(BeautifulSoup(html, "html.parser").table)
    assert re.findall(r"\{1\}\{(\w)\}", latex) == ["l", "l", "r", "r", "r"]
    assert r"{\(\infty\)}" in latex and "{−2}" in latex and "e-08" not in latex
    assert "floor 4×10⁻⁸ at ∞" in outputs.printout("floor 4e-08 at inf")


def test_a_link_that_leaves_the_book_says_where_it_leads(tmp_path):
    page = pages.Page("notebooks/a.md", [], {}, tmp_path)
    page.add_prose("[Install](../book/reference/install.md#the-pdf) [Faiss](https://a.org/b)")
    assert page.text == ["Install (see *Installing* on the website) Faiss (<https://a.org/b>)"]


def test_the_site_offers_the_book():
    assert (SITE / "course.pdf").read_bytes() == BOOK.read_bytes()
    assert (SITE / "index.html").read_text("utf8").count('href="course.pdf"') == 1
    assert broken_links(SITE, "index.html") == []


def test_a_second_offer_adds_no_second_link(tmp_path):
    (tmp_path / "index.html").write_text("<h1>For print</h1><article><h1>Title</h1></article>")
    for _ in range(2):
        pdf.offer(BOOK, tmp_path)
    html = (tmp_path / "index.html").read_text()
    assert html == f"<h1>For print</h1><article><h1>Title</h1>{pdf.OFFER}</article>"


def test_chapters_are_run_again_only_for_a_site_that_is_incomplete_or_old(tmp_path):
    assert not pdf.is_current(tmp_path)
    for page in PRINTED:
        source = pages.source_on_site(tmp_path, page)
        source.parent.mkdir(parents=True, exist_ok=True)
        source.touch()
    (tmp_path / ".buildinfo").touch()
    assert pdf.is_current(tmp_path)
    os.utime(tmp_path / ".buildinfo", (0, 0))
    assert not pdf.is_current(tmp_path)


@pytest.mark.parametrize(
    "present, package", [("chromium", "texlive-xetex"), ("xelatex", "chromium")]
)
def test_a_missing_program_is_named_before_any_work(tmp_path, present, package):
    (tmp_path / present).touch(mode=0o755)
    bare = os.environ | {"PATH": str(tmp_path), "PLAYWRIGHT_BROWSERS_PATH": str(tmp_path)}
    command = [sys.executable, ROOT / "book/pdf.py", "--out", tmp_path / "out"]
    done = subprocess.run(command, env=bare, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(f"apt-get install .*{package}", done.stderr)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("line", [r"\usepackage{absent}", r"\font\f=absent"])
def test_a_missing_package_or_font_is_named_with_what_to_install(tmp_path, monkeypatch, line):
    monkeypatch.setenv("MKTEXTFM", "0")
    (tmp_path / "course.tex").write_text(f"\\documentclass{{article}}{line}\\begin{{document}}")
    with pytest.raises(SystemExit, match=r"(?s)absent.*apt-get install"):
        pdf.typeset(tmp_path)


@pytest.mark.parametrize(
    "file", [".ci/run", ".github/workflows/pages.yml", "book/reference/install.md"]
)
def test_the_same_packages_are_named_everywhere(file):
    assert pdf.PACKAGES in (ROOT / file).read_text("utf8")
