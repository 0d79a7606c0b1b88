"""Downloads, the cache and the memory, when things go wrong. Every address here is loopback."""

import dataclasses
import datetime
import gzip
import hashlib
import http.server
import io
import ipaddress
import pickle
import socket
import ssl
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import nsaga
from nsaga._support import storage
from nsaga.datasets import download, named

TABLE = np.random.default_rng(0).integers(1922, 2012, size=(100, 91))


def year_zip():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive, archive.open("YearPredictionMSD.txt", "w") as f:
        np.savetxt(f, TABLE, fmt=["%d"] + ["%.5f"] * 90, delimiter=",")
    return buffer.getvalue()


ZIP = year_zip()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.resumes else 0
        server.starts.append(start)
        # The script gives the first answers, each as a status and the number of bytes sent.
        status, sent = server.script.pop(0) if server.script else (server.status, None)
        body = server.body[start:][:sent]
        self.send_response(206 if start and status == 200 else status)
        self.send_header("Content-Length", str(len(ZIP) - start + server.overstates))
        self.end_headers()
        with suppress(ConnectionError):  # the client was killed, or did not wait for an error page
            self.wfile.write(body[:1000])
            server.midway()
            self.wfile.write(body[1000:])

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NSAGA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NSAGA_DATA", str(tmp_path))
    monkeypatch.setenv("NSAGA_OFFLINE", "1")
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The seconds that a download would have waited."""
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=(waited := []).append))
    return waited


def point_at(port, monkeypatch, scheme="http"):
    """Send every source to a loopback port, and only then allow downloads."""
    for name, source in named._SOURCES.items():
        address = source.address and f"{scheme}://127.0.0.1:{port}/"
        moved = dataclasses.replace(source, address=address, sha256=hashlib.sha256(ZIP).hexdigest())
        monkeypatch.setitem(named._SOURCES, name, moved)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NSAGA_OFFLINE", "0")


@pytest.fixture
def server(cache, monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body, server.requests, server.midway = 200, ZIP, [], lambda: None
        server.script, server.starts, server.resumes, server.overstates = [], [], False, 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        point_at(server.server_port, monkeypatch)
        yield server
        server.shutdown()


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def loader():
    """Another process that loads Year from the same loopback server."""
    return python(
        "import pickle, sys, nsaga\n"
        "nsaga.datasets.named._SOURCES = pickle.loads(bytes.fromhex(sys.argv[1]))\n"
        "print(nsaga.load('year').X.sum())",
        pickle.dumps(named._SOURCES).hex(),
    )


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def assert_year_loads():
    data, standard = nsaga.load("year"), (TABLE - TABLE.mean(axis=0)) / TABLE.std(axis=0)
    np.testing.assert_allclose(data.y, standard[:, 0])
    np.testing.assert_allclose(
        data.X * np.linalg.norm(standard[:, 1:], axis=1)[:, None], standard[:, 1:]
    )
    return data


def test_year_is_downloaded_and_parsed_once(server, monkeypatch):
    assert assert_year_loads().loss == "squared"
    monkeypatch.setattr(named, "_parse", None)
    nsaga.load("year", scale=True)  # must leave the cache as it was
    assert_year_loads()
    assert server.requests == ["/yearpredictionmsd.zip"]


def test_no_network(cache, monkeypatch, pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, and never listening
        point_at(closed.getsockname()[1], monkeypatch)
        with pytest.raises(OSError, match="connection failed.*NSAGA_DATA"):
            nsaga.load("year")
    assert not files(cache) and pauses == [1, 2, 4]


def test_offline_makes_no_request(server, monkeypatch):
    monkeypatch.setenv("NSAGA_OFFLINE", "1")
    with pytest.raises(OSError, match="NSAGA_OFFLINE.*NSAGA_DATA"):
        nsaga.load("year")
    assert not server.requests


@pytest.mark.parametrize(
    "status, body, message, tries",
    [
        (200, ZIP[:20_000], "was cut", 4),
        (200, ZIP[::-1], "checksum", 1),
        (404, ZIP, "answered 404", 1),
        (503, ZIP, "answered 503", 4),
    ],
    ids=["cut", "corrupt", "gone", "down"],
)
def test_a_bad_download_leaves_nothing_and_the_next_works(
    server, cache, status, body, message, tries
):
    server.status, server.body = status, body
    with pytest.raises(OSError, match=f"{message}.*Try again"):
        nsaga.load("year")
    assert not files(cache) and len(server.requests) == tries
    server.status, server.body = 200, ZIP
    assert_year_loads()


@pytest.mark.parametrize("fault", [(503, 0), (429, 0), (200, 20_000)], ids=["down", "busy", "cut"])
def test_a_passing_fault_is_tried_again(server, pauses, fault):
    server.script = [fault] * 2
    assert_year_loads()
    assert pauses == [1, 2]


def test_a_download_resumes_for_as_long_as_it_gets_further(server):
    server.resumes, server.script = True, [(200, 20_000), (503, 0)] * 4
    assert_year_loads()
    assert len(server.starts) == 9 and server.starts == sorted(server.starts)
    assert len(set(server.starts)) == 5


def test_a_download_that_is_cut_after_its_last_byte_is_kept(server, monkeypatch):
    monkeypatch.setattr(download, "CHUNK", len(ZIP))
    server.resumes, server.overstates, server.script = True, 1, [(200, None), (416, 0)]
    assert_year_loads()
    assert server.starts == [0, len(ZIP)]


def test_a_file_that_changes_between_two_tries_is_refused(server, cache):
    server.resumes, server.script = True, [(200, 20_000)]
    server.midway = lambda: setattr(server, "body", ZIP[::-1])
    with pytest.raises(OSError, match="checksum"):
        nsaga.load("year")
    assert not files(cache)


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(server, monkeypatch, terminal):
    monkeypatch.setattr("sys.stderr", stream := io.StringIO())
    stream.isatty = lambda: terminal
    server.midway = lambda: time.sleep(0.7)  # a quick download has no bar anywhere
    assert_year_loads()
    assert ("100%" in stream.getvalue()) if terminal else stream.getvalue() == ""


def certificate(name, key, signer, extension):
    """A certificate from the authority "root", as PEM, with no key identifiers."""
    subject, issuer = (x509.Name.from_rfc4514_string(f"CN={word}") for word in (name, "root"))
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    draft = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), now - day, now + day
    )
    signed = draft.add_extension(extension, critical=True).sign(signer, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM)


@pytest.mark.parametrize(
    "name, host, trusted, accepted",
    [
        ("covtype", "127.0.0.1", True, True),
        ("ijcnn1", "127.0.0.1", True, True),
        ("ijcnn1-test", "127.0.0.1", True, True),
        ("ijcnn1", "127.0.0.1", False, False),
        ("ijcnn1", "127.0.0.2", True, False),
        ("year", "127.0.0.1", True, sys.version_info < (3, 13)),  # Python's own rule
    ],
)
def test_a_chain_with_no_key_identifier_serves_for_libsvm_and_is_still_verified(
    server, tmp_path, monkeypatch, pauses, name, host, trusted, accepted
):
    root, leaf, stranger = (ec.generate_private_key(ec.SECP256R1()) for _ in range(3))
    authority = root if trusted else stranger
    (tmp_path / "root.pem").write_bytes(
        certificate("root", authority, authority, x509.BasicConstraints(True, None))
    )
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(host))])
    secret = leaf.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (tmp_path / "leaf.pem").write_bytes(secret + certificate("leaf", leaf, root, names))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "leaf.pem")

    def accept():
        connection, client = server.socket.accept()
        return context.wrap_socket(connection, server_side=True), client

    server.get_request = accept
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "root.pem"))
    point_at(server.server_port, monkeypatch, "https")
    if accepted:
        assert named._locate(name, named._SOURCES[name]).read_bytes() == ZIP
    else:
        with pytest.raises(OSError, match="certificate could not be verified"):
            nsaga.load(name)
        assert not server.requests and not pauses


def test_a_corrupt_cache_is_rebuilt(server, cache):
    assert_year_loads()
    for path in files(cache):
        path.write_bytes(path.read_bytes()[:-100])
    assert_year_loads()
    assert len(server.requests) == 2


def test_the_data_folder_comes_first_and_is_checked(server, tmp_path):
    (tmp_path / "yearpredictionmsd.zip").write_bytes(ZIP)
    assert_year_loads()
    (tmp_path / "yearpredictionmsd.zip").write_bytes(ZIP[:-1])
    with pytest.raises(ValueError, match="checksum.*Replace"):
        nsaga.load("year")
    assert not server.requests


def test_the_sample_and_the_full_year_never_stand_in_for_each_other(server, tmp_path):
    assert_year_loads()
    with pytest.raises(FileNotFoundError, match="year-sample has no download"):
        nsaga.load("year-sample")
    (tmp_path / named._SOURCES["year-sample"].file).write_bytes(ZIP)  # passes its checksum
    (storage.cache_folder() / "downloads" / "yearpredictionmsd.zip").unlink()
    server.status = 404
    with pytest.raises(OSError, match="Could not download"):
        nsaga.load("year")


def test_an_unwritable_cache(server, cache, tmp_path):
    cache.write_text("a file where the folder should be stops even root")
    with pytest.raises(OSError, match="NSAGA_CACHE to a writable folder"):
        nsaga.load("year")
    (tmp_path / "yearpredictionmsd.zip").write_bytes(ZIP)
    with pytest.warns(UserWarning, match="NSAGA_CACHE"):
        assert_year_loads()


def test_two_processes_share_a_cache(server, cache):
    server.midway = threading.Barrier(2, timeout=120).wait  # both are then in mid-download
    with loader() as first, loader() as second:
        sums = [float(process.communicate()[0]) for process in (first, second)]
    assert sums == pytest.approx([assert_year_loads().X.sum()] * 2)
    assert len(server.requests) == len(files(cache)) == 2


@pytest.mark.parametrize("finished", [True, False])
def test_a_download_whose_place_is_taken_by_an_open_file(server, cache, hold, finished):
    path = cache / "downloads" / "yearpredictionmsd.zip"
    with ExitStack() as other_process:

        def take_the_place():
            path.write_bytes(ZIP if finished else ZIP[:-1])
            other_process.enter_context(hold(path))

        server.midway = take_the_place
        if finished:
            assert_year_loads()
        else:
            with pytest.raises(OSError, match="yearpredictionmsd.zip is open in another program"):
                nsaga.load("year")
    assert files(path.parent) == [path]


def test_a_kill_during_a_download(server, cache):
    with loader() as process:
        server.midway = lambda: (process.kill(), process.wait())
        process.wait()
    assert [".partial" in path.name for path in files(cache)] == [True]
    server.midway = lambda: None
    assert_year_loads()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_what_cannot_fit_is_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "wide").write_text("+1 1:1\n-1 1000000:1\n" * 100)  # 1.6 GB when dense
    rows = b"1,2,0\n3,4,1\n" * 2**19
    (tmp_path / "endless.gz").write_bytes(gzip.compress(rows) * 2000)  # 12 GB
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(rows) * 50)
    (tmp_path / "tall.gz").write_bytes(gzip.compress(rows) * 5)
    with zipfile.ZipFile(tmp_path / "arrays.npz", "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        archive.writestr("X.npy", bytes(3 * 10**8))
    (tmp_path / "fits").write_text("+1 1:1\n-1 1000000:1\n")
    code = (
        "import resource, sys, nsaga, psutil, sklearn.datasets\n"
        "cap = psutil.Process().memory_info().vms + 5 * 10**8\n"
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))\n"
        "for path in sys.argv[1:]:\n"
        "    try: print(nsaga.load(path))\n"
        "    except MemoryError as error: print(error)"
    )
    expected = {
        "wide": "200 rows and 1,000,000 columns needs 1.60 GB",
        "endless.gz": "Reading on needs",
        "bomb.gz": "more than 200 times its size",
        "tall.gz": "A table of 5,242,881 x 3 needs",
        "arrays.npz": "Unpacking its arrays needs",
        "fits": "2 x 1000000",
    }
    with python(code, *(tmp_path / name for name in expected)) as process:
        lines = process.communicate()[0].splitlines()
    for line, words in zip(lines, expected.values(), strict=True):
        assert words in line
