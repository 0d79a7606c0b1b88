"""Fetch a published file."""

import hashlib
import os
import ssl
import time
from http import HTTPStatus
from pathlib import Path
from typing import IO, Any

import requests
from tqdm import tqdm
from urllib3.util import create_urllib3_context

from .._support import writing

CHUNK = 2**14  # bytes
TIMEOUT = 30  # seconds of silence
PAUSES = (1, 2, 4)  # seconds before each new try; a try that gets further starts them again


def checksum(path: Path) -> str:
    """A file's SHA-256."""
    with writing.opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_whole(path: Path, sha256: str) -> bool:
    return os.path.isfile(path) and checksum(path) == sha256


class _Lenient(requests.adapters.HTTPAdapter):
    """Verifies the chain and the host's name as Python did before 3.13, which began to refuse a
    chain with no Subject Key Identifier."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        context = create_urllib3_context()
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        return host, {**pool, "ssl_context": context}


def _append(session: requests.Session, address: str, file: IO[bytes], bar: tqdm) -> None:
    """Ask for what ``file`` lacks. A server that cannot resume sends everything again."""
    headers = {"Accept-Encoding": "identity"}  # so that positions count the file's own bytes
    if file.tell():
        headers["Range"] = f"bytes={file.tell()}-"
    with session.get(address, headers=headers, stream=True, timeout=TIMEOUT) as response:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and file.tell():
            return  # it was cut after its last byte
        response.raise_for_status()
        if response.status_code != HTTPStatus.PARTIAL_CONTENT:
            file.truncate(file.seek(0))
        length = response.headers.get("Content-Length", "")
        bar.reset(file.tell() + int(length) if length.isdecimal() else None)
        bar.update(file.tell())
        for chunk in response.iter_content(CHUNK):
            bar.update(file.write(chunk))


def _diagnose(error: requests.RequestException) -> tuple[str, bool]:
    """What went wrong, and whether another try may help."""
    if error.response is not None and error.response.status_code >= HTTPStatus.BAD_REQUEST:
        status = error.response.status_code
        busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        return f"the server answered {status}", busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "the server's certificate could not be verified", False
    return f"the connection failed or was cut: {type(error).__name__}", True


def _fetch(session: requests.Session, address: str, file: IO[bytes], bar: tqdm) -> None:
    failures = 0
    furthest = 0
    while True:
        try:
            return _append(session, address, file, bar)
        except requests.RequestException as error:
            if file.tell() > furthest:
                failures = 0
                furthest = file.tell()
            cause, passing = _diagnose(error)
            if not passing or failures == len(PAUSES):
                raise ValueError(cause) from None
            time.sleep(PAUSES[failures])
            failures += 1


def download(address: str, sha256: str, path: Path, strict_tls: bool = True) -> None:
    """Save the file at ``address`` as ``path``, if it has this checksum."""
    by_hand = f"put {path.name} in a folder and set NSAGA_DATA to that folder."
    if os.environ.get("NSAGA_OFFLINE", "0") not in ("", "0"):
        raise OSError(f"NSAGA_OFFLINE forbids downloading {address}. Unset it, or {by_hand}")
    try:
        with (
            writing.replacing(path) as scratch,
            requests.Session() as session,
            # With disable=None, only a terminal gets the bar.
            tqdm(desc=path.name, unit="B", unit_scale=True, delay=0.5, disable=None) as bar,
        ):
            if not strict_tls:
                session.mount("https://", _Lenient())
            with open(scratch, "wb") as file:
                _fetch(session, address, file, bar)
            if checksum(scratch) != sha256:
                raise ValueError("it failed its checksum")
    except ValueError as error:
        raise OSError(f"Could not download {address} ({error}). Try again, or {by_hand}") from None
    except writing.InUse:
        if not is_whole(path, sha256):  # or else another process has fetched it, and is reading
            raise
    except OSError as error:
        raise OSError(
            f"Cannot save a download in {path.parent} ({error.strerror}). "
            f"Set NSAGA_CACHE to a writable folder, or {by_hand}"
        ) from None
