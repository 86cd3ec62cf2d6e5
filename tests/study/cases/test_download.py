import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from meshless_modes import InputError
from meshless_modes.study.cases import download, layouts


@pytest.fixture
def serve(monkeypatch):
    """`serve(*replies)` gives a loopback URL.

    A reply is (status, body, bytes withheld), and then its Retry-After if it has one.
    """
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setattr(layouts, "JET_SNAPSHOTS", 3)
    waiting = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, withheld, *later = waiting.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Location", "/moved")
            for pause in later:
                self.send_header("Retry-After", pause)
            self.end_headers()
            self.wfile.write(body[: len(body) - withheld])

    def start(*replies):
        waiting.extend(replies)
        return f"http://127.0.0.1:{server.server_port}/jet"

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield start
        server.shutdown()
    assert not waiting, "the download gave up early"


def test_retries_until_the_zip_arrives_whole(serve, jet, tmp_path):
    content = jet.zipped()
    url = serve((503, b"", 0), (200, content, 1000), (302, b"", 0), (200, content, 0))
    download.download(url, tmp_path / "jet.zip")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


def test_waits_as_long_as_the_server_asks(serve, jet, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=pauses.append))
    monkeypatch.setattr(download, "PAUSES", (0, 2, 2, 2, 2))
    asked = ["17", formatdate(time.time() + 200, usegmt=True), "soon", "1"]
    url = serve(*((429, b"", 0, pause) for pause in asked), (200, jet.zipped(), 0))
    download.download(url, tmp_path / "jet.zip")
    assert pauses == [0, 17, pytest.approx(200, abs=30), 2, 2]


def test_gives_up_at_once_if_the_server_asks_for_an_hour(serve, tmp_path):
    with pytest.raises(InputError, match="try again after 3600 s"):
        download.download(serve((503, b"", 0, "3600")), tmp_path / "jet.zip")


@pytest.mark.parametrize("fault", ["interrupted", "web page", "damaged", "not found", "endless"])
def test_a_failure_leaves_nothing_and_says_what_to_do(serve, jet, tmp_path, monkeypatch, fault):
    cut = jet.files | {"Res00003.dat": jet.files["Res00003.dat"][:-2]}
    monkeypatch.setattr(download, "LARGEST", 10**6)
    replies, cause = {
        "interrupted": ([(200, jet.zipped(), 1)] * 3, "IncompleteRead"),
        "web page": ([(200, b"<html>Sign in</html>", 0)] * 3, "it sent: not a zip"),
        "damaged": ([(200, jet.zipped(members=cut), 0)] * 3, "Res00003.dat: probably cut short"),
        "not found": ([(404, b"", 0)], "404"),
        "endless": ([(200, bytes(10**6 + 1), 0)] * 3, "far too many"),
    }[fault]
    with pytest.raises(InputError, match=f"(?s){cause}.*make paper JET=<zip or folder>"):
        download.download(serve(*replies), tmp_path / "jet.zip")
    assert not list(tmp_path.iterdir())
