"""benchmarks/sleep_edf_20.py, on simulated files from a server on this machine."""

import hashlib
import json
import runpy
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from tests.layouts import write_layout

SCRIPT = Path(__file__).parents[1] / "benchmarks/sleep_edf_20.py"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    root = tmp_path / "mirror/sleep-edfx/1.0.0"
    write_layout("sleep_edf", root, subjects=3, n_epochs=20)
    files = {file.relative_to(root).as_posix(): file.read_bytes() for file in root.rglob("*.edf")}
    lines = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items()]
    (root / "SHA256SUMS.txt").write_text("".join(lines))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.slow
def test_it_downloads_runs_and_tells_how_it_departs_from_the_protocol(mirror, tmp_path, capsys):
    places = [f"--base-url={mirror}", f"--root={tmp_path / 'edf'}", f"--out={tmp_path / 'out'}"]
    runpy.run_path(str(SCRIPT))["main"]([*places, "model=rules", "protocol.folds=3"])
    printed = capsys.readouterr().out
    pooled = json.loads((tmp_path / "out/metrics.json").read_text())["pooled"]
    accuracy, f1, kappa = (pooled[key] for key in ("accuracy", "macro_f1", "kappa"))
    assert f"| sleepnet, Rule | {100 * accuracy:.1f} | {100 * f1:.1f} | {kappa:.2f} |" in printed
    assert "| TinySleepNet, as published |" in printed
    assert "figures: nights 6 (not 39); people 3 (not 20); folds 3 (not 20)." in printed
