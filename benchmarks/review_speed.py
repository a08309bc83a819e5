"""How long a scorer waits in `sleepnet review`: for a page in Chromium, and for the model.

    python benchmarks/review_speed.py [--hours 48] [--sfreq 200] [--folder DIR]

The signals are simulated. The large file takes 7 GB, and reading it up to as much again. Exits 1
when a 95th percentile misses its target. Needs the `dev` extra, and chromium on PATH.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from sleepnet.data.simulate import simulate_night
from tests.review.browser import chromium, reviewing

PAGE_MS, REFIT_MS = 100, 1000
TURNS, CONTACTS = 40, 100

# From the action until the frame that shows its outcome has been drawn.
TIMED = """async ([epoch, key, awaited]) => {
  const $ = (id) => document.getElementById(id);
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const until = (holds) => new Promise((done) => {
    const check = () => holds() && (observer.disconnect(), done());
    const observer = new MutationObserver(check);
    observer.observe(document.body, { subtree: true, attributes: true, childList: true });
    check();
  });
  const started = performance.now();
  if (key) document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  else Object.assign($("epoch"), { value: epoch + 1 }).dispatchEvent(new Event("change"));
  await until(() => $("traces").dataset.epoch === String(epoch));
  if (awaited) await until(() => $("activity").textContent === awaited);
  await frame();
  return performance.now() - started;
}"""


def write_repeated(path, values, sfreq, labels, repeats):
    signals = [
        edfio.EdfSignal(row, sfreq, label=label, physical_dimension="uV")
        for row, label in zip(values.astype(float), labels, strict=True)
    ]
    content = edfio.Edf(signals, data_record_duration=1).to_bytes()
    header_bytes, seconds = 256 * (len(labels) + 1), values.shape[1] // sfreq
    with path.open("wb") as file:
        file.write(content[:236] + f"{repeats * seconds:<8}".encode() + content[244:header_bytes])
        for _ in range(repeats):
            file.write(memoryview(content)[header_bytes:])


def opened(browser, address):
    page = browser.new_page(viewport={"width": 1920, "height": 970})
    page.set_default_timeout(600_000)
    page.goto(address)
    page.wait_for_selector("#traces[data-epoch]")
    return page


def timed(page, epoch, key=None, awaited=None):
    return page.evaluate(TIMED, [int(epoch), key, awaited])


def places(n_epochs, seed):
    """Far apart, so that none of them has been fetched ahead."""
    return 3 * np.random.default_rng(seed).permutation(n_epochs // 3 - 1)[:TURNS] + 1


def show(what, times, target):
    median, slow = np.percentile(times, [50, 95])
    print(f"| {what} | {median:.0f} | {slow:.0f} | {target} |", flush=True)
    return slow < target


def one_channel(browser, folder):
    recording, truth = simulate_night(seed=0, n_epochs=960)
    write_repeated(folder / "night.edf", recording.read(), 100, recording.names, 1)
    with reviewing(folder / "night.edf", "--out", folder) as (_, address):
        page = opened(browser, address)
        page.wait_for_selector("#activity:text-is('up to date')")
        jumps, refits, keys = [], [], []
        for epoch in places(960, 0):
            jumps.append(timed(page, epoch))
            refits.append(timed(page, epoch + 1, "w123r"[truth.stages[epoch]], "up to date"))
        for epoch in places(960, 1):
            timed(page, epoch)
            keys.append(timed(page, epoch + 1, "w123r"[truth.stages[epoch]]))
        page.close()
    return [
        show("1 channel, 8 h: jump to a page", jumps, PAGE_MS),
        show("1 channel, 8 h: save a label and turn, during refits", keys, PAGE_MS),
        show("1 channel, 8 h: from a label to the refitted night", refits, REFIT_MS),
    ]


def many_channels(browser, folder, hours, sfreq):
    block = simulate_night(seed=0, n_epochs=40, sfreq=sfreq)[0].read()[0]
    values = np.stack([np.roll(block, 7 * sfreq * row) for row in range(CONTACTS)])
    labels = [f"L{'ABCDEFGHJK'[row // 10]}{row % 10 + 1}" for row in range(CONTACTS)]
    write_repeated(folder / "long.edf", values, sfreq, labels, 3 * hours)
    name, met = f"{CONTACTS} channels, {hours} h", []
    with reviewing(folder / "long.edf", "--out", folder) as (_, address):
        page = opened(browser, address)
        for seed, shown in enumerate(("8 shown", "a full window")):
            if seed:
                for button in ("#choose", "#all", "#picker .close"):
                    page.click(button)
            jumps, keys = [], []
            for epoch in places(120 * hours, seed):
                jumps.append(timed(page, epoch))
                page.wait_for_timeout(100)  # a scorer looks before pressing a key
                keys.append(timed(page, epoch + 1, "2"))
            doing = page.inner_text("#activity").rstrip("…")
            met.append(show(f"{name}, {shown}, model {doing}: jump to a page", jumps, PAGE_MS))
            met.append(show(f"{name}, {shown}: save a label and turn", keys, PAGE_MS))
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=48)
    parser.add_argument("--sfreq", type=int, default=200)
    parser.add_argument("--folder", type=Path, help="where the temporary files go")
    args = parser.parse_args()
    print("| Wait, in ms | Median | 95th percentile | Target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=args.folder) as folder, chromium() as browser:
        os.environ["SLEEPNET_CACHE"] = folder
        met = one_channel(browser, Path(folder))
        met += many_channels(browser, Path(folder), args.hours, args.sfreq)
    if not all(met):
        sys.exit("Missed a target.")


if __name__ == "__main__":
    main()
