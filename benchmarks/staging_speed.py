"""Time staging one channel of a 22 h night against YASA: warm, and as a whole process."""

import compileall
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
import yasa
from timing import CHANNEL, NIGHT, arguments, in_turns, parse, show

import sleepnet

YASA_PROCESS = """
import sys, mne, yasa
raw = mne.io.read_raw_edf(sys.argv[1], include=[sys.argv[2]], preload=True)
yasa.SleepStaging(raw, eeg_name=sys.argv[2]).predict().proba.to_csv(sys.argv[3] + "/yasa.csv")
"""


def warm(args, out):
    model, path = sleepnet.load_model(args.model, device=args.device), args.data / NIGHT
    raw = mne.io.read_raw_edf(path, include=[CHANNEL], preload=True, verbose="error")

    def stage(source=raw, **options):
        return sleepnet.stage(source, device=args.device, **options).hypnogram

    def theirs():
        return yasa.SleepStaging(raw, eeg_name=CHANNEL).predict()

    stages = stage().stages
    same = np.mean(stages == theirs().as_int().to_numpy())
    print(f"both stage {len(stages)} epochs, and agree on {same:.1%}")
    if same < 0.7:
        raise SystemExit("the outputs differ")
    works = [stage, partial(sleepnet.predict, model, raw), theirs]
    staging, predicting, other = in_turns(works, args.repeats)
    show("stage, warm", "YASA", staging, other)
    show("predict, warm", "YASA", predicting, other)
    to_files = partial(stage, path, channels=[CHANNEL], out=out)
    full, bare = in_turns([to_files, partial(to_files, report=False)], args.repeats)
    print(f"stage, each further file of a folder: {full:.2f} s, without its report {bare:.2f} s")


def whole_process(args, out):
    compileall.compile_dir(Path(sleepnet.__file__).parent, quiet=1)  # as pip has done for YASA
    path = args.data / NIGHT
    own = ["-m", "sleepnet", "stage", path, "--channels", CHANNEL, "--device", args.device]
    own += ["--out", out]
    runs = [
        partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)
        for words in (own, [*own, "--no-report"], ["-c", YASA_PROCESS, path, CHANNEL, out])
    ]
    full, bare, other = in_turns(runs, min(args.repeats, 3))
    show("stage, whole process", "YASA", full, other)
    show("the same with --no-report", "YASA", bare, other)


def main(out):
    parser = arguments(__doc__)
    parser.add_argument("--model", default="builtin", help="the model that predict is timed with")
    args = parse(parser)
    warm(args, out)
    whole_process(args, out)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
