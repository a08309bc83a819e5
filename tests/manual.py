"""Running the manual's code blocks, for its tests and for docs/refresh.py."""

import io
import os
import re
import shlex
import shutil
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import sleepnet
from sleepnet.cli.main import main
from sleepnet.data.simulate import simulated_corpus

ROOT = Path(__file__).parents[1]
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
# A text block straight after a block of code is what that prints.
_BLOCK = re.compile(
    r"^```(?P<language>sh|python)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
_OWN_FILE = re.compile(r"# (\w+\.py)\n")


@dataclass(frozen=True)
class Block:
    """shown: the output under it, if any, which lies at `span` of the page's text."""

    place: str
    language: str
    code: str
    shown: str | None
    span: tuple[int, int]

    def run(self, variables):
        """Returns what it prints. Of a shell's lines only sleepnet's run: CI has installed it."""
        with redirect_stdout(io.StringIO()) as printed:
            if self.language == "sh":
                for line in re.findall(r"^sleepnet (.*)", self.code, re.MULTILINE):
                    _command(shlex.split(line, comments=True))
            else:
                if file := _OWN_FILE.match(self.code):
                    Path(file[1]).write_text(self.code, encoding="utf-8")
                exec(compile(self.code, self.place, "exec"), variables)
        return "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in _BLOCK.finditer(text):
        line = text.count("\n", 0, found.start()) + 1
        yield Block(f"{page.name}:{line}", **found.groupdict(), span=found.span("shown"))


def follow(page, browse):
    """Run a page in the present folder, and give each block with what it printed.

    browse: stands in for the reader at the address of `sleepnet review`, and must press Finish.
    """
    variables = {"__name__": "__main__"}
    with mock.patch("webbrowser.open", browse), mock.patch.dict(os.environ, BROWSER="any"):
        return [(block, block.run(variables)) for block in blocks(page)]


def _command(arguments):
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, f"sleepnet {shlex.join(arguments)} exits with {stop.code}"


def lay_out_examples(folder):
    """The files that the pages' Python blocks name: simulated nights of 2 h, and models."""
    channels = ("EEG C3-M2", "EEG O1-M2")
    nights = simulated_corpus(subjects=3, nights=1, hours=2, channels=channels)
    copies = {"night": 0, "night1": 0, "night2": 1}
    copies |= {f"{kind}/p{n}": n for kind in ("recordings", "scored") for n in range(3)}
    for stem, index in copies.items():
        (folder / stem).parent.mkdir(exist_ok=True)
        shutil.copy(nights[index].recording[0], folder / f"{stem}.edf")
        shutil.copy(nights[index].hypnogram, folder / f"{stem}.hypnogram.csv")
    rows = [f"scored/p{n}.edf,scored/p{n}.hypnogram.csv,p{n}" for n in range(3)]
    (folder / "manifest.csv").write_text("\n".join(["recording,hypnogram,subject", *rows]))

    truth = sleepnet.read_hypnogram(nights[0].hypnogram)
    (folder / "night.txt").write_text("\n".join(truth.labels))
    few = np.where(np.arange(len(truth)) % 4 == 0, truth.stages, -1)
    sleepnet.write_hypnogram(sleepnet.Hypnogram(few), folder / "labels.csv")
    data = ("data=manifest", f"data.path={folder / 'manifest.csv'}")
    sleepnet.train(*data, out=folder / "runs/mine")
    sleepnet.train(*data, "model.causal=true", out=folder / "runs/causal")
    sleepnet.predict(folder / "runs/mine/model", folder / "night.edf", out=folder)
