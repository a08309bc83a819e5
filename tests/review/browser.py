"""A `sleepnet review` process and a headless Chromium, for the tests and the benchmark."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

# Without these, Chromium calls home at every start.
OFFLINE = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def reviewing(*arguments):
    """Yields the process and the address that it printed, and kills it if it is left running."""
    command = [sys.executable, "-m", "sleepnet", "review", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()
