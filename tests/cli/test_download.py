"""Against a server on this machine; no test uses the default address."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sleepnet.data.corpora import download, find_nights

NIGHTS = [f"sleep-cassette/SC4{code}E" for code in ("001", "002", "011", "201")]
FILES = [f"{night}{end}" for night in NIGHTS for end in ("0-PSG.edf", "C-Hypnogram.edf")]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.split("/", 3)[3]
        self.server.asked.append(name)
        fault = (self.server.faults.get(name) or [None]).pop(0)
        body = self.server.listing().encode() if name == "SHA256SUMS.txt" else name.encode()
        if isinstance(fault, int):
            self.send_error(fault)
            return
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) * self.server.sends_ranges
        self.server.starts.append(start)
        if start >= len(body):
            self.send_error(416)
            return
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        body = body[start:]
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:4], "garbled": body[::-1], None: body}[fault])

    def log_message(self, *arguments):
        pass


class Mirror(HTTPServer):
    """Each file holds its own name. faults: what the next requests for a file meet."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.asked = [*FILES, "RECORDS"], {}, []
        self.sends_ranges, self.starts = True, []

    def listing(self):
        return "".join(f"{hashlib.sha256(n.encode()).hexdigest()} {n}\n" for n in self.files)


@pytest.fixture
def mirror(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    monkeypatch.setattr(download, "_RETRY_PAUSE_SECONDS", 0)
    monkeypatch.setattr(download, "_BLOCK_BYTES", 4)
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(mirror, run, tmp_path):
    url = f"http://127.0.0.1:{mirror.server_port}"
    return lambda *more: run("download", *more, "--base-url", url, "--out", tmp_path / "out")


def present(tmp_path):
    files = (file for file in tmp_path.rglob("*") if file.is_file())
    return sorted(file.relative_to(tmp_path / "out").as_posix() for file in files)


def test_a_subset_arrives_in_the_layout_that_its_reader_takes(fetch, tmp_path):
    assert fetch("sleep_edf", "--subset", "20").code == 0
    assert present(tmp_path) == FILES[:6]
    config = {"_target_": "sleepnet.data.corpora.sleep_edf.find", "root": tmp_path / "out"}
    assert [night.hypnogram.read_text() for night in find_nights(config)] == FILES[1:6:2]


@pytest.mark.parametrize(
    ("name", "wanted", "others"),
    [
        ("sleep_edf", FILES[:4], FILES[4:]),
        ("ucd", ["ucddb002.rec", "ucddb002_stage.txt"], ["ucddb002_lifecard.edf", "ucddb003.rec"]),
        ("cap", ["n2.edf", "n2.txt"], ["n2.edf.st", "n10.edf"]),
        ("hmc", ["recordings/SN001.edf", "recordings/SN001_sleepscoring.edf"], ["SN002.edf"]),
    ],
)
def test_the_first_subject(fetch, mirror, tmp_path, name, wanted, others):
    mirror.files = others + wanted
    assert fetch(name, "--subjects", 1).code == 0
    assert present(tmp_path) == wanted


def test_a_second_run_fetches_only_what_is_wrong(fetch, mirror, tmp_path):
    fetch("sleep_edf")
    (tmp_path / "out" / FILES[2]).write_text("damaged")
    mirror.asked.clear()
    assert "1 files fetched, 7 already there" in fetch("sleep_edf").out
    assert mirror.asked == ["SHA256SUMS.txt", FILES[2]]
    assert (tmp_path / "out" / FILES[2]).read_text() == FILES[2]


def test_passing_faults_are_retried(fetch, mirror, tmp_path):
    mirror.faults = {FILES[0]: [503, "cut", "garbled"], "SHA256SUMS.txt": [429]}
    outcome = fetch("sleep_edf")
    assert (outcome.code, outcome.err.count("trying again")) == (0, 4)
    assert (tmp_path / "out" / FILES[0]).read_text() == FILES[0]


@pytest.mark.parametrize(
    ("fault", "message", "tries"), [("garbled", "checksum", 4), (404, "404", 1)]
)
def test_a_lasting_fault_leaves_only_whole_files(fetch, mirror, tmp_path, fault, message, tries):
    mirror.faults = {FILES[1]: [fault] * 9}
    outcome = fetch("sleep_edf")
    assert (outcome.code, mirror.asked.count(FILES[1])) == (2, tries)
    assert message in outcome.err
    assert present(tmp_path) == FILES[:1]


@pytest.mark.parametrize("folder", ["..", "a/../..", "..\\x", "C:", None])
def test_a_listing_cannot_leave_the_folder(fetch, mirror, tmp_path, folder):
    mirror.files.append(f"{folder or tmp_path}/SC4031E0-PSG.edf")
    outcome = fetch("sleep_edf")
    assert (outcome.code, present(tmp_path)) == (2, [])
    assert "outside the target folder" in outcome.err


def test_wrong_names_ask_the_server_nothing(fetch, mirror):
    assert "Did you mean 'sleep_edf'" in fetch("sleepedf").err
    assert "Did you mean 'cassette'" in fetch("sleep_edf", "--subset", "casete").err
    assert mirror.asked == []


def test_a_weak_line_gets_there_piece_by_piece(fetch, mirror, tmp_path):
    mirror.files, mirror.faults = FILES[:1], {FILES[0]: ["cut"] * 6}
    assert fetch("sleep_edf").code == 0
    assert mirror.starts[1:] == [0, 4, 8, 12, 16, 20, 24]
    assert (tmp_path / "out" / FILES[0]).read_text() == FILES[0]


@pytest.mark.parametrize(("sends_ranges", "start"), [(True, 4), (False, 0)])
def test_a_second_run_goes_on_inside_a_file(fetch, mirror, tmp_path, sends_ranges, start):
    mirror.files, mirror.faults = FILES[:1], {FILES[0]: ["cut", 404]}
    mirror.sends_ranges = sends_ranges
    assert fetch("sleep_edf").code == 2
    assert FILES[0] not in present(tmp_path)
    assert (fetch("sleep_edf").code, mirror.starts[-1]) == (0, start)
    assert present(tmp_path) == FILES[:1]
    assert (tmp_path / "out" / FILES[0]).read_text() == FILES[0]


@pytest.mark.parametrize("left", [FILES[0], "wrong", "wrong" * 20])
def test_a_whole_or_wrong_part_does_no_harm(fetch, mirror, tmp_path, left):
    mirror.files, target = FILES[:1], tmp_path / "out" / FILES[0]
    target.parent.mkdir(parents=True)
    target.with_name(f".{target.name}.part").write_text(left)
    assert fetch("sleep_edf").code == 0
    assert (present(tmp_path), target.read_text()) == (FILES[:1], FILES[0])


def test_a_server_that_always_breaks_at_one_place_is_given_up(fetch, mirror):
    mirror.sends_ranges, mirror.faults = False, {FILES[0]: ["cut"] * 99}
    assert (fetch("sleep_edf").code, mirror.asked.count(FILES[0])) == (2, 5)
