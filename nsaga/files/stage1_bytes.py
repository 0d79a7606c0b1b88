"""Stage 1: from a file, however it is compressed and encoded, to its content and its format."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import Any

from .._support.checks import require_ram
from .._support.writing import opened
from .messages import Surprise

ZIP = b"PK\x03\x04"  # how each kind of file starts
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1\x15"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {  # in this order, because UTF-32's mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOS_END_OF_FILE = b"\x1a"
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_ARFF = re.compile(rb"(?i)(\s*+%.*+)*+\s*+@relation\s")
_MARKUP = re.compile(r'\s*(\{\s*("|$)|\[\s*([{\[]|$)|<(\?xml|!doctype|html))', re.IGNORECASE)
_LABEL_AND_PAIRS = re.compile(r"[^\s:]+(\s+(qid|-?\d+):[^\s:,;]*)+")

_CHUNK = 2**23  # bytes that are read between two checks of the RAM
_MOST_EXPANSION = 200  # times the packed size,
_HARMLESS_SIZE = 2**27  # unless it unpacks to no more bytes than this
_FIRST_LINES = 30  # so many show the format and the delimiter,
_LINE_SAMPLE = 2**16  # each by so many of its bytes
_UTF16_SAMPLE = 2**12  # bytes that show UTF-16 with no mark
_ACCENT_SEARCH = 2**20  # bytes that are searched for lines that are not ASCII,
_ACCENT_SAMPLE = 2**14  # of which so many show the code page


class Format(StrEnum):
    """The formats, as messages call them."""

    TEXT = "a table in text"
    WORKBOOK = "a workbook"
    PARQUET = "Parquet"
    ARFF = "ARFF"
    NPZ = "NPZ"
    LIBSVM = "LIBSVM"


@dataclass(frozen=True)
class Content:
    """A file's unpacked ``data``, in UTF-8 if it is text."""

    format: Format
    data: bytes
    sha256: str
    notes: list[str] = field(default_factory=list)


def _drain(stream: Any, limit: float = float("inf")) -> bytes:
    """Read to the end, or refuse as soon as the content outgrows the RAM or ``limit``."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        require_ram(content.tell(), "Reading on")
        if content.tell() > limit:
            raise MemoryError(
                f"It expands to over {limit / 1e6:,.0f} MB, more than {_MOST_EXPANSION} times its "
                "size. If that is real data, unpack it first."
            )
    return content.getvalue()


def _is_workbook(content: bytes) -> bool:
    """Whether this is one of the containers in which office programs save."""
    if content.startswith(ZIP):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        return "[Content_Types].xml" in names or "mimetype" in names
    return content.startswith(_OLD_OFFICE)


def _unzip(content: bytes, limit: int) -> bytes:
    """The one file in an archive. An NPZ file or a workbook stays whole."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX|\.DS_Store", name)]
    if _is_workbook(content) or all(name.endswith(".npy") for name in names):
        return content
    if len(names) > 1:
        raise ValueError(f"The archive holds {len(names)} files. Unpack the one to read.")
    inner = _drain(archive.open(names[0]), limit)
    _is_workbook(inner)  # a damaged archive inside this one fails here
    return inner


def unpack(path: Path) -> tuple[bytes, str]:
    """The content of a plain, gzip, bzip2, xz or zip file, and its SHA-256."""
    require_ram(2 * path.stat().st_size, "Reading it")
    with opened(path) as file:
        content = _drain(file)
    sha256 = hashlib.sha256(content).hexdigest()
    limit = max(_HARMLESS_SIZE, _MOST_EXPANSION * len(content))
    try:
        for start, opener in _STREAMS.items():
            if content.startswith(start):
                content = _drain(opener(io.BytesIO(content)), limit)
        if content.startswith(ZIP):
            content = _unzip(content, limit)
    except _DAMAGE as error:
        raise ValueError(f"It is cut or damaged ({error}). Fetch or save it again.") from None
    return content, sha256


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark shows it, or the zeros in every other byte do."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:_UTF16_SAMPLE]
    if b"\0\0\0" in head:
        return None
    for encoding, high_bytes in (("utf-16-be", head[::2]), ("utf-16-le", head[1::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return None


def _guess_code_page(content: bytes) -> str:
    """The choice affects names and words alone: digits are the same in all."""
    from charset_normalizer import from_bytes

    accented = [line for line in content[:_ACCENT_SEARCH].splitlines() if not line.isascii()]
    matches = from_bytes(b"\n".join(accented)[:_ACCENT_SAMPLE])
    if not accented or any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"  # a few words fit many code pages, and this is the commonest
    return next((m.encoding for m in matches if not m.encoding.startswith("utf")), "latin-1")


def _recode(content: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text in UTF-8, and a note if its encoding had to be guessed."""
    require_ram(5 * len(content), "Decoding it")  # 4 bytes a character, and the result
    try:
        return content.decode(encoding or "utf-8").encode(), []
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}; try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"It is not all {encoding} ({error}). Save it as UTF-8.") from None
    guess = _guess_code_page(content)
    note = Surprise(f"not UTF-8: read as {guess}, a guess (set encoding if names look wrong)")
    return content.removeprefix(codecs.BOM_UTF8).decode(guess, "replace").encode(), [note]


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text in UTF-8, with no byte-order marks and with plain newlines, and any notes."""
    encoding = encoding or _wide_encoding(content)
    notes: list[str] = []
    if encoding or not (content.isascii() or b"\0" in content):
        content, notes = _recode(content, encoding)
    if b"\0" in content:
        raise ValueError("It holds binary data of a kind that nsaga does not read. Save it as CSV.")
    content = content.replace(codecs.BOM_UTF8, b"").removesuffix(_DOS_END_OF_FILE)
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), notes


def first_lines(text: bytes) -> list[str]:
    """The first lines that are neither blank nor comments."""
    filled = (line for line in io.BytesIO(text) if line.strip(b" \t\n,;")[:1] not in (b"", b"#"))
    return [line[:_LINE_SAMPLE].decode(errors="ignore") for line in islice(filled, _FIRST_LINES)]


def _format_of_text(text: bytes) -> Format:
    if _ARFF.match(text):
        return Format.ARFF
    lines = first_lines(text)
    if not lines:
        raise ValueError("It holds no data.")
    if _MARKUP.match(lines[0]):
        raise ValueError("It is JSON, XML or a web page, and no table. Save the table as CSV.")
    first_words = [line.partition("#")[0].split()[:3] for line in lines]
    starts = [" ".join(words) for words in first_words if len(words) > 1]
    matching = [start for start in starts if _LABEL_AND_PAIRS.fullmatch(start)]
    if starts and 2 * len(matching) >= len(starts):
        return Format.LIBSVM
    return Format.TEXT


def read(path: Path, encoding: str | None) -> Content:
    """A file's content, which tells its format whatever the file is called."""
    content, sha256 = unpack(path)
    if _is_workbook(content):
        return Content(Format.WORKBOOK, content, sha256)
    if content.startswith(ZIP):
        return Content(Format.NPZ, content, sha256)
    if content.startswith(_PARQUET):
        return Content(Format.PARQUET, content, sha256)
    content, notes = as_utf8(content, encoding)
    return Content(_format_of_text(content), content, sha256, notes)
