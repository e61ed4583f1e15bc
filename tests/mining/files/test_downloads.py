import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import geostat as gs
from geostat.core import progress, size_caps
from geostat.mining.files import downloads
from geostat.template.study.inputs import Inputs
from geostat.template.study.schema.base import File

CONTENT = b"x,y\n1,2\n"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """It answers with each of its `statuses` in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(self.server.statuses.pop(0))
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(CONTENT)

        def log_message(self, *_):
            pass

    monkeypatch.setattr(downloads.platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(downloads, "_PAUSES", (0, 0))
    monkeypatch.delenv("GEOSTAT_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        server.source = File(file="pits.csv", url=f"http://127.0.0.1:{server.server_port}/pits.csv", sha256=CHECKSUM)
        yield server
        server.shutdown()


def test_a_download_is_tried_again_shows_progress_and_is_kept(server, tmp_path, monkeypatch):
    server.statuses, told = [503, 503, 200], []
    monkeypatch.setattr(progress, "listeners", [told.append])
    monkeypatch.setattr(downloads, "_SECONDS_BETWEEN_REPORTS", 0)
    assert [Inputs(tmp_path).path(server.source).read_bytes() for _ in range(2)] == [CONTENT] * 2
    assert (told.count("Fetching pits.csv"), told[-1]) == (3, "Fetching pits.csv: 0.0 of 0.0 MB")


def test_a_wrong_checksum_is_named_and_so_is_a_file_past_the_limit(server, tmp_path, monkeypatch):
    server.statuses = [200, 200]
    with pytest.raises(gs.InputError, match=f"checksum is {CHECKSUM}, and the study's sha256 is 0000"):
        Inputs(tmp_path).path(server.source.model_copy(update={"sha256": "0" * 64}))
    monkeypatch.setattr(size_caps, "UNPACKED_BYTES", 4)
    with pytest.raises(gs.InputError, match="above the limit"):
        Inputs(tmp_path).path(server.source)
    assert not list(tmp_path.rglob("pits.csv"))


def test_a_file_saved_where_the_error_says_goes_into_the_run_folder(server, tmp_path):
    server.statuses = [404]
    with pytest.raises(gs.InputError, match="HTTP 404") as refusal:
        Inputs(tmp_path).path(server.source)
    assert f"Save it as {tmp_path / 'pits.csv'}" in str(refusal.value)
    (tmp_path / "pits.csv").write_bytes(CONTENT)
    records = Inputs(tmp_path).copy_to(tmp_path / "inputs", [server.source])
    (tmp_path / "pits.csv").unlink()
    assert Inputs(tmp_path / "inputs", {"pits.csv": records["pits.csv"]["copy"]}).path(server.source).is_file()
