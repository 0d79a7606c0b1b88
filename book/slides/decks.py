"""Build the slide decks from the executed chapters of a built site. No chapter is run again."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
EXECUTED = "_sources/notebooks"  # within a site


def names(source: Path = HERE) -> list[str]:
    return sorted(path.stem for path in source.glob("week*.md"))


def build(site: Path, out: Path, only: Collection[str] = (), source: Path = HERE) -> bool:
    """Write the decks into ``out``, and say whether that went without a warning."""
    patterns = ["index.md"] + [f"{name}.md" for name in only or names(source)]
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "sphinx", "-b", "revealjs", "-q", "-W", "--keep-going"]
        command += ["-c", str(HERE), "-d", scratch]
        command += ["-D", f"executed_chapters={site.resolve() / EXECUTED}"]
        command += ["-D", f"include_patterns={','.join(patterns)}"]
        done = subprocess.run([*command, str(source), str(out)])
    return done.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decks", nargs="*", help="such as week3 (default: all)")
    parser.add_argument("--site", type=Path, default=ROOT / "book/_build/html", help="a built site")
    parser.add_argument("--out", type=Path, help="gets the decks (default: book/_build/slides)")
    parser.add_argument(
        "--pictures",
        action="store_true",
        help="also check each slide in a browser, and save its picture at 1920 by 1080",
    )
    args = parser.parse_args()
    out = args.out or ROOT / "book/_build/slides"
    unknown = [name for name in args.decks if name not in names()]
    if unknown:
        parser.error(f"no deck {', '.join(unknown)}. Choose from {', '.join(names())}")
    if not (args.site / EXECUTED).is_dir():
        parser.error(f"{args.site} holds no executed chapters: run make book first")
    clean = build(args.site, out, args.decks)
    if (out / "index.html").is_file():
        print(f"The decks are in {out}. Open index.html there.", flush=True)
        if args.pictures:
            projector = ROOT / "tests/browser/projector.py"
            checked = subprocess.run([sys.executable, projector, out, *(args.decks or names())])
            clean = clean and checked.returncode == 0
    if not clean:
        raise SystemExit("The decks have faults: see above.")


if __name__ == "__main__":
    main()
