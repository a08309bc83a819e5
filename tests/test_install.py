"""The package as users install it, run from a folder outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.networks import QUICK, TINY_CORPUS

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_an_installed_wheel_trains_in_an_empty_folder(tmp_path):
    pytest.importorskip("hatchling")
    site, work = tmp_path / "site", tmp_path / "work"
    work.mkdir()
    install = ["install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *install, "--target", site, ROOT], check=True)
    script = "import sys, sleepnet.cli.main as m; print(m.__file__); m.main(sys.argv[1:])"
    done = subprocess.run(
        [sys.executable, "-c", script, "train", *TINY_CORPUS, *QUICK],
        cwd=work,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and (site / "bin/sleepnet").exists()
    assert len(list(work.glob("runs/train-*/report.html"))) == 1
