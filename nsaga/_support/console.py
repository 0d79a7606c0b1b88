"""Printing that stays legible where the output is not Unicode, as in a log or a pipe on Windows."""

import re
import sys
import unicodedata
from typing import TextIO

# Our own symbols are spelt out even where the encoding has them, because whoever reads a log often
# takes it for another encoding. The \b leaves a user's Greek words alone.
_SPELLINGS = {
    r"\bε(?=N-|\b)": "eps",
    r"\bμ\b": "mu",
    r"\bnμ\b": "n mu",
    r"\bγ₀": "gamma0",
    r"\bγ\b": "gamma",
    r"\bR²": "R^2",
    "≪": "<<",
}
# For characters of a user's text that the encoding lacks, and that are no letter with an accent.
_STAND_INS = dict(zip("łŁđĐøØıμ–—−‘’“”", "lLdDoOiu---''\"\"", strict=True))
_STAND_INS |= {"ß": "ss", "æ": "ae", "œ": "oe", "€": "EUR", "≤": "<=", "≥": ">="}
# As in ΔT. A μ is left out, because in μg it is better written u.
_LONE_GREEK_LETTER = re.compile(r"(?<![Ά-ώ])[Α-Ωα-λν-ω](?![Ά-ώ])")
_CELL_AND_GAP = re.compile(r"(?P<cell>.*?)(?P<gap> {2,}|$)", re.MULTILINE)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(character: str, encoding: str) -> str:
    """The character if the encoding has it, else one that resembles it, and else its number."""
    parts = unicodedata.normalize("NFKD", character)
    bare = "".join(_STAND_INS.get(part, part) for part in parts if not unicodedata.combining(part))
    for form in character, bare:
        if _fits(form, encoding):
            return form
    return ascii(character).strip("'")


def _named(letter: str, encoding: str) -> str:
    if _fits(letter, encoding):
        return letter
    name = unicodedata.name(letter, "?").split()[-1]
    return name.title() if letter.isupper() else name.lower()


def legible(text: str, stream: TextIO) -> str:
    """The text in characters that the stream can carry. The columns of a table stay in line."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if encoding.lower().startswith("utf"):
        return text.encode(encoding, "backslashreplace").decode(encoding)  # a stray surrogate

    def respell(match: re.Match[str]) -> str:
        cell = match["cell"]
        for symbol, spelling in _SPELLINGS.items():
            cell = re.sub(symbol, spelling, cell)
        cell = _LONE_GREEK_LETTER.sub(lambda letter: _named(letter[0], encoding), cell)
        cell = "".join(_stand_in(character, encoding) for character in cell)
        return f"{cell} ".ljust(len(match[0])) if match["gap"] else cell

    return _CELL_AND_GAP.sub(respell, text)


def literal(value: object) -> str:
    """Python's spelling of a value, in a form that printing will not alter."""
    text = repr(value)
    return text if legible(text, sys.stdout) == text else ascii(value)


def say(text: object = "") -> None:
    """Print a line to standard output, at once."""
    print(legible(str(text), sys.stdout), flush=True)


def complain(text: object) -> None:
    """Print a line to standard error."""
    print(legible(str(text), sys.stderr), file=sys.stderr)
