"""The README and the tutorial run as they stand, and so does every page's Python."""

import re
import shutil
from contextlib import contextmanager

import httpx
import mne
import pytest

import sleepnet
from sleepnet.stagers.network.schedule import Schedule
from tests.manual import PAGES, README, TUTORIAL, blocks, follow, lay_out_examples

# Simulated nights and hardly trained models draw notices, which a reader would only see.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("default::sleepnet.core.errors.SleepnetWarning"),
]
WITH_PYTHON = [
    page
    for page in PAGES
    if page not in (README, TUTORIAL) and any(one.language == "python" for one in blocks(page))
]


def score_an_epoch_and_finish(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=300) as client:
        client.post("api/score", json={"epoch": 0, "label": 0, "was": -1})
        client.post("api/finish", json={})


def opening_words(text):
    """Figures differ between processors, and with them a ranking's order and the notices."""
    return re.findall(r"[^\W\d]+", text.partition("\n")[0])


def test_the_tutorial_and_the_readme_print_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in (TUTORIAL, README):
        for block, printed in follow(page, score_an_epoch_and_finish):
            if block.shown is not None:
                assert opening_words(block.shown) == opening_words(printed) != [], block.place
    for name in re.findall(r"`(\w+/[\w./]+\.(?:csv|html|onnx))`", TUTORIAL.read_text("utf-8")):
        assert (tmp_path / name).is_file(), name


@contextmanager
def short_training():
    usual = Schedule.of

    def shortened(settings, *arguments, **options):
        steps = {"max_epochs": 1, "steps_per_epoch": 2, "batch_epochs": 32}
        return usual({**(settings or {}), **steps}, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Schedule, "of", shortened)
        yield


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    with short_training():
        lay_out_examples(folder)
    return folder


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.name)
def test_a_pages_python_runs(page, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "work"))
    monkeypatch.syspath_prepend(tmp_path / "work")
    monkeypatch.setattr("webbrowser.open", score_an_epoch_and_finish)
    monkeypatch.setenv("BROWSER", "any")
    variables = {"__name__": "__main__", "sleepnet": sleepnet}
    variables["raw"] = mne.io.read_raw_edf("night.edf", verbose="error")
    with short_training():
        for block in blocks(page):
            if block.language == "python":
                block.run(variables)
