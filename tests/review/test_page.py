"""The command in its own process, driven through a real Chromium."""

import re
import signal

import pytest

from sleepnet.io.hypnograms import read_hypnogram
from tests.review.browser import chromium, chromium_path, reviewing
from tests.signal_files import write_edf
from tests.waves import waves

# Without chromium they stay in the default run, so that it tells of their being skipped.
pytestmark = pytest.mark.slow if chromium_path() else pytest.mark.skip("needs chromium on PATH")
expect = pytest.importorskip("playwright.sync_api").expect
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as running:
        yield running


@pytest.fixture
def open_tab(browser):
    """Fails the test if a page throws, or asks for anything outside its own address."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 620}), []
    context.set_default_timeout(PATIENCE_MS)

    def opened(address):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
        page.goto(address)
        expect(page.locator("#traces")).to_have_attribute("data-epoch", re.compile(r"\d"))
        return page

    yield opened
    context.close()
    assert not faults


def press(page, *keys, arriving_at):
    for key in keys:
        page.keyboard.press(key)
    expect(page.locator("#traces")).to_have_attribute("data-epoch", str(arriving_at))


def place_kept(page, epoch):
    def keeps(got):
        return got.url.endswith("/view") and got.request.post_data_json["epoch"] == epoch

    return page.expect_response(keeps)


def scored(out):
    labels = read_hypnogram(out / "night.labels.csv").labels
    return {epoch: label for epoch, label in enumerate(labels) if label != "?"}


def test_score_undo_reload_kill_and_resume(night_file, open_tab, tmp_path):
    path, _ = night_file
    before = path.read_bytes()
    with reviewing(path, "--out", tmp_path) as (process, address):
        page = open_tab(address)
        expect(page.locator("#activity")).to_have_text("up to date")
        expect(page.locator("#strip .here")).to_contain_text("Model:")
        press(page, "w", "1", "2", "u", "ArrowRight", "3", "r", arriving_at=7)
        expect(page.locator("#strip .yours")).to_have_text(["W", "N1", "N2", "?", "N3", "REM"])
        assert scored(tmp_path) == {0: "W", 1: "N1", 2: "N2", 5: "N3", 6: "REM"}
        expect(page.locator("#foresight")).to_contain_text("of your last 5")
        press(page, "z", "z", "y", "ArrowLeft", arriving_at=4)
        assert scored(tmp_path) == {0: "W", 1: "N1", 2: "N2", 5: "N3"}

        with place_kept(page, 20):
            page.fill("#epoch", "21")
            press(page, "Enter", arriving_at=20)
        page.reload()
        press(page, arriving_at=20)
        expect(page.locator("#counts")).to_contain_text("4 of 60 scored")
        with place_kept(page, 21):
            press(page, "2", arriving_at=21)

        process.kill()
        expect(page.locator("#alert")).to_contain_text("connection to sleepnet is lost")
        page.keyboard.press("w")
        expect(page.locator("#alert")).to_contain_text("Not saved: W for epoch 22")
        expect(page.locator("#counts")).to_contain_text("5 of 60 scored")

    with reviewing(path, "--out", tmp_path) as (process, address):
        page = open_tab(address)
        press(page, arriving_at=21)
        press(page, "z", arriving_at=20)
        expect(page.locator("#counts")).to_contain_text("4 of 60 scored")
        press(page, "y", "Home", arriving_at=0)
        page.click("#finish")
        expect(page.locator("#done")).to_be_visible()
        assert process.wait(60) == 0
    assert scored(tmp_path) == {0: "W", 1: "N1", 2: "N2", 5: "N3", 20: "N2"}
    stages = read_hypnogram(tmp_path / "night.stages.csv")
    assert stages.scored.all() and stages.labels[:3] == ["W", "N1", "N2"]
    assert path.read_bytes() == before


def test_aids_a_second_tab_and_a_full_disk(night_file, open_tab, tmp_path):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("limits another process's files, which needs Linux")
    with reviewing(night_file[0], "--out", tmp_path, "--blind") as (process, address):
        page = open_tab(address)
        expect(page.locator("#activity")).to_have_text("up to date")
        assert not re.search(r"Model:|%|Total sleep", page.inner_text("body"))
        blind = page.locator("#night").screenshot()
        page.keyboard.press("b")
        expect(page.locator("#measures")).to_be_visible()
        assert page.locator("#night").screenshot() != blind
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")

        press(page, "?", "w", "Escape", "End", arriving_at=59)  # the help takes no label
        size = page.locator("#night").bounding_box()
        page.locator("#night").click(position={"x": 44 + (size["width"] - 56) * 0.51, "y": 20})
        press(page, arriving_at=30)
        page.keyboard.press("s")
        expect(page.locator("#note")).to_have_text(re.compile(r"[1-9]\d* spindles in EEG C3-M2"))
        best = page.request.get(address + "api/state").json()["model"]["suggested"]
        press(page, "n", arriving_at=next(epoch for epoch in best if epoch != 30))
        press(page, "Home", arriving_at=0)

        other = open_tab(address)
        press(other, "Home", arriving_at=0)
        other.route("**/api/state*", lambda route: route.fulfill(status=204))  # it lags behind
        press(page, "2", arriving_at=1)
        other.keyboard.press("r")
        expect(other.locator("#alert")).to_contain_text("Another tab has set epoch 1 to N2")
        other.close()

        usual = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100, usual[1]))
        page.keyboard.press("3")
        expect(page.locator("#alert")).to_contain_text(re.compile("Not saved: N3.*Free some space"))
        assert scored(tmp_path) == {0: "N2"}
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, usual)
        press(page, "3", arriving_at=2)
        expect(page.locator("#alert")).to_be_hidden()

        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert read_hypnogram(tmp_path / "night.stages.csv").labels[:2] == ["N2", "N3"]


def test_a_hundred_contacts_with_markup_in_their_names(open_tab, tmp_path):
    names = ["EEG <b>x</b>", *(f"L{shaft}{n}" for shaft in "ABCDEFGHJ" for n in range(1, 12))]
    signals = dict(zip(names, waves(100, 12_000), strict=True))
    path = write_edf(tmp_path / "<i>night.edf", signals)
    with reviewing(path, "--out", tmp_path / "out") as (_, address):
        page = open_tab(address)
        expect(page.locator("#name")).to_have_text("<i>night")
        expect(page.locator("#more")).to_be_hidden()
        page.keyboard.press("c")
        expect(page.locator("#channels label").first).to_have_text("EEG <b>x</b>")
        page.click("#none")
        page.fill("#filter", "-lb")
        page.click("#all")
        expect(page.locator("#channels input:checked")).to_have_count(10)
        page.fill("#filter", "")
        page.click("#all")
        page.click("#picker .close")
        expect(page.locator("#range")).to_have_text(re.compile(r"^1–\d\d of 190"))
        page.keyboard.press("ArrowDown")
        expect(page.locator("#range")).not_to_have_text(re.compile("^1–"))
        assert page.locator("#channels b, #name i").count() == 0
