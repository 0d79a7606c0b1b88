"""What can be known of the book without building it. tests/browser reads the built site."""

import argparse
import runpy
from pathlib import Path

import jupytext
import pytest

import nsaga

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(ROOT.glob("notebooks/*.md"))
build = runpy.run_path(str(ROOT / "book/build.py"))
tidy = runpy.run_path(str(ROOT / "book/tidy.py"))["tidy"]


def test_the_table_of_contents_holds_every_page_and_no_other():
    files = [*CHAPTERS, *ROOT.glob("book/*.md"), *ROOT.glob("book/reference/*.md")]
    assert sorted(build["pages"](ROOT)) == sorted(f.relative_to(ROOT).as_posix() for f in files)


def test_the_api_page_holds_every_public_name():
    lines = (ROOT / "book/reference/api.md").read_text("utf8").splitlines()
    shown = {line.split(":: nsaga.")[1] for line in lines if ":: nsaga." in line}
    assert set(nsaga.__all__) <= shown


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_is_as_jupyterlab_saves_it(path):
    text = path.read_text("utf8")
    assert tidy(text) == text, "run python book/tidy.py"


def test_tidying_folds_tagged_cells_and_keeps_the_content():
    text = "# T\n\n```{code-cell}\n:tags: [hide-cell]\n\nx = 1\n```\n\n```{code-cell}\nx\n```\n"
    cells = jupytext.reads(tidy(text), "md:myst").cells
    assert [cell.source for cell in cells] == ["# T", "x = 1", "x"]
    assert [cell.metadata.get("jupyter") for cell in cells] == [None, {"source_hidden": True}, None]


@pytest.mark.parametrize(
    ("page", "text", "staged"),
    [
        ("book/index.md", "[a](../notebooks/x.md#b)", "[a](notebooks/x.md#b)"),
        ("book/index.md", "![a](results/x.png)", "![a](book/results/x.png)"),
        ("notebooks/x.md", "[a](../book/index.md)", "[a](../index.md)"),
        ("book/index.md", "`f[0](x)` [a](https://a.example/b)", None),
        ("book/index.md", "```python\nf[0](x)\n```", None),
    ],
)
def test_links_follow_the_front_page_to_the_root(tmp_path, page, text, staged):
    build["stage_page"](ROOT, page, text, tmp_path)
    assert (tmp_path / build["staged"](page)).read_text("utf8") == (staged or text)


@pytest.mark.parametrize("link", ["../notebooks/assignments/1_saga_and_svrg.md", "../../x.txt"])
def test_a_link_cannot_publish_solutions_or_files_outside_the_repository(tmp_path, link):
    with pytest.raises(SystemExit, match="must not be published"):
        build["stage_page"](ROOT, "book/page.md", f"[a]({link})", tmp_path)
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


def test_the_build_leaves_a_folder_of_other_files_alone(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html/mine.txt").write_text("mine")
    with pytest.raises(SystemExit, match="not a built site"):
        build["build"](tmp_path, [], False)
    assert (tmp_path / "html/mine.txt").read_text() == "mine"


def test_the_commit_is_a_whole_hash_or_nothing():
    for text in "", "0123456789abcdef0123" * 2:
        assert build["commit_hash"](text) == text
    for text in "main", "0123456", "0" * 40 + '"':
        with pytest.raises(argparse.ArgumentTypeError, match="40 characters"):
            build["commit_hash"](text)


def test_the_repository_is_an_address_on_github_or_nothing():
    address = "https://github.com/some-one/n.saga"
    assert {build["github_address"](address + end) for end in ("", "/", ".git")} == {address}
    assert build["github_address"]("") == ""
    for text in (
        "some-one/nsaga",
        "https://a.example/b/c",
        f'{address}"><b>',
        f"{address}/tree/main",
    ):
        with pytest.raises(argparse.ArgumentTypeError, match="OWNER/NAME"):
            build["github_address"](text)


def test_a_site_with_an_open_file_stays_whole(tmp_path, hold, contents):
    for name, pages in {"built": ["index.html", "new.html"], "site": ["a.html", "z.pdf"]}.items():
        (tmp_path / name).mkdir()
        for page in pages:
            (tmp_path / name / page).write_text(name, "utf8")
    before = contents(tmp_path / "site")
    with hold(tmp_path / "site/z.pdf"), pytest.raises(OSError, match="z.pdf is open"):
        build["publish"](tmp_path / "built", tmp_path / "site")
    assert contents(tmp_path / "site") == before
    build["publish"](tmp_path / "built", tmp_path / "site")
    assert contents(tmp_path / "site") == contents(tmp_path / "built")
