"""Follow the tutorial and the README, and renew their printed output and their pictures.

    python docs/refresh.py

Needs the `dev` extra, and chromium on PATH.
"""

import io
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[1]))

import sleepnet
from tests.manual import README, TUTORIAL, follow
from tests.review.browser import chromium

DOCS = Path(__file__).resolve().parent
LABELS = 12


def keep(screenshot, name):
    """With a palette, a picture takes a third of the space."""
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(DOCS / name, optimize=True)


def review(address):
    """Score as the tutorial says, with the simulator's own stages."""
    truth = sleepnet.read_hypnogram("night.hypnogram.csv")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 660})
        page.set_default_timeout(300_000)
        page.goto(address)
        try:
            page.select_option("#advance", "stay")
            for count in range(1, LABELS + 1):
                page.wait_for_selector("#activity:text-is('up to date')")
                before = page.get_attribute("#traces", "data-epoch")
                page.keyboard.press("n")
                page.wait_for_selector(f"#traces:not([data-epoch='{before}'])")
                epoch = int(page.get_attribute("#traces", "data-epoch"))
                page.keyboard.press("w123r"[truth.classes[epoch]])
                page.wait_for_selector(f"#counts:has-text('{count} of')")
            page.wait_for_selector("#activity:text-is('up to date')")
            in_n2 = truth.labels.index("N2", len(truth) // 3) + 3
            page.fill("#epoch", str(in_n2 + 1))
            page.keyboard.press("Enter")
            page.wait_for_selector(f"#traces[data-epoch='{in_n2}']")
            page.keyboard.press("s")
            page.wait_for_selector("#note:text-matches('^[0-9]+ spindles')")
            page.wait_for_selector("#note", state="hidden")
            keep(page.screenshot(), "review.png")
        finally:
            page.request.post(f"{address}api/finish", data="{}", timeout=0)


def picture_reports():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1040, "height": 900})
        for report, name in (("staged/night.report", "report"), ("bench/report", "benchmark")):
            page.goto(Path(f"{report}.html").resolve().as_uri())
            keep(page.locator("figure").first.screenshot(), f"{name}.png")


def renew_output(page):
    text = page.read_text(encoding="utf-8")
    for block, printed in reversed(follow(page, review)):
        if block.shown is not None:
            text = text[: block.span[0]] + printed + text[block.span[1] :]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        renew_output(TUTORIAL)
        renew_output(README)
        picture_reports()
